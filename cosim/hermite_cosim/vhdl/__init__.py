"""A whole run of a VHDL design: its conversion to Verilog, and the runs that hold that to GHDL."""
