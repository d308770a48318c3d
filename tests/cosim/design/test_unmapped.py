"""The ports that a map leaves out: sidebands are judged, and what may be a signal is refused."""

import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

from hermite_cosim.simulators import SIMULATORS
from small_designs import FLAGS, STREAM, STREAM_MAP, write
from support import verdict_of_vector_set

AXI_MAP = """clock = "clk"
reset = "rst"
input = {valid = "iv", ready = "ir", sample = "x"}
output = {valid = "m_tvalid", ready = "m_tready", coefficient = "m_tdata"}
"""


def shell(ports, body=""):
    return f"""module t (input clk, rst, iv, ordy, output ir, ov, input [15:0] x, output [23:0] c,
    {ports}); core core (clk, rst, iv, ir, x, ov, ordy, c); {body} endmodule"""


def axi_shell(port, value):
    return f"""module t (input clk, rst, iv, m_tready, output ir, m_tvalid, input [15:0] x,
    output [31:0] m_tdata, output [3:0] {port});
      wire signed [23:0] c;
      reg [3:0] ticks = 0, words = 0;
      always @(posedge clk) {{ticks, words}} <= {{ticks + 4'd1, words + (m_tvalid && m_tready)}};
      core core (clk, rst, iv, ir, x, m_tvalid, m_tready, c);
      assign m_tdata = c, {port} = {value};
    endmodule"""


@pytest.fixture
def run(hermite):
    def run(source, ports, command="verify", flags=FLAGS):
        write({"t.sv": STREAM + source, "ports.toml": ports})
        return hermite(*f"{command} --rtl t.sv --ports ports.toml {flags}".split())

    return run


@pytest.mark.parametrize("command", ["verify", "identify", "vectors -o set"])
def test_output_that_may_be_a_signal_is_refused(run, command):
    done = run(shell("output found"), STREAM_MAP, command, "--top t --length 4")
    assert (done.status, "outputs of t: found. The port map has no" in done.err) == (2, True)


@pytest.mark.parametrize(
    ("ports", "key", "named"),
    [
        ("output m_tlast", "", "m_tlast"),
        ("output [3:0] m_tuser", "", "m_tuser"),
        ("output [7:0] ap_return, out_id", "", "ap_return, out_id"),
        ("output [0:3] flags", ', overflow = "flags[1]"', "flags[2:3], flags[0]"),
        ("output struct packed {logic a, b;} s", ', overflow = "s.a"', "s.b"),
        ("output real level", "", "level"),
    ],
)
def test_refusal_names_just_what_is_left_out(run, ports, key, named):
    done = run(shell(ports), STREAM_MAP.replace('"c"}', f'"c"{key}}}'))
    assert f"outputs of t: {named}. " in done.err


def test_ignored_outputs_and_a_protocols_own_need_no_key(run):
    ports = "output busy, ap_idle, c_ap_vld, dbg_tvalid, output [1:0] dbg_tkeep, debug [2]"
    assert run(shell(ports), f'ignore = ["debug", "dbg_tvalid"]\n{STREAM_MAP}').status == 0


@pytest.mark.parametrize(
    ("ports", "message"),
    [
        (f'ignore = ["nobody"]\n{STREAM_MAP}', "t has no port nobody"),
        (f'ignore = ["iv"]\n{STREAM_MAP}', "iv is an input"),
        (f'ignore = "debug"\n{STREAM_MAP}', "ignore takes a list"),
        (STREAM_MAP.replace('"c"}', '"c", ignore = ["debug"]}'), "belongs at the top"),
    ],
)
def test_wrong_ignore_is_refused(run, ports, message):
    done = run(shell("output debug"), ports)
    assert (done.status, message in done.err) == (2, True)


def test_guess_never_sets_an_output_aside(hermite):
    write({"t.sv": STREAM + shell("output mystery")})
    guess = hermite("ports", "--rtl", "t.sv", "--top", "t", "--length", 4).out
    assert "mystery" in guess
    assert "ignore" not in tomllib.loads(guess)


@pytest.mark.parametrize(
    ("port", "left_out", "key"),
    [
        ("input in_gap", "", "the input's missing"),
        ("input stall", ', ready = "ordy"', "the output's ready"),
        ("input spare", 'reset = "rst"', "the reset"),
    ],
)
def test_input_that_would_never_be_tried_is_refused(run, port, left_out, key):
    done = run(shell(port), STREAM_MAP.replace(left_out, ""))
    assert (done.status, f"looks like {key}" in done.err) == (2, True)


def test_vector_set_of_a_module_that_is_only_named(hermite):
    command = ["vectors", "-o", "set", "--top", "t", "--ports", "ports.toml", "--length", 4]
    write({"ports.toml": STREAM_MAP})
    assert "nothing shows whether t has such outputs" in hermite(*command).err
    write({"ports.toml": f"ignore = []\n{STREAM_MAP}"})
    assert hermite(*command).status == 0
    Path("t.v").write_text(STREAM + shell("output found"))
    assert "outputs of t: found" in hermite(*command).err


@pytest.mark.parametrize(
    ("port", "value", "message"),
    [
        ("m_tkeep", "4'b0111", "PASS"),
        ("m_tkeep", "words == 9 ? 4'b1011 : 4'b1111", "m_tkeep does not mark every byte"),
        ("M_TSTRB", "4'b1110", "M_TSTRB does not mark every byte"),
        ("tkeep_o", "0", "tkeep_o does not mark every byte"),
        ("m_tid", "words", "PASS"),
        ("m_tdest", "ticks", "m_tdest changed during a stall"),
        ("m_tid", "4'bx", "m_tid is X or Z"),
    ],
)
@pytest.mark.parametrize("player", ["verilog", "python"])
def test_sidebands_are_held_to_their_rules(run, monkeypatch, player, port, value, message):
    icarus = replace(SIMULATORS["icarus"], hosts_player=player == "verilog")
    monkeypatch.setitem(SIMULATORS, "icarus", icarus)
    done = run(axi_shell(port, value), AXI_MAP)
    assert (done.status, message in done.out) == (message != "PASS", True), done


def test_ignored_sideband_is_not_judged_and_a_vector_set_judges_any_other(run):
    assert run(axi_shell("m_tkeep", 0), f'ignore = ["m_tkeep"]\n{AXI_MAP}').status == 0
    flags = "--top t --length 4 --rounding floor --json"
    commands = run(axi_shell("m_tkeep", 0), AXI_MAP, "vectors -o set", flags).json["commands"]
    assert "m_tkeep does not mark every byte" in verdict_of_vector_set(commands["icarus"])
