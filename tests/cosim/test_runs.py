import os
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from hermite_cosim.design.sources import generated_design
from hermite_cosim.simulators import process
from hermite_cosim.stimulus.lengths import Length
from hermite_hdl.cores.hardware import Hardware
from hermite_model import Config, InputError
from support import verify_design
from switched_bugs import EXAMPLE, SwitchedExample

CONTROLLED = Hardware(Config(length=5, runtime_threshold=True))


@pytest.fixture(scope="module")
def core():
    with generated_design(CONTROLLED) as design:
        yield design


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    return SwitchedExample(tmp_path_factory.mktemp("a") / "b c")


def test_exactly_the_frames_asked_for(core):
    told = []
    report = verify_design(CONTROLLED, core, 3001, progress=lambda *counts: told.append(counts))
    assert (report.passed, report.frames, told[-1]) == (True, 3001, (3001, 3001))
    component = CONTROLLED.component()
    assert report.cycles_per_frame == component.cycles_per_frame
    assert report.latency == component.latency


def test_verdict_is_the_same_on_one_processor(example):
    on_all = verify_design(EXAMPLE, example(18))
    processors = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(processors)})
    try:
        on_one = verify_design(EXAMPLE, example(18))
    finally:
        os.sched_setaffinity(0, processors)
    assert not on_all.passed
    assert replace(on_one, wrong_frames=[]) == replace(on_all, wrong_frames=[])


@pytest.fixture
def only_the_essential(monkeypatch):
    """Leaves a default run as few of the other frames as a design with a long passage gets."""
    monkeypatch.setattr("hermite_cosim.stimulus.lengths.Length.frames", lambda *_: 1)


@pytest.mark.usefixtures("only_the_essential")
@pytest.mark.parametrize(
    ("bug", "problem"),
    [
        (14, "out_valid never rose for word 0"),
        (16, "out_valid fell before its word was taken"),
        (17, "a long pause"),
        (18, "after a reset"),
        (19, "after a reset"),
        (20, "overflow, index 0: expected 0"),
    ],
    ids=["frames", "a stall", "an idle", "reset at a store", "reset in the root", "overflows"],
)
def test_default_run_finds_what_needs_a_long_history_or_one_cycle(example, bug, problem):
    report = verify_design(EXAMPLE, example(bug), fail_fast=True)
    assert re.search(problem, report.problems[0])


@pytest.mark.usefixtures("only_the_essential")
def test_rare_cycles_are_those_of_the_control_and_few(example):
    report = verify_design(EXAMPLE, example(0))
    assert (report.passed, report.phases_tried < 0.1) == (True, True)
    assert report.frames_without_reset > 4096
    # Each order's store begins and ends, and each bit of sigma takes a cycle. The 24 x 23 cycles
    # in the middle of a row are all alike.
    assert 2 * 24 + 20 <= report.rare_cycles.tried == report.rare_cycles.found < 24 * 23 / 2


@pytest.mark.long
def test_soak_finds_a_counter_of_sixteen_bits(example):
    report = verify_design(EXAMPLE, example(15), Length.SOAK)
    assert "out_valid never rose" in report.problems[0]


def test_words_of_64_bits():
    config = Config(length=3, sample="Q3.61", basis=40, coefficient="Q6.58")
    hardware = Hardware(config, pack=True)
    with generated_design(hardware) as design:
        report = verify_design(hardware, design, 400)
    assert (report.passed, report.frames) == (True, 400)


@pytest.mark.parametrize("count", [1, 1500])
def test_given_frames(example, count):
    frames = np.random.default_rng(0).uniform(-1, 1, (count, 24))
    frames[:, 5] = np.nan
    report = verify_design(EXAMPLE, example(0), frames)
    assert (report.passed, report.frames) == (True, count)


def test_tolerance_lets_other_rounding_pass(example):
    report = verify_design(EXAMPLE, example(1), 1200, tolerance={"coefficient": 1})
    assert (report.passed, report.deviations["coefficient"].largest) == (True, 1)


def test_one_wrong_frame_late_in_the_run(example):
    frames = np.random.default_rng(0).uniform(-1, 1, (2000, 24))
    report = verify_design(EXAMPLE, example(2), frames)
    assert (report.passed, report.mismatches) == (False, 24)
    assert (report.first_mismatch.signal, report.first_mismatch.frame) == ("threshold", 1500)


@pytest.mark.parametrize(
    "bug", [10, 11, 12, 13], ids=["power-up zeros", "power-up ones", "X as zeros", "X as ones"]
)
def test_fault_that_needs_one_value_of_an_unknown_shows(example, bug):
    verdict = verify_design(EXAMPLE, example(bug))
    assert not verdict.passed
    assert verdict.first_mismatch.signal == "threshold"


@pytest.mark.parametrize(
    ("bug", "problem"),
    [
        (
            3,
            r"out_valid never rose for word 0 of frame \d+ \(.+; the last events: .* cycle \d",
        ),
        (4, r"out_valid gave \d+ words where \d+ were due"),
        (5, "out_valid is not low in reset at cycle 1"),
        (6, "changed during a stall at cycle"),
        (7, "the simulation ended early"),
        (8, "simulated time stood still"),
    ],
)
def test_faults_are_reported(example, monkeypatch, bug, problem):
    monkeypatch.setattr(process, "STUCK_SECONDS", 1 if bug == 8 else 60)
    report = verify_design(EXAMPLE, example(bug), 50_000)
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
            verify_design(
                hardware, replace(design, sources=replace(design.sources, folder=folder)), 50_000
            )


def test_soak_finishes_every_cross_and_a_history_past_sixteen_bits(hermite):
    report = hermite("verify", "--soak", "--length", 5, "--json").json
    assert (report["passed"], report["phases_tried"]) == (True, 1)
    assert report["frames_without_reset"] > 65_536
    assert all(cross["tried"] == cross["cells"] for cross in report["crosses"])
