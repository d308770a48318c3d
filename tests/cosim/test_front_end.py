"""Cores that take an endless stream, and the detector's sparse output."""

import gc
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

import reference
from hermite_cosim import verify
from hermite_cosim.design.sources import generated_design
from hermite_cosim.runs import Bench, Run, RunSettings
from hermite_cosim.simulators import SIMULATORS
from hermite_hdl import Detector, TriggeredCore
from hermite_hdl.cores.hardware import Hardware
from hermite_model import Config, InputError
from support import simulate, verify_core

SMALL = Config(length=10, lanes=2, sample="Q1.8", basis=9, coefficient="Q4.8", trigger=0.05)


def test_default_run_reaches_every_corner_of_a_stream_and_proves_the_core_behind():
    verdict = verify(SMALL, sparse=True, pack=True)
    assert verdict.passed, verdict.problems
    assert all(cross.tried == cross.cells for cross in verdict.crosses)
    names = [each.name for each in verdict.coverage]
    of_pulses = verdict.coverage[names.index("a pulse one LSB past the trigger") :]
    assert len(of_pulses) == 14
    assert all(each.hits for each in of_pulses)
    assert verdict.lost_pulses > 1024
    component = verdict.hardware.component()
    assert verdict.cycles_per_frame == component.cycles_per_frame
    assert verdict.worst_latency == component.latency
    assert verdict.core_alone.passed
    assert verdict.to_dict()["config"]["trigger"] == 0.05


@pytest.mark.parametrize(
    ("core", "keys"),
    [
        ("transform", {"length": 9, "trigger": -0.3, "baseline_samples": 0}),
        pytest.param("detector", {"runtime_threshold": True}, marks=pytest.mark.long),
        ("reconstructor", {"max_components": 2, "baseline_samples": 4}),
    ],
)
def test_other_cores_pass_behind_it(core, keys):
    report = verify_core(Hardware(SMALL.replace(**keys), core=core), 1200)
    assert report.passed, report.problems
    assert report.frames == 1200
    assert report.lost_pulses


def test_both_players_wait_alike_for_a_core_to_drain():
    hardware = Hardware(SMALL.replace(length=8), core="transform")
    cycles = []
    for hosts_player in (True, False):
        icarus = replace(SIMULATORS["icarus"], hosts_player=hosts_player)
        with (
            patch.dict(SIMULATORS, icarus=icarus),
            generated_design(hardware) as design,
            Bench.of(hardware, design, "icarus") as bench,
        ):
            run = Run(bench, RunSettings(frames=180))
            outcomes = [outcome for _, outcome in run.outcomes()]
        assert run.report.passed, run.report.problems
        assert any(outcome.batch.stream.may_lose for outcome in outcomes[:-1])
        cycles.append([each.recording.outputs["output"].cycles.tolist() for each in outcomes])
    assert cycles[0] == cycles[1]


def words_of(config, codes, *, ready_from=0, **options):
    """Send a sample in every cycle, and give the words that come out."""
    core = TriggeredCore(config, Detector(config.framed, tlast=False, **options))
    words = []

    async def testbench(ctx):
        ctx.set(core.input.valid, 1)
        for cycle, code in enumerate(codes):
            ctx.set(core.input.payload.sample, code)
            ctx.set(core.output.ready, cycle >= ready_from)
            *_, valid, word = await ctx.tick().sample(core.output.valid, core.output.p)
            if valid and cycle >= ready_from:
                words.append(word)

    simulate(core, testbench)
    return words


def pulse_train(count, period, tail):
    codes = np.full(40 + count * period + tail, -20)
    codes[40 : 40 + count * period : period] = 60 + np.arange(count)
    return codes.tolist()


def test_full_rate_detector_loses_none_of_frames_back_to_back():
    config = SMALL.replace(length=16, lanes=8)
    codes = pulse_train(30, period=16, tail=150)
    ends = [word for word in words_of(config, codes) if word.last]
    assert [(word.time, word.baseline) for word in ends] == reference.pulses(config, codes)
    assert {word.lost for word in ends} == {0}


def test_pulses_with_no_room_are_counted_and_spoil_no_frame():
    codes = pulse_train(24, period=12, tail=900) + pulse_train(1, period=1, tail=150)
    times = [time for time, _ in reference.pulses(SMALL, codes)]
    frames = {}
    for word in words_of(SMALL, codes, ready_from=400, sparse=True):
        frames.setdefault((word.time, word.lost), []).append((word.order, word.coefficient))
    assert 4 < len(frames) < len(times)
    assert [time for time, _ in frames] == [times[n + lost] for n, (_, lost) in enumerate(frames)]
    assert list(frames)[-1] == (times[-1], len(times) - len(frames))
    for (time, _), words in frames.items():
        frame = (np.array(codes[time - 5 : time + 5]) + 20) / 256
        coefficients, _, _, detected, _ = reference.detect(SMALL.framed, frame)
        assert words == [(order, coefficients[order]) for order in np.flatnonzero(detected)]


def test_sparse_frame_with_no_order_is_one_empty_word():
    (word,) = words_of(SMALL.replace(threshold_floor=4), pulse_train(1, 1, 150), sparse=True)
    assert (word.detected, word.order, word.coefficient, word.last, word.time) == (0, 0, 0, 1, 40)


def test_sparse_output_passes_under_the_crosses_of_frames():
    hardware = Hardware(SMALL.replace(trigger=None), sparse=True)
    report = verify_core(hardware, 3000)
    assert report.passed, report.problems
    assert report.worst_latency == hardware.component().latency


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_plain_component_refuses_a_trigger():
    with pytest.raises(InputError, match="TriggeredCore"):
        Detector(SMALL)
    gc.collect()
