"""Ports of every shape, the protocols that are no plain stream, and guessed port maps."""

import shutil
import subprocess
import tomllib
from pathlib import Path

import numpy as np
import pytest

from hermite_cosim import guess_ports
from small_designs import (
    ADDRESSED,
    ADDRESSED_MAP,
    FLAGS,
    FREE_RUNNING,
    FREE_RUNNING_MAP,
    STREAM,
    STREAM_MAP,
    write,
)
from support import ROOT

SHAPES = """
typedef struct packed { logic valid; logic [1:0][7:0] bytes; logic [1:0] tkeep; } in_t;
module t (input clk, clk2, rst_n, input in_t in, input [0:3] mode, output [1:0] flags,
          output [7:0] top, output [4:19] rest, input hold);
  wire [23:0] c;
  assign {top, rest} = c;
  core core (.clk(clk2), .rst(!rst_n), .iv(in.valid && &in.tkeep && mode == 4'b0100), .ir(flags[0]),
             .x({in.bytes[0], in.bytes[1]}), .ov(flags[1]), .ordy(!hold), .c(c));
endmodule
"""
SHAPES_MAP = """clock = "clk"
reset = "!rst_n"
input = {valid = "in.valid", ready = "flags[0]", sample = ["in.bytes[0]", "in.bytes[1][7:0]"]}
output = {valid = "flags[1]", ready = "!hold", coefficient = ["top", "rest[4:11]", "rest[12:19]"]}
tie = {clk2 = "clock", "mode[1]" = 1}
"""
UNPACKED = """
package p; typedef struct { logic valid; logic [15:0] lanes [2]; } in_t; endpackage
interface bus #(type T = bit) (input clk); logic valid = 0, ready; T data; endinterface
module t (input rst, input p::in_t in, output ready, input enable = 1, bus out [2]);
  core core (.clk(out[1].clk), .rst(rst), .iv(in.valid && enable), .ir(ready), .x(in.lanes[1]),
             .ov(out[1].valid), .ordy(out[1].ready), .c(out[1].data));
endmodule
"""
UNPACKED_MAP = """ignore = ["out[0]"]
clock = "out[1].clk"
reset = "rst"
input = {valid = "in.valid", ready = "ready", sample = "in.lanes[1]"}
output = {valid = "out[1].valid", ready = "out[1].ready", coefficient = "out[1].data"}
interfaces = {out = "bus #(logic [23:0])"}
"""


@pytest.fixture
def verify(hermite):
    def run(source, ports, flags=""):
        write({"t.sv": STREAM + source, "ports.toml": ports})
        return hermite(*f"verify --rtl t.sv --ports ports.toml {FLAGS} {flags}".split())

    return run


@pytest.mark.parametrize(("source", "ports"), [(SHAPES, SHAPES_MAP), (ADDRESSED, ADDRESSED_MAP)])
def test_one_map_serves_verify_vectors_and_check(verify, hermite, source, ports):
    assert verify(source, ports).status == 0
    np.save("in.npy", np.random.default_rng(0).uniform(-1, 1, (30, 4)))
    own = "--ports ports.toml --rounding floor --input in.npy --json"
    written = hermite(*f"vectors -o set --rtl t.sv --top t {own}".split()).json
    subprocess.run(["bash", "-ec", "\n".join(written["commands"]["icarus"])], check=True)
    checked = hermite(*f"check set/hermite_dump.csv {own}".split()).json
    assert (checked["passed"], checked["frames"]) == (True, 30)


def test_unpacked_types_defaults_and_arrays_of_interfaces(verify):
    assert "use verilator" in verify(UNPACKED, UNPACKED_MAP).err
    assert verify(UNPACKED, UNPACKED_MAP, "--simulator verilator").status == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"mode[1]" = 1', "mode = 16", "16 does not fit its 4 bits"),
        ('"mode[1]" = 1', "top = 1", "must be an input"),
        ('"mode[1]" = 1', "in.valid = 1", "both drive in"),
        ('"clock"', '"high"', "takes a whole number"),
        ('"in.bytes[0]"', '"in.bytes[2]"', "lies outside in.bytes"),
        ('"top", ', "", "coefficient needs 24 bits"),
        ("tie =", 'interfaces.in = "bus"\ntie =', "no such interface port"),
        ("tie =", 'interfaces.in = "b #(1) x(); b #(1)"\ntie =', "is not a type"),
        ("tie =", 'interfaces.in = "b #($system(1))"\ntie =', "is not a type"),
        ("tie =", "frame_gap = 0\ntie =", "whose input has no ready"),
        ('ready = "flags[0]"', 'start = "hold"', "needs done under [output]"),
    ],
)
def test_map_that_does_not_fit_is_refused_with_the_cause(verify, old, new, message):
    run = verify(SHAPES, SHAPES_MAP.replace(old, new))
    assert run.status == 2
    assert message in run.err


