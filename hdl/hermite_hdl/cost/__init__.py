"""What a core takes of an FPGA, estimated from its widths with no synthesis."""
