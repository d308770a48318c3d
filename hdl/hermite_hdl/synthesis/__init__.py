"""A core's resources and clock, from Yosys and nextpnr."""
