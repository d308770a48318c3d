import gc

import numpy as np
import pytest

import reference
from hermite_hdl import Detector
from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.export.verilog import verilog_files
from hermite_model import Config, InputError
from strategies import frames_for
from support import simulate, verify_core


def test_component_runs_in_amaranths_simulator():
    config = Config(length=7, lanes=3)
    detector, frames, words = Detector(config), frames_for(config, 0, count=4), []

    async def send(ctx):
        ctx.set(detector.input.valid, 1)
        for index, value in enumerate(frames.ravel()):
            sample = round(np.nan_to_num(value, nan=1) * 2**13)
            last = index % 7 == 6
            ctx.set(
                detector.input.p, {"sample": sample, "missing": int(np.isnan(value)), "last": last}
            )
            await ctx.tick().until(detector.input.ready)
        ctx.set(detector.input.valid, 0)

    async def receive(ctx):
        ctx.set(detector.output.ready, 1)
        while len(words) < frames.size:
            (word,) = await ctx.tick().sample(detector.output.p).until(detector.output.valid)
            words.append((word.order, word.coefficient, word.threshold, word.detected))

    simulate(detector, send, receive)
    results = [reference.detect(config, frame) for frame in frames]
    assert words == [(p, c[p], level, hit[p]) for c, _, level, hit, _ in results for p in range(7)]


@pytest.mark.parametrize(
    "keys", [{}, {"coefficient": "Q8.56", "noise_rms": 0.1, "kappa": "UQ3.40"}]
)
def test_with_enough_lanes_every_length_takes_a_sample_a_clock(keys):
    for length in range(16, 70):
        config = Config(length=length, lanes=(length + 1) // 2, **keys)
        assert Hardware(config).definition.cycles_per_frame(config) == length


@pytest.mark.parametrize(
    "keys",
    [
        {"length": 17, "lanes": 9},
        pytest.param({"length": 16, "runtime_threshold": True}, marks=pytest.mark.long),
        pytest.param({"length": 21, "lanes": 7, "highest_order": 10}, marks=pytest.mark.long),
    ],
)
def test_full_rate_is_measured_with_the_same_bits(keys):
    hardware = Hardware(Config(**keys))
    report = verify_core(hardware, 2000)
    assert report.passed, report.problems
    assert report.cycles_per_frame == keys["length"]
    assert report.latency == hardware.component().latency


def test_few_lanes_keep_one_threshold_and_more_lanes_are_named_as_idle():
    assert "u_unit" not in "".join(verilog_files(Hardware(Config(length=32, lanes=8))).values())
    assert Hardware(Config(length=32, lanes=15)).fewer_lanes_as_fast() == 11
    assert Hardware(Config(length=32, lanes=16)).fewer_lanes_as_fast() is None


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_length_past_the_limit_is_refused():
    with pytest.raises(InputError, match="at most 1024"):
        Detector(Config(length=1025))
    gc.collect()
