"""Working out a datapath from a design's outputs alone."""
