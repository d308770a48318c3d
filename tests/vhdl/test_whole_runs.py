import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from pywellen import Waveform

from hermite_cosim.vhdl import runner
from support import ROOT

FLAGS = "verify --rtl my_transform.vhd --top my_transform --ports ports.toml --length 4 --json"
FRAMES = ("--frames", 2000)
"""Enough for one copy of the design to pass ``LATE`` frames, which no short run does."""
LATE = 520


@pytest.fixture
def verify(hermite):
    """Runs the example at M = 4, with ``late`` true in one frame and these changes to its text."""
    shutil.copytree(ROOT / "examples/vhdl", ".", dirs_exist_ok=True)
    Path("basis.mem").unlink()
    keys = "--coefficient", "Q4.14", "--basis", "Q1.17"
    assert hermite("tables", "-o", ".", "--length", 4, *keys, "--form", "mem").status == 0
    source = Path("my_transform.vhd")

    def run(changes, *more):
        counter = {
            "signal done ": "signal words : natural := 0;\n signal late : boolean;\n signal done ",
            "  c_strobe <= ": f"  late <= words / M = {LATE};\n  c_strobe <= ",
            "done  <= '1';": "done  <= '1';\n words <= words + 1;",
        }
        text = source.read_text()
        for old, new in (counter | changes).items():
            assert old in text
            text = text.replace(old, new)
        source.write_text(text)
        return hermite(*FLAGS.split(), *keys, "-G", "M=4", "-G", "DROP=16", *more)

    return run


@pytest.fixture
def wrong_conversion(monkeypatch):
    """Has the design converted from a text with one more change."""
    convert = runner.converted_design

    def arrange(old, new):
        @contextmanager
        def converted(hardware, design):
            source = Path("my_transform.vhd")
            text = source.read_text()
            source.write_text(text.replace(old, new))
            with convert(hardware, design) as result:
                source.write_text(text)
                yield result

        monkeypatch.setattr(runner, "converted_design", converted)

    return arrange


WRONG_LATE = ("<= cast(total);", "<= not cast(total) when late else cast(total);")


def test_default_run_is_a_whole_one_under_verilator(verify):
    verdict = verify({}).json
    assert (verdict["passed"], verdict["short_run"], verdict["phases_tried"]) == (True, False, 1)
    assert verdict["frames"] > 20_000
    assert verdict["frames_without_reset"] > 4096
    assert 300 <= verdict["ghdl_frames"] <= 400
    assert verdict["simulator"].startswith("GHDL")
    assert verdict["proof"] == {"coefficient": "proved"}
    assert "as converted to Verilog" in verdict["proof_note"]


def test_rare_bug_is_found_by_the_proof_and_shown_by_ghdl(verify):
    rare = ("<= cast(total);", "<= not cast(total) when total = 123456789 else cast(total);")
    verdict = verify(dict([rare]), "--frames", 20, "--require-proof").json
    assert verdict["proof"] == {"coefficient": "wrong"}
    assert verdict["first_mismatch"]["label"] == "found by the proof"


def test_late_bug_is_found_in_the_conversion_and_shown_by_ghdl(verify):
    verdict = verify(dict([WRONG_LATE]), *FRAMES, "--waves").json
    assert (verdict["passed"], verdict["ghdl_frames"] is not None) == (False, True)
    names = {each.full_name.partition("[")[0] for each in Waveform(verdict["waves"]).all_vars()}
    assert {"dut.words", "expected_coefficient"} <= names


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (WRONG_LATE, "fails where it does not"),
        (("done and rst_n", "done and rst_n when not busy or order /= 2 else '0'"), "otherwise"),
    ],
    ids=["after the short run", "in the short run"],
)
def test_wrong_conversion_fails_no_right_design(verify, wrong_conversion, change, reason):
    wrong_conversion(*change)
    run = verify({}, *FRAMES)
    assert (run.json["passed"], run.json["frames"], run.json["ghdl_frames"]) == (True, 2000, None)
    assert reason in run.err


def test_design_that_cannot_be_converted_gets_a_long_run_under_ghdl(verify):
    waits = "  process begin\n wait for 1 ns;\n wait;\n end process;\nend architecture;"
    changes = dict([WRONG_LATE, ("end architecture;", waits)])
    run = verify(changes)
    assert (run.json["passed"], run.json["simulator"].split()[0]) == (False, "GHDL")
    assert "cannot be converted" in run.err
    assert run.json["first_mismatch"]["frame"] > LATE
