"""The cores that iterate, that keep the largest orders, and that are scaled down."""

import numpy as np
import pytest

from hermite_cosim.stimulus.values.doubts import LeastSquaresEdges
from hermite_hdl.cores.hardware import Hardware
from hermite_model import Config, GoldenModel
from support import verify_core

SMALL = Config(length=11, max_components=4, sample="Q3.9", basis=14, coefficient="Q4.10")


def test_every_way_to_stop_under_stalls_and_resets_within_the_stated_cycles():
    config = SMALL.replace(method="iterated", highest_order=8, lanes=2, solver_lanes=1, fill="gaps")
    hardware = Hardware(config, core="reconstructor")
    report = verify_core(hardware, 2500)
    assert report.passed, report.problems
    stops = [corner.hits for corner in report.coverage if "a stop at" in corner.name]
    assert (len(stops), all(stops)) == (5, True)
    edges = LeastSquaresEdges(config).names
    assert all(corner.hits for corner in report.coverage if corner.name in edges)
    assert 0.6 < report.worst_latency / hardware.component().latency <= 1


@pytest.mark.parametrize(
    ("core", "keys"),
    [
        ("reconstructor", {"method": "iterated", "length": 3, "residual": 0, "grid": "uniform"}),
        ("reconstructor", {"excess": "largest", "length": 7, "solver_lanes": 3, "p_nn": 0.1}),
        ("reconstructor", {"fill": "gaps", "length": 5, "highest_order": 0}),
        ("detector", {"highest_order": 2, "runtime_threshold": True}),
        ("transform", {"highest_order": 4, "lanes": 5}),
    ],
    ids=repr,
)
def test_each_key_with_no_unknown_bit(core, keys):
    report = verify_core(Hardware(SMALL.replace(**keys), core=core), 60, simulator="icarus")
    assert report.passed, report.problems


def test_scaled_down_solver_is_on_time():
    config = SMALL.replace(length=8, max_components=4, solver_lanes=1)
    hardware = Hardware(config, core="reconstructor")
    basis = GoldenModel(config).detect(np.eye(8)).coefficients
    frames = np.tile(np.linalg.solve(basis.T, [1, -1, 1, 1, 0, 0, 0, 0]), (6, 1))
    report = verify_core(hardware, frames, simulator="icarus")
    assert (report.statuses, report.latency) == ({"ok": 6}, hardware.component().latency)


def test_failed_frames_are_counted_and_cost_their_whole_error(hermite):
    frames = np.random.default_rng(0).uniform(-1, 1, (4, 6))
    frames[0] = 0
    np.save("noise.npy", frames)
    flags = "--core reconstructor --input noise.npy --max-components 2 --simulator icarus --json"
    verdict = hermite("verify", *flags.split(), "--max-failed", 2).json
    assert (verdict["statuses"], verdict["failed_frames"]) == ({"too-many": 3, "empty": 1}, 3)
    assert verdict["sqnr_db"] == pytest.approx(0)
    (failure,) = verdict["failures"]
    assert "failed frames is 3, which fails --max-failed 2. The RTL is right, but the" in failure
