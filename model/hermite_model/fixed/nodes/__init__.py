"""What happens at the inner nodes of a datapath: their codes, ties and overflows."""
