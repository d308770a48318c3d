"""Co-simulation: RTL under cocotb, against the golden model and the fixed model."""
