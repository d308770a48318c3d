import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from sleepecg import get_toy_ecg

import reference
from hermite_hdl.cores.hardware import Hardware
from hermite_model import FixedModel, GoldenModel, train
from hermite_model.ecg import Recording, detect_beats, frame_beats
from hermite_model.frames import Frames
from priors import pulses, trained, with_losses

CONFIGS = {
    "nodes": {},
    "uniform": {"grid": "uniform", "length": 15, "orders": 8},
    "one order": {"length": 2, "orders": 1},
    "narrow": {"sample": "Q3.5", "basis": 9, "amplitude": "Q3.6", "solver": "Q10.16"},
    "wide": {"sample": "Q9.40", "basis": 50, "coefficient": "Q12.45"},
    "weak": {"length": 20, "orders": 16, "grid": "uniform", "solver": "Q10.30"},
}


def frames_for(config):
    frames = pulses(12, config.length, seed=1)
    frames[3] = np.sign(frames[3]) * 3.9
    return with_losses(frames)


@pytest.mark.parametrize("keys", CONFIGS.values(), ids=CONFIGS)
def test_fixed_model_equals_the_documented_arithmetic(keys):
    config = trained(**keys)
    frames = frames_for(config)
    result = FixedModel(config).reconstruct(frames)
    for row, frame in enumerate(frames):
        status, amplitudes, signal, misfit = reference.with_prior(config, frame)
        assert (result.status[row], result.misfit[row]) == (status, misfit)
        assert result.raw("signal")[row].tolist() == signal
        assert result.raw("amplitudes")[row].tolist() == [
            amplitudes.get(p, 0) for p in range(config.order_count)
        ]
    assert "ok" in result.status


@pytest.mark.parametrize("keys", CONFIGS.values(), ids=CONFIGS)
def test_signal_lies_within_the_derived_bound_of_the_golden_models(keys):
    config = trained(**keys)
    frames = with_losses(pulses(200, config.length, seed=2))
    fixed, golden = (model(config).reconstruct(frames) for model in (FixedModel, GoldenModel))
    core = Hardware(config, core="reconstructor").definition
    _, bound = core.float_outputs(fixed, Frames.of(frames, config.length))["signal"]
    ok = fixed.status == "ok"
    shares = np.abs(fixed.signal - golden.signal).max(axis=1)[ok] / bound[ok]
    assert 1e-4 < shares.max() <= 1


def test_golden_model_is_the_gaussian_posterior_and_misfit_its_chi_square():
    config = trained()
    prior, frames = config.prior, frames_for(config)
    psi = np.array(reference._functions_at_nodes(12), float)[:5].T
    covariance = prior.noise_variance * np.linalg.inv(prior.matrix)
    result = GoldenModel(config).reconstruct(frames)
    for row, frame in enumerate(frames):
        kept = ~np.isnan(frame)
        a, surprise = psi[kept], frame[kept] - psi[kept] @ prior.mean
        spread = a @ covariance @ a.T + prior.noise_variance * np.eye(kept.sum())
        weights = np.linalg.solve(spread, surprise)
        assert result.amplitudes[row] == pytest.approx(prior.mean + covariance @ a.T @ weights)
        assert result.misfit[row] == pytest.approx(surprise @ weights, abs=1e-9)


def test_misfit_is_about_the_count_of_samples_and_far_more_for_another_source():
    config = trained(length=30, orders=16, grid="uniform")
    usual, other = (
        FixedModel(config).reconstruct(pulses(50, 30, seed=3, width=width)).misfit
        for width in (1, 2.2)
    )
    assert 15 < np.median(usual) < 45
    assert other.min() > np.percentile(usual, 95)


def test_threshold_and_max_components_take_no_part():
    config, frames = trained(), with_losses(pulses(9, 12))
    other = config.replace(p_nn=0.5, max_components=1, threshold_floor=9, noise_rms=1)
    for model in (FixedModel, GoldenModel):
        assert (
            model(config).reconstruct(frames).signal == model(other).reconstruct(frames).signal
        ).all()


def test_one_frame_gives_results_without_a_frame_axis():
    result = FixedModel(trained(fill="gaps")).reconstruct(np.arange(12) / 8)
    assert (result.signal.tolist(), result.status) == ((np.arange(12) / 8).tolist(), "ok")
    assert np.ndim(result.misfit) == 0


def test_real_beats_that_lose_their_peak_come_back_far_better_than_by_a_spline():
    recording = Recording(*get_toy_ecg(), "MLII")
    beats = frame_beats(recording, detect_beats(recording), grid="uniform", scale=4.8).frames
    config = train(beats[:60], grid="uniform", scale=4.8, sample="Q4.8", fill="gaps").config
    whole, places = beats[60:120], np.arange(73)
    lost = np.abs(places - 36.5 - np.random.default_rng(0).integers(-10, 11, (60, 1))) < 7
    frames = np.where(lost, np.nan, whole)
    fixed = FixedModel(config).reconstruct(frames)
    spline = [CubicSpline(places[~m], x[~m])(places) for x, m in zip(whole, lost, strict=True)]

    def prd(signal):
        return np.median(np.linalg.norm(signal - whole, axis=1) / np.linalg.norm(whole, axis=1))

    assert set(fixed.status) <= {"ok", "doubtful"}
    assert prd(fixed.signal) == pytest.approx(
        prd(GoldenModel(config).reconstruct(frames).signal), 0.05
    )
    assert prd(fixed.signal) < prd(spline) / 2
