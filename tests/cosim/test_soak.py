import re
import shutil
import struct
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from hermite_cosim.design.sources import Sources, generated_design
from hermite_cosim.design.user_design import user_design
from hermite_cosim.simulators import process
from hermite_hdl.cores.hardware import Hardware
from hermite_model import Config, InputError
from support import ROOT, verify_design

CONTROLLED = Hardware(Config(length=5, runtime_threshold=True))
EXAMPLE = Hardware(Config(length=24, coefficient="Q4.14"))

soak = partial(verify_design, soak=True)

# One build holds every bug, and a file beside it chooses among them.
BUGS = {
    "reg overflow;": """reg overflow;
    reg [3:0] choice [0:0];
    initial $readmemh("bug.mem", choice);
    wire [3:0] bug = choice[0];
    reg [15:0] never_set;
    wire [15:0] unknown = bug >= 12 ? 16'bx : 16'd1;
    always @(posedge clk) if (bug == 0 && sent < 0) never_set <= in_data;
    integer sent = 0, quiet = 0;
    always @(posedge clk) begin
        if (out_valid && out_ready && out_last) sent <= sent + 1;
        quiet <= state == LOAD && !in_valid ? quiet + 1 : 0;
        if (bug == 7 && sent == 300) $finish;
        while (bug == 8 && sent == 2) $fflush;
    end""",
    "sum[DROP] ? HALF : HALF - 1": "sum[DROP] || bug == 1 ? HALF : HALF - 1",
    "out_level = threshold": "out_level = threshold ^ (bug == 2 && sent == 1500)"
    " ^ (bug == 9 && threshold > 100) ^ (bug == 10 && never_set == 0) ^ (bug == 11 && &never_set)"
    " ^ (bug == 12 && unknown == 0) ^ (bug == 13 && &unknown)",
    "state == SEND && !rst;": """state == SEND && !rst && !(bug == 3 && sent == 300)
        || bug == 4 && quiet == 900 || bug == 5 && rst;""",
    "SEND: if (out_ready)": "SEND: if (out_ready || bug == 6)",
}


@pytest.fixture(scope="module")
def core():
    with generated_design(CONTROLLED) as design:
        yield design


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = Path(shutil.copytree(ROOT / "examples/verilog", tmp_path_factory.mktemp("a") / "b c"))
    text = (folder / "my_detector.v").read_text()
    for old, new in BUGS.items():
        assert old in text
        text = text.replace(old, new)
    (folder / "my_detector.v").write_text(text)
    sources = Sources((Path("my_detector.v"),), "my_detector", folder=folder)
    design = user_design(EXAMPLE, sources, folder / "ports.toml", "verilator", 5000)

    def with_bug(number):
        (folder / "bug.mem").write_text(f"{number:x}\n")
        return design

    return with_bug


def test_exactly_the_frames_asked_for_whatever_the_processors(core):
    told = []
    one = soak(CONTROLLED, core, 3001, processes=1, progress=lambda *counts: told.append(counts))
    assert (one.passed, one.frames, told[-1]) == (True, 3001, (3001, 3001))
    assert soak(CONTROLLED, core, 3001, processes=3) == one
    component = CONTROLLED.component()
    assert (one.cycles_per_frame, one.latency) == (component.cycles_per_frame, component.latency)


def test_words_of_64_bits():
    config = Config(length=3, sample="Q3.61", basis=40, coefficient="Q6.58")
    hardware = Hardware(config, pack=True)
    with generated_design(hardware) as design:
        report = soak(hardware, design, 400)
    assert (report.passed, report.frames) == (True, 400)


@pytest.mark.parametrize("count", [1, 1500])
def test_given_frames(example, count):
    frames = np.random.default_rng(0).uniform(-1, 1, (count, 24))
    frames[:, 5] = np.nan
    report = soak(EXAMPLE, example(0), frames)
    assert (report.passed, report.frames) == (True, count)


def test_tolerance_lets_other_rounding_pass(example):
    report = soak(EXAMPLE, example(1), 1200, tolerance={"coefficient": 1})
    assert (report.passed, report.deviations["coefficient"].largest) == (True, 1)


def test_one_wrong_frame_late_in_the_run(example):
    report = soak(EXAMPLE, example(2), 2000, processes=1)
    # A frame that a reset cuts short does not advance the design's count, and so is wrong too.
    assert (report.passed, 24 <= report.mismatches < 2 * 24) == (False, True)
    assert report.first_mismatch.signal == "threshold"
    # The design counts the frames that it sent; the report, those that a reset cut short too.
    assert 1500 <= report.first_mismatch.frame < 2500


@pytest.mark.parametrize(
    "bug", [10, 11, 12, 13], ids=["power-up zeros", "power-up ones", "X as zeros", "X as ones"]
)
def test_fault_that_needs_one_value_of_an_unknown_shows(example, bug):
    verdict = verify_design(EXAMPLE, example(bug))
    assert not verdict.passed
    assert verdict.first_mismatch.signal == "threshold"


@pytest.mark.parametrize("processes", [pytest.param(1, marks=pytest.mark.long), 2])
def test_waves_show_a_late_fault_in_its_own_frame_and_cycle(example, tmp_path, processes):
    frames = np.zeros((2500, 24))
    frames[2100, 3], frames[2100, 4] = 1, np.nan
    plain = soak(EXAMPLE, example(9), frames, processes=processes).first_mismatch
    waves = tmp_path / "late.fst"
    assert (
        soak(EXAMPLE, example(9), frames, processes=processes, waves=waves).first_mismatch == plain
    )
    assert (plain.frame, plain.signal) == (2100, "threshold")
    # An FST file's header has its first and last time, here in ps, after nine bytes.
    first, last = (time // 10_000 for time in struct.unpack(">2Q", waves.read_bytes()[9:25]))
    assert 0 < first < plain.cycle - 100_000 < plain.cycle < last


@pytest.mark.parametrize(
    ("bug", "problem"),
    [
        (3, r"out_valid never rose for word 0 of frame \d+"),
        (4, r"out_valid gave \d+ words where \d+ were due"),
        (5, "out_valid is not low in reset at cycle 1"),
        (6, "changed during a stall at cycle"),
        (7, "the simulation ended early"),
        (8, "simulated time stood still"),
    ],
)
def test_faults_are_reported(example, monkeypatch, bug, problem):
    monkeypatch.setattr(process, "STUCK_SECONDS", 1 if bug == 8 else 60)
    report = soak(EXAMPLE, example(bug), 50_000)
    assert not report.passed
    assert re.search(problem, report.failures[0].text)


def test_missing_table_is_an_error(example, core, tmp_path):
    for hardware, design, table in (
        (EXAMPLE, example(0), "basis.mem"),
        (CONTROLLED, core, "hermite_detector_lane0.mem"),
    ):
        folder = Path(shutil.copytree(design.sources.folder, tmp_path / table / "copy"))
        (folder / table).unlink()
        with pytest.raises(InputError, match=f"table file.*{table}"):
            soak(hardware, replace(design, sources=replace(design.sources, folder=folder)), 50_000)


def test_command_runs_longer_than_a_plain_run_and_finishes_every_cross(hermite):
    report = hermite("verify", "--soak", "--length", 5, "--json").json
    assert (report["passed"], report["frames"], report["phases_tried"]) == (True, 48_000, 1)
    assert all(cross["tried"] == cross["cells"] for cross in report["crosses"])
