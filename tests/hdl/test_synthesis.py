import json
from dataclasses import replace
from importlib.metadata import PackageNotFoundError

import pytest

from hermite_hdl import DoesNotFit, Resources, synthesize
from hermite_hdl.fpga.families import FAMILIES
from hermite_hdl.fpga.nextpnr import Nextpnr, find_nextpnr
from hermite_hdl.fpga.yosys import count_cells, netlist
from hermite_hdl.toolchain.tools import YOSYS
from hermite_model import Config, ToolError
from support import hermite_process

# Each product fills one SB_MAC16, which is where Yosys on its own loses multipliers.
KEYS = {"length": 7, "lanes": 2, "sample": "Q2.5", "basis": 8, "coefficient": "Q4.6"}
SMALL = Config(**KEYS)
FLAGS = [word for key, value in KEYS.items() for word in (f"--{key}", value)]
ICE40 = FAMILIES["ice40"]


def cells_file(folder, cells):
    path = folder / "netlist.json"
    path.write_text(json.dumps({"modules": {"top": {"cells": dict(enumerate(cells))}}}))
    return path


def test_synth_routes_behind_shift_registers_that_it_does_not_count(hermite):
    answer = hermite("synth", "--family", "ice40", *FLAGS, "--json").json
    counts = vars(synthesize(SMALL, "ice40", route=False).resources)
    assert {key: answer[key] for key in counts} == counts
    assert 20 < answer["fmax_mhz"] < 150
    assert (answer["part"], answer["shift_registers"], answer["fits"]) == ("up5k", True, True)
    assert answer["tools"].keys() == {"yosys", "nextpnr"}
    assert answer["estimate"].keys() == counts.keys()


def test_no_route_gives_no_clock(hermite):
    done = hermite("synth", "--family", "ice40", "--no-route", *FLAGS)
    assert done.status == 0
    assert "not routed" in done.out


def test_design_that_does_not_fit_names_the_resource_before_routing(monkeypatch):
    capacity = replace(ICE40.part().capacity, multipliers=2)
    smaller = replace(ICE40, parts=(replace(ICE40.part(), capacity=capacity),))
    monkeypatch.setitem(FAMILIES, "ice40", smaller)
    monkeypatch.delattr(Nextpnr, "fmax_mhz")
    with pytest.raises(DoesNotFit, match=r"^the design.*\(multipliers: 3 needed, 2 available\)"):
        synthesize(SMALL, "ice40")
    assert synthesize(SMALL, "ice40", route=False).shortages


def test_hopeless_design_is_refused_by_its_estimate(hermite):
    done = hermite("synth", "--family", "ice40")
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert "multipliers: 19 needed, 8 available" in done.err


@pytest.mark.parametrize(
    "command",
    ["synth", "explore --sqnr 40 --confirm -o out", "sweep --synth -o out.csv"],
)
def test_missing_nextpnr_is_refused_at_once_with_its_extra(hermite, monkeypatch, tmp_path, command):
    def not_installed(package):
        raise PackageNotFoundError(package)

    monkeypatch.setenv("HERMITE_IGNORE_PATH", "1")
    monkeypatch.setattr("hermite_hdl.fpga.nextpnr.version", not_installed)
    monkeypatch.chdir(tmp_path)
    done = hermite(*command.split())
    assert done.status == 2
    assert "nextpnr-ecp5; pip install 'hermite-cs[route]' brings it" in done.err
    assert list(tmp_path.iterdir()) == []


def test_shortage_that_only_packing_shows_is_named(tmp_path, monkeypatch, tools_from_path):
    program = tmp_path / "nextpnr-ice40"
    program.write_text(
        '#!/bin/sh\n[ "$1" = --version ] && echo "(Version nextpnr-0.9)" && exit\n'
        "printf 'Info: \\t ICESTORM_LC:  5400/ 5280  102%%\\n' > log; exit 1\n"
    )
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    nextpnr = find_nextpnr(ICE40)
    assert nextpnr == Nextpnr((str(program),), "0.9")
    with pytest.raises(DoesNotFit, match=r"logic cells.*5,400 needed, 5,280 available"):
        nextpnr.fmax_mhz(b"{}", "top", ICE40, ICE40.part(), 1)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--family", "ecp"], "did you mean ecp5?"),
        (["--part", "up5k"], "unknown ECP5 part 'up5k'; choose from 45k"),
        (["--seed", "-1"], "seed: must be from 0"),
    ],
)
def test_bad_flag_is_refused(hermite, flags, message):
    done = hermite("synth", *flags)
    assert done.status == 2
    assert message in done.err


def test_missing_yosys_names_the_fix(tmp_path, tools_from_path):
    done = hermite_process("synth", env={"PATH": tmp_path, "HERMITE_CACHE": tmp_path})
    assert done.returncode == 2
    assert "Yosys is not on PATH" in done.stderr
    assert "hermite setup" in done.stderr


def test_cache_follows_the_tables_in_folders_with_spaces(tmp_path, monkeypatch):
    yosys, folder = YOSYS.find(), tmp_path / "with space"
    folder.mkdir()
    monkeypatch.setenv("HERMITE_CACHE", str(folder))
    monkeypatch.setenv("TMPDIR", str(folder))
    source = """module top(input [1:0] a, output y);
        reg words [0:3]; initial $readmemh("t.mem", words); assign y = words[a]; endmodule"""

    def build(table):
        return netlist(yosys, {"top.v": source, "t.mem": table}, "top", FAMILIES["ecp5"])

    first = build("0 1 1 0")
    made = first.stat().st_ino
    assert build("0 1 1 0").stat().st_ino == made
    assert [count_cells(path, "top").luts for path in (first, build("0 1 0 1"))] == [1, 0]


def test_carries_and_lut_ram_count_as_luts(tmp_path):
    types = ["LUT4", "CCU2C", "TRELLIS_DPR16X4", "PFUMX", "TRELLIS_FF", "RAMB36E1", "DSP48E1"]
    cells = [
        *({"type": kind} for kind in types),
        {"type": "SB_LUT4", "connections": {"I1": [2], "I2": [3]}},
        {"type": "SB_CARRY", "connections": {"I0": [2], "I1": [3]}},
        {"type": "SB_CARRY", "connections": {"I0": [4], "I1": [5]}},
    ]
    assert count_cells(cells_file(tmp_path, cells), "top") == Resources(1 + 2 + 6 + 2, 1, 1, 2)


def test_unknown_cell_is_not_counted_as_free(tmp_path):
    with pytest.raises(ToolError, match="ALU54B"):
        count_cells(cells_file(tmp_path, [{"type": "ALU54B"}]), "top")


def test_help_names_every_part(hermite):
    text = hermite("synth", "--help").out
    parts = {part.name.split("-")[0] for family in FAMILIES.values() for part in family.parts}
    assert [part for part in parts if part not in text] == []
