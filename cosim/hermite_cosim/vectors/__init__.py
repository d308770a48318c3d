"""Stimulus for a player in Verilog, and the vector sets that it plays with no Python."""
