import gc

import numpy as np
import pytest

import reference
from hermite_hdl import Detector
from hermite_model import Config, InputError
from strategies import frames_for
from support import simulate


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


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_length_past_the_limit_is_refused():
    with pytest.raises(InputError, match="at most 1024"):
        Detector(Config(length=1025))
    gc.collect()
