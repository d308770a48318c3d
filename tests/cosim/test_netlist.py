import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

from hermite_cosim import verify
from hermite_cosim.design import netlist as netlist_module
from hermite_hdl import synthesize
from hermite_hdl.toolchain.tools import YOSYS
from hermite_model import InputError

# The table is just large enough for a block RAM.
KEYS = {"length": 17, "lanes": 1, "sample": "Q2.5", "basis": 14, "coefficient": "Q4.14"}
FLAGS = [word for key, value in KEYS.items() for word in (f"--{key}", value)]
QUICK = {"frames": 12, "simulator": "icarus"}
TITLES = {"ice40": "iCE40", "ecp5": "ECP5"}
MULTIPLIERS, RAMS = ("SB_MAC16", "MULT18X18D"), ("SB_RAM40_4K", "DP16KD")
each_family = pytest.mark.parametrize("family", TITLES)


@pytest.fixture
def alter(monkeypatch, tmp_path):
    """Has `verify` simulate the netlist after a change to its cells."""

    def install(family, change):
        design = json.loads(synthesize(None, family, route=False, **KEYS).netlist.read_bytes())
        change(design["modules"]["hermite_detector"]["cells"])
        (path := tmp_path / "altered.json").write_text(json.dumps(design))
        monkeypatch.setattr(netlist_module, "core_netlist", lambda *_: path)

    return install


def first(cells, kinds):
    return next(name for name, cell in cells.items() if cell["type"] in kinds)


def drop_a_multiplier(cells):
    del cells[first(cells, MULTIPLIERS)]


def flip_a_bit_of_the_table(cells):
    """The table is the one memory that does not start empty."""
    for parameters in (cell["parameters"] for cell in cells.values() if cell["type"] in RAMS):
        name = "INIT_0" if "INIT_0" in parameters else "INITVAL_00"
        if "1" in parameters[name]:
            parameters[name] = "0".join(parameters[name].rsplit("1", 1))
            return
    pytest.fail("no block RAM holds the table")


@each_family
def test_netlist_with_multipliers_and_block_rams_passes(family):
    resources = synthesize(None, family, route=False, **KEYS).resources
    assert resources.multipliers
    assert resources.block_rams
    simulator = {"ecp5": {"frames": 1000}, "ice40": QUICK | {"frames": 60}}[family]
    verdict, version = verify(netlist=family, **simulator, **KEYS), YOSYS.find().version
    verdict.raise_if_failed()
    assert f"the {TITLES[family]} netlist of hermite_detector (Yosys {version})" in verdict.headline
    own = ["DP16KD", "MULT18X18D"] * (family == "ecp5")
    assert verdict.to_dict()["netlist"] == {"family": family, "yosys": version, "own_models": own}
    assert ("our own models of DP16KD and MULT18X18D" in verdict.headline) == bool(own)


@each_family
@pytest.mark.parametrize("fault", [drop_a_multiplier, flip_a_bit_of_the_table])
def test_broken_netlist_fails(family, fault, alter):
    alter(family, fault)
    verdict = verify(netlist=family, **QUICK, **KEYS)
    assert not verdict.passed
    assert verdict.headline.startswith(f"FAIL: the {TITLES[family]} netlist")


@pytest.mark.long
@each_family
def test_dropped_multiplier_fails_with_only_two_states(family, alter):
    alter(family, drop_a_multiplier)
    assert verify(netlist=family, **KEYS).mismatches


def test_every_report_names_the_netlist(hermite, alter):
    alter("ice40", flip_a_bit_of_the_table)
    run = "--netlist", "ice40", "--frames", 12, "--simulator", "icarus"
    done = hermite("verify", *FLAGS, *run, "--junit", "junit.xml", "--report", "page.html")
    subject = f"the iCE40 netlist of hermite_detector (Yosys {YOSYS.find().version})"
    assert done.status == 1
    assert f"FAIL: {subject}" in done.out
    assert "--netlist ice40" in done.out.splitlines()[-1]
    assert f"<h1>FAIL: {subject}</h1>" in Path("page.html").read_text()
    assert ElementTree.parse("junit.xml").find("testsuite").get("name") == subject


def test_verdict_on_rtl_says_nothing_of_a_netlist():
    verdict = verify(**QUICK, **KEYS)
    assert "netlist" not in verdict.to_dict()
    assert "netlist" not in verdict.headline


def test_family_whose_block_ram_has_no_model_is_refused(hermite):
    done = hermite("verify", *FLAGS, "--netlist", "xilinx")
    assert (done.status, done.out) == (2, "")
    assert done.err.endswith("has no model of what RAMB18E1 cells do\n")


@pytest.mark.parametrize(
    ("kind", "part", "name", "value", "reason"),
    [
        ("MULT18X18D", "parameters", "REG_OUTPUT_CLK", "CLK0", "REG_OUTPUT_CLK = CLK0"),
        ("MULT18X18D", "connections", "SOURCEA", ["1"], "its pin SOURCEA in use"),
        ("DP16KD", "parameters", "REGMODE_A", "OUTREG", "REGMODE_A = OUTREG"),
        ("DP16KD", "connections", "CSB1", ["1"], "its pin CSB1 in use"),
    ],
)
def test_mode_that_our_model_lacks_is_refused(alter, kind, part, name, value, reason):
    alter("ecp5", lambda cells: cells[first(cells, [kind])][part].update({name: value}))
    with pytest.raises(InputError, match=f"no model of {kind}, and ours does not cover {reason}"):
        verify(netlist="ecp5", **QUICK, **KEYS)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rtl": "mine.v", "top": "mine"}, "our own core, so leave out `rtl`"),
        ({"ports": "ports.toml"}, "leave out `ports`"),
        ({"code_coverage": "lcov.info"}, "counts lines of RTL"),
        ({"simulator": "ghdl"}, "cannot simulate Verilog"),
        ({"netlist": "ice4"}, "unknown family"),
        ({"netlist": ""}, "unknown family"),
        ({"netlist": True}, "takes the name of a family"),
    ],
)
def test_what_makes_no_sense_with_a_netlist_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        verify(**{"netlist": "ice40"} | options, **KEYS)


@pytest.mark.long
@each_family
@pytest.mark.parametrize(
    "options",
    [
        {"runtime_threshold": True, "pack": True, "tlast": False},
        {"core": "transform", "inline_tables": True},
        {"core": "reconstructor", "max_components": 3},
    ],
)
def test_every_core_and_interface_passes(family, options):
    verify(netlist=family, **KEYS, **options).raise_if_failed()
