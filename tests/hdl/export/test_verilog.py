import re
import subprocess

import pytest

import reference
from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.export.folder import export
from hermite_hdl.export.verilog import verilog_files
from hermite_hdl.toolchain.tools import YOSYS, run
from hermite_model import Config, InputError
from support import ROOT, hermite_process, run_tool

SMALL = Config(length=8)


@pytest.mark.parametrize(
    "hardware",
    [
        Hardware(Config()),
        Hardware(Config(length=2)),
        Hardware(Config(length=2, runtime_threshold=True), pack=True, tlast=False),
        Hardware(SMALL, "transform"),
        Hardware(Config(length=70, max_components=3), "reconstructor"),
        Hardware(Config(length=2, max_components=1), "reconstructor", pack=True),
        Hardware(Config(length=23, lanes=3, overflow="wrap", rounding="floor"), inline_tables=True),
        Hardware(Config(length=5, sample="Q3.61", basis=64, coefficient="Q6.58", kappa="UQ3.61")),
        Hardware(Config(length=4, sample="Q1.1", basis=2, coefficient="Q9.-7", threshold_floor=0)),
        Hardware(Config(length=4, coefficient="Q1.1", threshold_floor=100, sigma="UQ9.-7")),
    ],
    ids=lambda hardware: repr(hardware.config),
)
def test_verilog_is_clean_for_every_tool(tmp_path, hardware):
    source = export(hardware, tmp_path)[0]
    lint = run_tool("verilator", "--lint-only", "-Wall", source.name, cwd=tmp_path)
    assert (lint.returncode, lint.stderr) == (0, "")
    text = source.read_text()
    for hazard in (
        r"always @\*",
        r"\bcase[zx]? .*\n\s*endcase",
        r"\[-1:0\]",
        r"module [^;]*;\n(  (input|output|wire) .*\n)*endmodule",
        r"\bsrc\b",
    ):
        assert not re.search(hazard, text)
    assert str(ROOT) not in text


def test_same_configuration_gives_the_same_bytes_anywhere(tmp_path):
    hermite_process("generate", "-o", "a b", "--length", 8, cwd=tmp_path, env={"PYTHONHASHSEED": 7})
    written = {path.name: path.read_text() for path in (tmp_path / "a b").iterdir()}
    assert verilog_files(Hardware(SMALL)).items() <= written.items()


def test_tables_are_plain_twos_complement_hex():
    files = verilog_files(Hardware(SMALL))
    rows = reference.table(8, SMALL.basis.fraction)
    expected = [f"{entry % 2**18:05x}" for order in (1, 5) for entry in rows[order][:4]]
    assert files["hermite_detector_lane1.mem"].splitlines() == expected


def test_two_cores_share_a_design_and_find_their_tables_by_parameter(tmp_path):
    export(Hardware(SMALL, name="first"), tmp_path / "tables")
    export(Hardware(Config(length=5), name="second"), tmp_path / "tables")
    (tmp_path / "top.v").write_text(
        'module top #(parameter DIR = "tables");\n'
        "  first #(.TABLE_DIR(DIR)) a ();\n  second #(.TABLE_DIR(DIR)) b ();\nendmodule\n"
    )

    def simulate(*options):
        sources = "top.v", "tables/first.v", "tables/second.v"
        assert not run_tool(
            "icarus", "-g2005", "-o", "top", *options, *sources, cwd=tmp_path
        ).returncode
        return subprocess.run(["./top"], cwd=tmp_path, capture_output=True, text=True)

    found, lost = simulate(), simulate('-Ptop.DIR="elsewhere"')
    assert (found.returncode, found.stdout) == (0, "")
    assert lost.returncode != 0
    assert "set TABLE_DIR" in lost.stdout


@pytest.mark.parametrize("inline", [False, True])
def test_every_table_maps_to_block_ram(tmp_path, inline):
    export(Hardware(Config(length=16, lanes=3), inline_tables=inline), tmp_path)
    script = (
        "read_verilog hermite_detector.v; synth_ecp5 -top hermite_detector -run :map_ffram; "
        "select -assert-none t:$mem_v2; select -count t:DP16KD t:PDPW16KD %u n:*table* %i"
    )
    assert "\n3 objects." in run([YOSYS.install().path, "-p", script], "Yosys", cwd=tmp_path)


def test_export_removes_only_its_own_stale_tables(tmp_path):
    export(Hardware(SMALL), tmp_path)
    (tmp_path / "mine.mem").write_text("0\n")
    export(Hardware(SMALL.replace(lanes=1)), tmp_path)
    assert {path.name for path in tmp_path.glob("*.mem")} == {
        "hermite_detector_lane0.mem",
        "mine.mem",
    }


@pytest.mark.parametrize(
    "name",
    [
        "",
        "9lives",
        "a b",
        "x; endmodule",
        "../x",
        "a__b",
        "module",
        "Signal",
        "aclk",
        "é",
        "x" * 65,
    ],
)
def test_names_that_no_tool_would_take_are_refused(name):
    with pytest.raises(InputError, match="name:"):
        Hardware(SMALL, name=name)
