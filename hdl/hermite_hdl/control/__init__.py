"""The AXI4-Lite control port and its registers."""
