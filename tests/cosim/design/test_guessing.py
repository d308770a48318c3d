"""Designs whose ports suggest more than one thing get a guess, and no traceback."""

import tomllib
from pathlib import Path

from hermite_cosim import guess_ports


def guessed(tmp_path, ports, **options):
    source = Path(tmp_path, "t.v")
    source.write_text(f"module t ({ports}); endmodule")
    return tomllib.loads(guess_ports(rtl=source, top="t", length=4, **options).to_toml())


def test_port_that_is_named_as_both_clock_and_reset_serves_once(tmp_path):
    ports = "input clk_rst_n, rst, in_valid, input [15:0] x, output out_valid, output [23:0] c"
    guess = guessed(tmp_path, ports)
    assert (guess["clock"], guess["reset"]) == ("clk_rst_n", "rst")


def test_reconstructor_that_is_read_by_address_has_no_second_output(tmp_path):
    ports = "input clk, rst, start, wr_en, input [1:0] addr, input [15:0] din, output done"
    guess = guessed(tmp_path, f"{ports}, output [23:0] dout", core="reconstructor")
    assert (guess["output"]["signal"], guess["output"]["address"]) == ("dout", "addr")
    assert "pairs" not in guess
