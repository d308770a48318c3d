import json

import pytest

from hermite_hdl.fpga.families import FAMILIES
from hermite_hdl.fpga.gates import (
    LIBRARY_DEFINES,
    LIBRARY_FILE,
    without_behaviour,
    write_gate_level,
)
from hermite_hdl.fpga.own_models import OWN_MODELS
from hermite_hdl.fpga.yosys import netlist
from hermite_hdl.toolchain.tools import YOSYS, run
from support import run_tool

WIDTHS = (1, 2, 4, 9, 18, 36)

# A memory of each width, and a product of each signedness. The reads and the writes stay among a
# few addresses at a time, so that they meet.
MEMORY = """
  (* ram_style = "block" *) reg [{width} - 1:0] memory{width} [0:(1 << {bits}) - 1];
  reg [{width} - 1:0] read{width};
  initial $readmemh("table{width}.hex", memory{width});
  always @(posedge clock) begin
    if (write) memory{width}[to[{bits} - 1:0]] <= data;
    if (read) read{width} <= memory{width}[from[{bits} - 1:0]];
  end
"""
DESIGN = """
module {name} (
  input clock, write, read, input [13:0] to, from, input [35:0] data, output [141:0] y
);
{memories}
  wire [35:0] plain = data[35:18] * data[17:0];
  wire signed [35:0] with_sign = $signed(data[35:18]) * $signed(data[17:0]);
  assign y = {{plain, with_sign, read1, read2, read4, read9, read18, read36}};
endmodule
"""
BENCH = """
module bench;
  reg clock = 0, write, read;
  reg [13:0] to, from, near;
  reg [35:0] data;
  wire [141:0] expected, actual;
  integer cycle, wrong = 0;
  rtl a (clock, write, read, to, from, data, expected);
  gates b (
    .clock(clock), .write(write), .read(read), .to(to), .from(from), .data(data), .y(actual)
  );
  initial begin
    for (cycle = 0; cycle < 3000; cycle = cycle + 1) begin
      if (cycle % 60 == 0) near = $random;
      {write, read} = $random | cycle == 0;
      to = near ^ $random & 15;
      from = near ^ $random & 31;
      data = {$random, $random};
      #1 clock = 1;
      #1 clock = 0;
      wrong = wrong + (actual !== expected);
    end
    $display("%0d wrong", wrong);
  end
endmodule
"""


def test_our_ecp5_models_do_what_yosys_inferred_them_from(tmp_path):
    bits = {width: 14 - n for n, width in enumerate(WIDTHS)}
    memories = "".join(MEMORY.format(width=width, bits=bits[width]) for width in WIDTHS)
    files = {
        f"table{width}.hex": "".join(f"{n**5 // 7 % 2**width:x}\n" for n in range(1 << bits[width]))
        for width in WIDTHS
    }
    files["gates.v"] = DESIGN.format(name="gates", memories=memories)
    yosys, family = YOSYS.find(), FAMILIES["ecp5"]
    synthesized = netlist(yosys, files, "gates", family)
    cells = json.loads(synthesized.read_bytes())["modules"]["gates"]["cells"].values()
    rams = [cell["parameters"] for cell in cells if cell["type"] == "DP16KD"]
    assert {int(ram["DATA_WIDTH_B"], 2) for ram in rams} == set(WIDTHS)

    written = write_gate_level(yosys, synthesized, "gates", family, tmp_path)
    files["bench.v"] = DESIGN.format(name="rtl", memories=memories) + BENCH
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    defines = [f"-D{name}" for name in LIBRARY_DEFINES]
    arguments = "-g2012", *defines, "-s", "bench", "-o", "bench", *written.files, "bench.v"
    assert run_tool("icarus", *arguments, cwd=tmp_path).returncode == 0
    assert run(["./bench"], "Icarus", cwd=tmp_path) == "0 wrong\n"


def test_cells_without_behaviour_are_found_by_what_drives_their_outputs(tmp_path):
    (tmp_path / LIBRARY_FILE).write_text("""
        module WHOLE (input a, output y); assign y = ~a; endmodule
        module EMPTY (input a, output y); specify (a => y) = 1; endspecify endmodule
        (* blackbox *) module MARKED (input a, output y); assign y = a; endmodule
        module HALF (input a, output y, z); assign z = ~a; endmodule
        module AROUND_EMPTY (input a, output y); EMPTY inner (.a(a), .y(y)); endmodule
        module AROUND_WHOLE (input a, output y); WHOLE inner (.a(a), .y(y)); endmodule
    """)
    lacking = ["ABSENT", "AROUND_EMPTY", "EMPTY", "HALF", "MARKED"]
    outputs = {kind: {"y"} for kind in ("WHOLE", "AROUND_WHOLE", *lacking)}
    assert without_behaviour(YOSYS.find(), tmp_path, outputs) == lacking


@pytest.mark.parametrize(
    ("parameters", "pins", "reason"),
    [
        ({}, {"WEB": [5]}, "two ports that write"),
        ({}, {"CLKB": [5]}, "two clocks"),
        ({"RESETMODE": "ASYNC"}, {"RSTB": [5]}, "an asynchronous reset"),
        ({"DATA_WIDTH_B": f"{36:b}"}, {}, "36 bits other than from port A to port B"),
    ],
)
def test_block_ram_settings_that_our_model_lacks_are_named(parameters, pins, reason):
    usual = {"CLKA": [2], "CLKB": [2], "WEA": [3], "WEB": ["0"], "RSTA": ["0"], "RSTB": ["0"]}
    cell = {"parameters": parameters, "connections": usual | pins}
    assert list(OWN_MODELS["DP16KD"].uncovered(cell)) == [reason]
