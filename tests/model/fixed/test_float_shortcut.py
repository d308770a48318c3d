import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reference
from hermite_cosim.stimulus.values.exact_sums import samples_for_sum
from hermite_model import Config, FixedModel, Rounding
from hermite_model.basis.tables import rounded_table
from strategies import configs, frames_for

SIGNALS = ("samples", "coefficients", "sigma", "kappa", "threshold")
FLAGS = ("detected", "available", "overflow", "clipped", "sigma_saturated")


class StepByStep(FixedModel):
    """A subclass never takes the shortcut."""


def everything(result):
    codes = [result.raw(signal).tolist() for signal in SIGNALS]
    return codes + [getattr(result, name).tolist() for name in FLAGS]


@pytest.mark.filterwarnings("ignore::hermite_model.ClippingWarning")
@settings(max_examples=200)
@given(configs(), st.integers(0, 1000), st.sampled_from([0.5, 1, 1.5]))
def test_shortcut_equals_the_integer_steps(config, seed, gain):
    frames = gain * frames_for(config, seed)
    assert everything(FixedModel(config).detect(frames)) == everything(
        StepByStep(config).detect(frames)
    )


@pytest.mark.parametrize("rounding", Rounding)
@pytest.mark.parametrize("length", [31, 64])
def test_sums_within_one_of_a_roundings_edge_are_exact(rounding, length):
    """These sums have over 53 bits, so float64 alone would put half of them on the wrong side."""
    config = Config(length=length, sample="Q3.29", basis=32, rounding=rounding)
    table, rng = rounded_table(length, config.basis).astype(object), np.random.default_rng(0)
    lsb = 1 << config.sample.fraction + config.basis.fraction - config.coefficient.fraction
    edge = lsb // 2 if rounding.worst_error == 0.5 else 0
    for side in (-1, 1) * 10:
        row, start = table[rng.integers(length)], rng.integers(-(2**30), 2**30, length)
        target = int(row @ start) // lsb * lsb + edge + side
        samples = samples_for_sum(start, row, target, config.sample, rng)
        assert row @ samples == target
        frame = config.sample.real(samples)
        expected = reference.detect(config, frame)[0]
        assert FixedModel(config).detect(frame).raw("coefficients").tolist() == expected


def test_sigma_that_float64_cannot_decide_is_exact():
    config = Config(length=8, sample="Q3.29", basis=32, coefficient="Q6.40", sigma="UQ6.50")
    frames = frames_for(config, 0, count=40)
    expected = [reference.detect(config, frame)[1] for frame in frames]
    assert FixedModel(config).detect(frames).raw("sigma").tolist() == expected
