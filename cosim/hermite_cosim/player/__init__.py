"""The player: Verilog that drives a design and records its outputs, with no Python in the loop."""
