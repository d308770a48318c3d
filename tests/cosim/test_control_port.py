"""A control port that breaks a rule of AXI4-Lite fails, under each of the three players."""

import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from hermite_cosim.design.sources import generated_design
from hermite_cosim.runs import Bench, Run, RunSettings
from hermite_cosim.simulators import SIMULATORS
from hermite_hdl import generate
from hermite_hdl.cores.hardware import Hardware
from hermite_model import Config

FLAGS = "--length", 3, "--runtime-threshold", "--rtl", "shell.sv", "--rtl", "core/core.v"

SHELL = """
module shell #(parameter FAULT = 0) (
  input aclk, aresetn, s_axis_tuser, s_axis_tlast, s_axis_tvalid, m_axis_tready,
  input s_axil_awvalid, s_axil_wvalid, s_axil_bready, s_axil_arvalid, s_axil_rready,
  input [15:0] s_axis_tdata, input [7:0] s_axil_awaddr, s_axil_araddr,
  input [31:0] s_axil_wdata, input [3:0] s_axil_wstrb,
  output s_axis_tready, m_axis_tlast, m_axis_tvalid,
  output s_axil_awready, s_axil_wready, s_axil_bvalid, s_axil_arready, s_axil_rvalid,
  output [31:0] m_axis_tdata, s_axil_rdata, output [39:0] m_axis_tuser,
  output [1:0] s_axil_bresp, s_axil_rresp);
  wire bvalid, rvalid, arready, awready;
  wire [1:0] bresp;
  reg b_waited = 0, r_waited = 0, r_taken = 0, half_written = 0;
  always @(posedge aclk) begin
    b_waited <= s_axil_bvalid && !s_axil_bready;
    r_waited <= s_axil_rvalid && !s_axil_rready;
    half_written <= s_axil_awvalid && !s_axil_wvalid;
    r_taken <= rvalid && s_axil_rready;
  end
  assign s_axil_rvalid = rvalid && !(FAULT == 1 && r_waited) || FAULT == 2 && r_taken;
  assign s_axil_bresp = bresp ^ {1'b0, FAULT == 3 && b_waited && !s_axil_bready};
  assign s_axil_bvalid = bvalid || FAULT == 4 && !aresetn
    || FAULT == 5 && half_written;
  // 6 takes a read, and loses it, while a write's response waits. 7 is unknown meanwhile.
  wire both = s_axil_arvalid && bvalid;
  assign s_axil_arready = FAULT == 7 && bvalid ? 1'bx : arready && (FAULT != 8 || s_axil_arvalid);
  assign s_axil_awready = awready || FAULT == 9 && s_axil_awvalid;
  core inner (.s_axil_bvalid(bvalid), .s_axil_rvalid(rvalid), .s_axil_bresp(bresp),
    .s_axil_awready(awready), .s_axil_arready(arready),
    .s_axil_arvalid(s_axil_arvalid && !(FAULT == 6 && both)), .*);
endmodule
"""

FAULTS = {
    0: "PASS",
    1: "s_axil_rvalid fell before its response was taken",
    2: "s_axil_rvalid is high, though no request waits",
    3: "s_axil_bresp changed while the response waited",
    4: "s_axil_bvalid is not low in reset",
    5: "s_axil_bvalid is high, though no request waits",
    6: "never",
    7: "s_axil_arready is X or Z",
    8: "s_axil_arready follows an input with no register between",
    9: "s_axil_awready follows an input with no register between",
}


@pytest.fixture(scope="module")
def core(tmp_path_factory):
    folder = tmp_path_factory.mktemp("core")
    generate(None, folder, length=3, runtime_threshold=True, inline_tables=True, name="core")
    return folder


@pytest.fixture
def design(hermite, core):
    shutil.copytree(core, "core")
    Path("shell.sv").write_text(SHELL)
    return lambda fault: (*FLAGS, "--top", "shell", "-G", f"FAULT={fault}", "--timeout", 9000)


@pytest.mark.parametrize("player", ["verilog", "python"])
@pytest.mark.parametrize("fault", FAULTS)
def test_verify_holds_the_port_to_the_rules(hermite, monkeypatch, design, player, fault):
    icarus = replace(SIMULATORS["icarus"], hosts_player=player == "verilog")
    monkeypatch.setitem(SIMULATORS, "icarus", icarus)
    run = hermite("verify", *design(fault), "--simulator", "icarus", "--frames", 50)
    assert (run.status, FAULTS[fault] in run.out) == (bool(fault), True), run


@pytest.mark.parametrize("fault", [0, 3, 6, 8])
def test_vector_set_holds_the_port_to_the_rules(hermite, design, fault):
    made = hermite("vectors", "-o", "set", *design(fault), "--frames", 50, "--json")
    script = "\n".join(made.json["commands"]["icarus"])
    run = subprocess.run(["sh", "-ec", script], capture_output=True, text=True)
    assert (run.returncode != 0, FAULTS[fault] in run.stdout) == (bool(fault), True), run


@pytest.mark.parametrize(("core", "frames"), [("detector", 170), ("reconstructor", 40)])
def test_python_player_does_what_the_verilog_one_does(hermite, monkeypatch, core, frames):
    flags = "--core", core, "--length", 3, "--max-components", 2, "--frames", frames, "--json"
    expected = hermite("verify", *flags, "--simulator", "icarus").json
    monkeypatch.setitem(SIMULATORS, "icarus", replace(SIMULATORS["icarus"], hosts_player=False))
    assert expected["passed"]
    assert hermite("verify", *flags, "--simulator", "icarus").json == expected


def test_both_players_agree_in_every_cycle(monkeypatch):
    """A conversion of VHDL is held to GHDL's recording, which the Python player makes."""
    hardware = Hardware(Config(length=3, runtime_threshold=True))
    cycles = []
    for hosts_player in (True, False):
        icarus = replace(SIMULATORS["icarus"], hosts_player=hosts_player)
        monkeypatch.setitem(SIMULATORS, "icarus", icarus)
        with generated_design(hardware) as design, Bench.of(hardware, design, "icarus") as bench:
            outcomes = Run(bench, RunSettings(frames=70)).outcomes()
            cycles.append([outcome.accepted.tolist() for _, outcome in outcomes])
    assert len(cycles[0]) > 3
    assert cycles[0] == cycles[1]
