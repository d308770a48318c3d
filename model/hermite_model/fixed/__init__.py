"""The fixed model: the paper's steps on integer codes, one file for each."""