@pytest.mark.parametrize(("deaf", "gap", "status"), [(0, 0, 0), (1, 0, 1), (2, 2, 0), (3, 2, 1)])
def test_frames_come_exactly_the_frame_gap_apart(verify, deaf, gap, status):
    run = verify(FREE_RUNNING, f"frame_gap = {gap}\n{FREE_RUNNING_MAP}", f"-G DEAF={deaf} --json")
    assert run.status == status
    assert status or run.json["cycles_per_frame"] == 4 + gap


def test_without_a_frame_gap_the_verdict_says_what_was_not_tried(verify):
    run = verify(FREE_RUNNING, FREE_RUNNING_MAP, "-G DEAF=1")
    assert "back to back were not tried" in run.out.splitlines()[-1]


@pytest.mark.parametrize(
    ("flags", "latency", "status"),
    [
        ("-G LATENCY=0 -G LEVEL=1", 0, 0),
        ("-G LATENCY=2", 2, 0),
        ("-G LATENCY=2", 1, 1),
        ("-G LATENCY=0", 1, 1),
        # Read in order, the last word would be there in time.
        ("-G EARLY=2", 1, 1),
        ("-G EARLY=2 -G LAST=1", 1, 1),
        ("-G EARLY=1 -G LAST=1", 1, 0),
        ("-G STRAY=1", 1, 1),
    ],
)
def test_design_with_start_and_done(verify, flags, latency, status):
    ports = ADDRESSED_MAP.replace("latency = 1", f"latency = {latency}")
    assert verify(ADDRESSED, ports, flags).status == status


def test_timing_of_a_design_with_start_and_done_is_its_own(verify):
    """A cycle for start, 16 of work, then one each for done, the address and the word."""
    verdict = verify(ADDRESSED, ADDRESSED_MAP, "--json").json
    assert verdict["latency"] == verdict["worst_latency"] == 20


@pytest.mark.parametrize(
    ("gates", "status"),
    [("--max-latency 2 --max-cycles 4", 0), ("--max-latency 1", 1), ("--max-cycles 3", 1)],
)
def test_timing_is_gated(verify, gates, status):
    assert verify(FREE_RUNNING, f"frame_gap = 0\n{FREE_RUNNING_MAP}", gates).status == status


def test_latency_gate_takes_the_slowest_frame(verify):
    slow = """
    module t (input clk, rst, iv, ordy, output ir, ov, input [15:0] x, output [23:0] c);
      reg [1:0] waited = 0;
      wire valid;
      wire late = c == 0 && waited != 3;
      assign ov = valid && !late;
      always @(posedge clk) waited <= valid && !(ov && ordy) ? waited + late : 0;
      core core (clk, rst, iv, ir, x, valid, ordy && !late, c);
    endmodule"""
    verdict = verify(slow, STREAM_MAP, "--max-latency 4 --json").json
    assert (verdict["latency"], verdict["worst_latency"], verdict["passed"]) == (2, 5, False)


def test_guess_equals_the_map_that_was_written_by_hand():
    example = ROOT / "examples/verilog"
    design = {"rtl": example / "my_detector.v", "top": "my_detector"}
    guessed = guess_ports(example / "config.toml", **design).to_toml()
    assert tomllib.loads(guessed) == tomllib.loads((example / "ports.toml").read_text())
    assert all("#" in line for line in guessed.splitlines() if "=" in line)


@pytest.mark.parametrize(
    ("ports", "expected"),
    [
        (
            "input clk, sclr, nd, input [15:0] din, output rfd, rdy, output [23:0] dout",
            'reset = "sclr"\ninput = {valid = "nd", ready = "rfd", sample = "din"}\n'
            'output = {valid = "rdy", coefficient = "dout"}',
        ),
        (
            "input clk, wea, go, enb, input [1:0] addra, addrb, input [15:0] dina, output busy, "
            "output [2:0][7:0] doutb",
            'input = {valid = "wea", start = "go", address = "addra", sample = "dina"}\n'
            'output = {done = "!busy", address = "addrb", coefficient = "doutb", read_latency = 1}'
            "\ntie = {enb = 1}",
        ),
    ],
)
def test_vendors_names_are_guessed(hermite, ports, expected):
    write({"t.sv": f"module t ({ports}); endmodule"})
    guessed = guess_ports(length=4, rtl="t.sv", top="t", core="transform")
    assert tomllib.loads(guessed.to_toml()) == tomllib.loads(f'clock = "clk"\n{expected}')
    assert not guessed.unused


def test_without_a_map_verify_points_to_the_guess_and_that_passes(hermite):
    write({"t.v": ADDRESSED})
    assert "hermite ports" in hermite(*f"verify --rtl t.v {FLAGS}".split()).err
    Path("ports.toml").write_text(hermite(*["ports", "--rtl", "t.v", *FLAGS.split()[:4]]).out)
    assert hermite(*f"verify --rtl t.v --ports ports.toml {FLAGS}".split()).status == 0


def test_example_project_passes_through_its_interfaces(hermite):
    shutil.copytree(ROOT / "examples/projects/systemverilog", ".", dirs_exist_ok=True)
    flags = "-f files.f --top transform --config config.toml --ports ports.toml --frames 500"
    run = hermite("verify", *flags.split())
    assert (run.status, run.err) == (0, "")
