"""The files that a designer takes away: Verilog, tables, templates and the datasheet."""
