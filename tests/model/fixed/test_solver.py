import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import lstsq

import reference
from hermite_cosim.stimulus.values.solver import solver_frames
from hermite_model import Config, FixedModel, InputError
from hermite_model.basis import hermite_basis
from hermite_model.methods import solver_of
from hermite_model.methods.single import signal_error_bound
from hermite_model.signals import EXAMPLE_5, with_gaps
from strategies import configs, frames_for


def statuses_equal_to_reference(config, frames):
    result = FixedModel(config).reconstruct(frames)
    for i, frame in enumerate(frames):
        amplitudes = {p: result.raw("amplitudes")[i, p] for p in np.flatnonzero(result.support[i])}
        actual = result.status[i], amplitudes, result.raw("signal")[i].tolist()
        assert actual == reference.reconstruct(config, frame)
    return set(result.status)


@pytest.mark.filterwarnings("ignore::hermite_model.ClippingWarning")
@settings(max_examples=60)
@given(configs(), st.integers(0, 1000))
def test_solver_equals_exact_fractions_at_every_width(config, seed):
    assert statuses_equal_to_reference(config.replace(p_nn=0.5), frames_for(config, seed))


def test_every_status_is_decided_as_documented():
    config = Config(length=40, p_nn=0.01, max_components=8, amplitude="Q4.14")
    frames = [
        np.where(f.missing, np.nan, config.sample.real(f.samples))
        for f in solver_frames(config, np.random.default_rng(0))
    ]
    statuses = statuses_equal_to_reference(config, [*frames, np.zeros(40)])
    assert statuses == {"ok", "doubtful", "empty", "too-many", "ill-conditioned", "overflow"}


def test_example_5_is_rebuilt_to_80_decibels():
    signal = EXAMPLE_5.samples()
    result = FixedModel().reconstruct(
        with_gaps(np.tile(signal, (500, 1)), 135, np.random.default_rng(0))
    )
    found = result.support[:, list(EXAMPLE_5.orders)].all(axis=1)
    assert found.mean() > 0.85
    noise = np.sum((result.signal[found] - signal) ** 2, axis=1)
    assert np.median(10 * np.log10(signal @ signal / noise)) >= 80


@pytest.mark.parametrize("coefficient", ["Q12.18", "Q16.16", "Q24.15", "Q20.44"])
def test_spare_integer_bits_in_a_coefficient_cost_no_accuracy(coefficient):
    signal = EXAMPLE_5.samples()
    frame = with_gaps(signal[None], 170, np.random.default_rng(0))[0]
    noise = FixedModel(Config(coefficient=coefficient)).reconstruct(frame).signal - signal
    assert 10 * np.log10(signal @ signal / (noise @ noise)) >= 80


def test_small_signal_in_wide_samples_is_not_rounded_away():
    config, signal = Config(sample="Q3.29", coefficient="Q6.34"), EXAMPLE_5.samples() * 2**-16
    frame = with_gaps(signal[None], 170, np.random.default_rng(0))[0]
    noise = FixedModel(config).reconstruct(frame).signal - signal
    assert 10 * np.log10(signal @ signal / (noise @ noise)) >= 80


@pytest.mark.parametrize("length", [2, 23, 256, 257, 1024])
def test_amplitude_holds_the_coefficients_of_any_full_scale_frame(length):
    word = Config(length=length, coefficient="Q20.12").amplitude
    assert 4 * np.abs(hermite_basis(length).forward).sum(axis=1).max() < word.max_code * word.lsb


@pytest.mark.parametrize(
    "config", [Config(), Config(length=64, grid="uniform", solver="Q10.16")], ids=repr
)
def test_ok_is_never_garbage_with_long_gaps_and_neighbouring_low_orders(config):
    """The support is forced, so that the solver meets worse than the threshold lets through."""
    length, rng, solver = config.length, np.random.default_rng(0), solver_of(config)
    inverse, places = hermite_basis(length, config.scale).inverse, np.arange(length)
    support = places < rng.integers(1, 17, (1500, 1))
    frames = (rng.normal(0, 0.5, support.shape) * support) @ inverse.T + rng.normal(
        0, 0.01, support.shape
    )
    missing = np.abs(places - rng.normal(length / 2, 8, (1500, 1))) < rng.uniform(0, 20, (1500, 1))
    missing |= rng.random(missing.shape) < rng.uniform(0, 0.6, (1500, 1))
    codes = np.rint(frames * ~missing * 2**13).astype(int)
    _, signal, status = solver.solve(codes, missing, support, np.zeros(1500, bool))
    assert min(np.sum(status == "ok"), np.sum(status == "ill-conditioned")) > 200

    gain = 2.0**solver.gram_sum.fraction * solver.table_format.lsb**2
    for i in np.flatnonzero(status == "ok"):
        matrix, kept = inverse[~missing[i]][:, support[i]], frames[i, ~missing[i]]
        amplitudes, *_, singular = lstsq(matrix, kept)
        assert singular[-1] ** 2 > gain * 2**-9
        norms = np.linalg.norm(amplitudes), np.linalg.norm(matrix @ amplitudes - kept)
        error = config.signal.real(signal[i]) - inverse[:, support[i]] @ amplitudes
        assert np.abs(error).max() <= signal_error_bound(
            solver_of(config), *norms, support[i].sum()
        )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_components": 33}, "at most 32"),
        ({"solver": "Q9.24"}, "Q10.16"),
        ({"solver": "Q10.15"}, "Q10.16"),
    ],
)
def test_what_the_solver_cannot_take_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        FixedModel(Config(**settings)).reconstruct(np.zeros(200))
