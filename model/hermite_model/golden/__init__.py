"""The golden model: the paper's steps in floating point, one file for each."""
