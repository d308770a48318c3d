from itertools import product

import numpy as np
import pytest

from hermite_hdl.cores.hardware import Hardware
from hermite_model import Config, Overflow, Rounding
from support import verify_core


def assert_passes_on_time(config, interface=None, **options):
    hardware = Hardware(config, **interface or {})
    report, component = verify_core(hardware, **options), hardware.component()
    assert report.passed, report
    assert (report.cycles_per_frame, report.latency) == (
        component.cycles_per_frame,
        component.latency,
    )
    return report


def test_defaults_pass_with_the_multipliers_busy():
    report = assert_passes_on_time(Config())
    assert report.cycles_per_frame <= 2630
    assert 0 < report.accuracy.max_error <= report.accuracy.error_bound
    assert not report.skipped
    assert report.frames_without_reset > 4096
    # The end of each of the 25 groups of orders is among them.
    assert 25 < report.rare_cycles.tried == report.rare_cycles.found < report.latency / 3
    missed = {corner.name: corner.reason for corner in report.coverage if not corner.hits}
    assert missed == {
        **dict.fromkeys(["overflow upward", "overflow downward"], "no frame overflows Q6.18"),
        **dict.fromkeys(["sigma saturated", "T saturated"], "no frame is that noisy"),
    }


@pytest.mark.long
def test_hundred_lanes_take_a_sample_a_cycle():
    assert assert_passes_on_time(Config(lanes=100), frames=12).cycles_per_frame <= 210


@pytest.mark.parametrize("core", ["detector", "transform"])
def test_banked_tables_cost_one_cycle_of_latency_and_no_rate(core):
    plain = Config(length=45, lanes=2)
    banked = assert_passes_on_time(
        plain.replace(table_bank=256), {"core": core}, frames=40, simulator="icarus"
    )
    whole = Hardware(plain, core=core).component()
    assert (banked.cycles_per_frame, banked.latency) == (whole.cycles_per_frame, whole.latency + 1)


def test_icarus_gives_the_same_results():
    config = Config(length=23, lanes=5)
    slow = assert_passes_on_time(config, frames=160, simulator="icarus")
    assert slow == assert_passes_on_time(config, frames=160)


def test_sums_past_64_bits_are_exact_under_verilator():
    assert_passes_on_time(
        Config(length=23, sample="Q3.29", basis=40, coefficient="Q6.42"), frames=2000
    )


@pytest.mark.parametrize(("rounding", "overflow"), list(product(Rounding, Overflow)))
def test_every_rounding_and_overflow_mode(rounding, overflow):
    config = Config(length=9, lanes=2, coefficient="Q3.9", rounding=rounding, overflow=overflow)
    assert assert_passes_on_time(config, frames=60, simulator="icarus").overflows > 0


@pytest.mark.parametrize(
    "config",
    [
        Config(length=2),
        Config(length=3),
        Config(length=13, grid="uniform", scale=2, noise_rms=0.01),
        Config(length=6, noise_rms=0.3, sigma="UQ1.6"),
        Config(length=7, lanes=1, sample="Q20.-4", coefficient="Q22.30"),
        Config(length=11, lanes=3, sample="Q3.61", basis=64, coefficient="Q6.58", kappa="UQ3.61"),
        Config(length=8, sample="Q1.1", basis=2, coefficient="Q1.1", kappa="UQ2.0", sigma="UQ1.1"),
        Config(length=6, coefficient="Q40.-30", threshold_floor=0),
        Config(length=16, sigma="UQ-3.8", basis="Q2.10", threshold_floor=0.01, p_nn=0.6),
    ],
    ids=repr,
)
def test_unusual_configurations(config):
    assert_passes_on_time(config, frames=160, simulator="icarus")


@pytest.mark.parametrize(
    ("config", "simulator"),
    [
        # The same build serves tests/cli/test_threshold.py.
        (Config(length=23, p_nn=0.9), "verilator"),
        pytest.param(Config(length=200), "verilator", marks=pytest.mark.long),
        (Config(length=2, coefficient="Q3.40", kappa="UQ3.35", kappa_working="UQ6.9"), "icarus"),
    ],
    ids=repr,
)
def test_threshold_set_at_run_time(config, simulator):
    frames = 1500 if simulator == "verilator" else 160
    assert_passes_on_time(
        config.replace(runtime_threshold=True), frames=frames, simulator=simulator
    )


@pytest.mark.parametrize(
    ("config", "interface"),
    [
        (Config(length=2), {"core": "transform"}),
        (Config(length=9, coefficient="Q3.9", runtime_threshold=True), {"core": "transform"}),
        (Config(length=8), {"core": "transform", "pack": True, "tlast": False}),
        (Config(length=5, sample="Q2.9", coefficient="Q4.15"), {"pack": True}),
        (Config(length=5), {"tlast": False}),
    ],
    ids=repr,
)
def test_other_cores_and_interfaces(config, interface):
    assert not assert_passes_on_time(config, interface, frames=160, simulator="icarus").skipped


def test_inline_tables():
    assert verify_core(
        Hardware(Config(length=6), inline_tables=True), 20, simulator="icarus"
    ).passed


@pytest.mark.parametrize("count", [1, 7, 70, 150])
def test_exactly_the_frames_asked_for_are_checked(count):
    report = verify_core(Hardware(Config(length=4)), count, simulator="icarus")
    assert (report.passed, report.frames) == (True, count)


def test_coverage_counts_only_what_was_sent():
    frames = np.array([[0.5, 1, -1, 0.25], [np.nan] * 4, [np.nan] * 4])
    report = verify_core(Hardware(Config(length=4)), frames, simulator="icarus")
    hits = {corner.name: corner.hits for corner in report.coverage}
    assert (hits["nothing missing"], hits["everything missing"], hits["frames back to back"]) == (
        1,
        2,
        2,
    )
    assert hits["a stalled output"] == hits["TLAST early"] == hits["the largest sum"] == 0
