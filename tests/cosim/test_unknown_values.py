"""An X or a Z in a valid word fails a run under Verilator, which itself has two states."""

import pytest

from hermite_cosim.design.sources import Sources
from hermite_cosim.design.verilog_ports import verilog_ports
from small_designs import STREAM, STREAM_MAP, write

FLAGS = "verify --rtl t.sv --top t --ports ports.toml --length 4 --rounding floor --frames 12"
# One build serves every mode. No frame overflows, so the flag is always due to be 0.
SHELL = """
module t (input clk, rst, iv, ordy, output ir, ov, input [15:0] x, output [23:0] c, output flag);
  core core (clk, rst, iv, ir, x, ov, ordy, c);
  reg [1:0] mode [0:0];
  initial $readmemh("mode.mem", mode);
  wire inner = mode[0] == 1 || !ov ? 1'bz : 1'b0;
  wire undriven, other;
  assign flag = mode[0] == 2 ? undriven && other : inner;
endmodule
"""


@pytest.mark.parametrize(
    ("mode", "flags", "texts"),
    [
        (0, "", ["PASS"]),
        (1, "", ["overflow (flag) is X or Z", "under Icarus, since t.sv:"]),
        (1, "--two-state", ["PASS"]),
        (2, "--two-state", ["overflow, index 0: expected 0"]),
    ],
)
def test_flag_that_floats_or_is_not_driven_fails(hermite, mode, flags, texts):
    ports = STREAM_MAP.replace('"c"}', '"c", overflow = "flag"}')
    write({"t.sv": STREAM + SHELL, "ports.toml": ports, "mode.mem": str(mode)})
    run = hermite(*FLAGS.split(), *flags.split())
    assert run.status == (texts != ["PASS"]), run
    assert all(text in run.out for text in texts), run


@pytest.mark.parametrize(
    ("body", "floats"),
    [
        ("assign y = e ? a : 'z;", True),
        ("assign y = e ? a : 4'b1?00;", True),
        ("always @(a) y <= {a[1:0], 2'hZ};", True),
        ("localparam OFF = 4'bz; assign y = OFF;", True),
        ("bufif1 (y[0], a[0], e);", True),
        ("spare inner (y);", True),
        ("always @* casez (a) 4'b1???, 4'b01zz: y = 1; default: y = 'x; endcase", False),
        ("always @* case (a) inside 4'b1???: y = 1; default: y = 0; endcase", False),
        ("localparam TOP = 4'b1???; assign y = a ==? TOP;", False),
        ("assign y = a === 4'bz || a inside {4'b0?0?};", False),
        ("if (0) assign y = 'z; else assign y = a;", False),
    ],
)
def test_only_a_z_that_is_driven_counts(tmp_path, body, floats):
    (tmp_path / "t.sv").write_text(
        f"module t (input e, input [3:0] a, output logic [3:0] y); {body} endmodule\n"
        "module spare (output [3:0] y); assign y = 'z; endmodule"
    )
    _, declarations = verilog_ports(Sources((tmp_path / "t.sv",), "t"), {}, "VERILATOR")
    assert bool(declarations.floating_driver) == floats
