"""`ok` means right: the statuses of both models, against the true signals."""

from functools import cache

import numpy as np
import pytest
from scipy.linalg import eigvalsh, lstsq
from sleepecg import get_toy_ecg

import reference
from hermite_cosim.cores import checks_of
from hermite_hdl.cores.hardware import Hardware
from hermite_model import Config, FixedModel, GoldenModel
from hermite_model.basis import hermite_basis
from hermite_model.ecg import Recording, detect_beats, frame_beats
from hermite_model.signals import EXAMPLE_5, with_gaps
from priors import pulses, trained

both_models = pytest.mark.parametrize("model", [GoldenModel, FixedModel])


def prd(signal, true):
    return 100 * np.linalg.norm(signal - true, axis=-1) / np.linalg.norm(true, axis=-1)


def assert_ok_means_right(model, config, true, frames):
    results = [model(config.replace(method=m)).reconstruct(frames) for m in ("single", "iterated")]
    errors = np.concatenate([prd(result.signal, true) for result in results])
    ok = np.concatenate([result.status == "ok" for result in results])
    assert min(np.sum(errors > 20), np.sum(errors < 5)) > 100
    assert ok[errors > 20].mean() <= 0.03
    assert ok[errors < 5].mean() >= 0.9
    assert ok[errors < 0.02].all()


@both_models
@pytest.mark.parametrize("noise", [0, 0.02])
def test_example_5(model, noise):
    rng, true = np.random.default_rng(0), np.tile(EXAMPLE_5.samples(), (25, 1))
    frames = [
        with_gaps(true + rng.normal(0, noise, true.shape), available, rng, burst)
        for available in (44, 56, 80, 108, 135)
        for burst in (1, 10)
    ]
    assert_ok_means_right(model, Config(noise_rms=noise), true[0], np.vstack(frames))


@cache
def real_beats():
    recording = Recording(*get_toy_ecg(), "MLII")
    return frame_beats(recording, detect_beats(recording), grid="uniform", scale=4.8).frames[:150]


@both_models
@pytest.mark.parametrize("noise", [0, 0.008])
def test_real_beats(model, noise):
    rng, beats = np.random.default_rng(0), real_beats()
    at_peak = np.abs(np.arange(73) - 36.5 - rng.integers(-10, 11, (len(beats), 1))) < 7
    frames = [
        with_gaps(beats, 66, rng),
        with_gaps(beats, 55, rng),
        np.where(at_peak, np.nan, beats),
    ]
    config = Config(length=73, grid="uniform", scale=4.8, noise_rms=noise)
    assert_ok_means_right(model, config, np.tile(beats, (3, 1)), np.vstack(frames))


@both_models
def test_orders_that_merely_pass_through_few_samples_are_not_ok(model):
    rng, config = np.random.default_rng(0), Config(length=32, method="iterated", residual=0.03)
    true = rng.uniform(0.5, 1, (200, 6)) @ hermite_basis(32).inverse[:, [1, 5, 8, 14, 22, 29]].T
    result = model(config).reconstruct(with_gaps(true, 8, rng))
    assert (prd(result.signal, true) > 20).all()
    assert np.mean(result.status == "ok") <= 0.03
    assert np.mean(result.doubt == "too few samples") > 0.5


def test_golden_model_doubts_by_the_documented_rule():
    rng, psi = np.random.default_rng(0), hermite_basis(40, 2.5).inverse
    frames = psi[:, 3] - psi[:, 8] + rng.normal(size=(300, 40)) * rng.uniform(0, 0.02, (300, 1))
    frames[:, 11:14] = frames[:, 30] = np.nan
    result = GoldenModel(Config(length=40, grid="uniform", scale=2.5)).reconstruct(frames)
    kept, expected = ~np.isnan(frames[0]), []
    for frame, support in zip(frames[:, kept], result.support, strict=True):
        columns = psi[kept][:, support]
        share = lstsq(columns, frame)[1] / (frame @ frame)
        expected.append(eigvalsh(columns.T @ columns)[0] < share * (32 + 2304 * 3 / 40))
    assert 0.1 < np.mean(expected) < 0.9
    assert result.status.tolist() == ["doubtful" if poor else "ok" for poor in expected]


@pytest.mark.filterwarnings("ignore::hermite_model.ClippingWarning")
@pytest.mark.parametrize(
    ("config", "solve"),
    [
        (Config(length=14, max_components=4, p_nn=0.01), reference.reconstruct),
        (Config(length=11, max_components=4, method="iterated", noise_rms=2e-4), reference.iterate),
        (trained(length=12, orders=4, fill="gaps"), reference.with_prior),
    ],
    ids=["single", "iterated", "prior"],
)
def test_fixed_model_equals_exact_fractions_on_both_sides_of_every_edge(config, solve):
    edges = checks_of(Hardware(config, core="reconstructor")).doubt_edges()
    batch = edges.frames(np.random.default_rng(0))
    assert set(batch.labels) >= set(edges.names)
    frames = np.where(batch.missing, np.nan, config.sample.real(batch.samples))
    statuses = FixedModel(config).reconstruct(frames).status
    assert statuses.tolist() == [solve(config, frame)[0] for frame in frames]


@both_models
def test_frame_that_reaches_a_rail_is_doubtful_but_keeps_its_samples(model):
    config = Config(length=24, sample="Q2.10")
    shape = hermite_basis(24).inverse[:, 2]
    frames = np.outer([2047 / 1024, 2046 / 1024, -2], shape / shape.max())
    frames[:, 0] = np.nan
    result = model(config).reconstruct(frames)
    assert result.status.tolist() == ["doubtful", "ok", "doubtful"]
    assert result.signal[:, 1:] == pytest.approx(frames[:, 1:], abs=2e-3)


def test_samples_past_the_default_format_are_no_reason_for_the_golden_model_to_doubt():
    frame = with_gaps(100 * EXAMPLE_5.samples()[None], 170, np.random.default_rng(0))
    assert GoldenModel().reconstruct(frame).status == "ok"


def test_frame_that_the_formats_round_away_is_not_ok():
    true = 0.3 * hermite_basis(24).inverse[:, 2]
    result = FixedModel(Config(length=24, amplitude="Q6.1")).reconstruct(np.r_[np.nan, true[1:]])
    assert (prd(result.signal, true) > 20, result.status) == (True, "doubtful")


@both_models
def test_prior_doubts_a_frame_of_another_kind_and_one_that_it_must_invent(model):
    config = trained(length=30, orders=16, grid="uniform")
    frames = np.vstack([pulses(2, 30, seed=3), pulses(1, 30, width=2.2)])
    frames[:, 13:16] = frames[1, 7:] = np.nan
    assert model(config).reconstruct(frames).doubt.tolist() == ["", "too few samples", "a poor fit"]


@both_models
def test_whole_frame_that_is_passed_on_is_ok_however_poor_its_fit(model):
    frame = np.random.default_rng(0).uniform(-1, 1, 24)
    config = Config(length=24, method="iterated", max_components=2)
    assert model(config).reconstruct(frame).status == "doubtful"
    assert model(config.replace(fill="gaps")).reconstruct(frame).status == "ok"
