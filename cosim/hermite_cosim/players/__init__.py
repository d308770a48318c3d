"""What plays steps into a design and records its ports: in Verilog, or from cocotb."""
