"""The iterated method, the largest orders, fewer orders and filled gaps, in both models."""

import numpy as np
import pytest
from scipy.linalg import lstsq

import reference
from hermite_cosim.stimulus.values.solver import solver_frames
from hermite_model import Config, FixedModel, GoldenModel, InputError
from hermite_model.basis import hermite_basis
from hermite_model.methods.iterated import Stop
from hermite_model.signals import EXAMPLE_5, with_gaps

pytestmark = pytest.mark.filterwarnings("ignore::hermite_model.ClippingWarning")

SMALL = Config(length=14, max_components=6, sample="Q3.9", basis=14, coefficient="Q4.10")


def corner_frames(config):
    frames = [
        *solver_frames(config, np.random.default_rng(0), with_stops=config.method == "iterated")
    ]
    reals = [np.where(f.missing, np.nan, config.sample.real(f.samples)) for f in frames]
    return np.array([*reals, np.zeros(config.length), np.full(config.length, np.nan)])


@pytest.mark.parametrize(
    "keys", [{}, {"highest_order": 9, "residual": 0.05}, {"highest_order": 7, "grid": "uniform"}]
)
def test_passes_equal_exact_fractions_at_every_way_to_stop(keys):
    config = SMALL.replace(method="iterated", **keys)
    frames = corner_frames(config)
    result = FixedModel(config).reconstruct(frames)
    assert set(result.stop) == set(Stop)
    for row, frame in enumerate(frames):
        amplitudes = {
            p: result.raw("amplitudes")[row, p] for p in np.flatnonzero(result.support[row])
        }
        found = result.status[row], amplitudes, result.raw("signal")[row].tolist()
        figures = result.passes[row], result.residual_energy[row]
        assert (*found, *figures) == reference.iterate(config, frame)


def test_largest_orders_are_kept_and_available_samples_pass_whatever_the_status():
    config = SMALL.replace(excess="largest", max_components=3, p_nn=0.01)
    frames = corner_frames(config)
    result = FixedModel(config).reconstruct(frames)
    assert (result.detected.sum(axis=1) > 3).any()
    rebuilt = np.array([reference.reconstruct(config, frame)[2] for frame in frames], float)
    assert (result.raw("signal") == rebuilt).all()
    filled = FixedModel(config.replace(fill="gaps")).reconstruct(frames).signal
    assert (filled == np.where(np.isnan(frames), rebuilt * config.signal.lsb, frames)).all()


def test_golden_model_with_fewer_orders_keeps_sigma_and_solves_on_the_largest():
    frame = np.random.default_rng(1).normal(size=14) + 9 * hermite_basis(14).inverse[:, :4].sum(1)
    frame[3] = np.nan
    whole = GoldenModel(Config(length=14)).detect(frame)
    config = Config(length=14, highest_order=8, max_components=2, excess="largest")
    result = GoldenModel(config).reconstruct(frame)
    assert result.sigma == pytest.approx(whole.sigma)
    assert result.kappa == pytest.approx(float(reference.kappa(9, 0.99)))
    orders = np.sort(np.argsort(-np.abs(whole.coefficients[:9]))[:2])
    columns, kept = hermite_basis(14).inverse[:, orders], ~np.isnan(frame)
    assert result.signal == pytest.approx(columns @ lstsq(columns[kept], frame[kept])[0])


def test_example_5_is_recovered_from_56_samples():
    config = Config(method="iterated")
    signal = EXAMPLE_5.samples(config)
    frames = with_gaps(np.tile(signal, (1000, 1)), 56, np.random.default_rng(0))
    errors = np.sum((FixedModel(config).reconstruct(frames).signal - signal) ** 2, axis=1)
    assert np.mean(errors <= 1e-6 * np.sum(signal**2)) >= 0.99


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"highest_order": 14}, "highest_order: at most 13"),
        ({"highest_order": 2, "lanes": 4}, "lanes: at most 3"),
        ({"solver_lanes": 7}, "solver_lanes: at most 6"),
        ({"fill": "gaps", "signal": "Q4.8"}, "must hold all of Q3.9"),
    ],
)
def test_keys_that_cannot_work_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        SMALL.replace(**keys)


def test_datapath_with_a_sum_of_squares_needs_all_orders(tmp_path):
    (tmp_path / "d.toml").write_text('version = 1\nsquare = {format = "UQ8.8"}')
    with pytest.raises(InputError, match="leave out square and energy"):
        FixedModel(SMALL.replace(highest_order=5), tmp_path / "d.toml")
