import numpy as np
import pytest

from hermite_model import Config, GoldenModel, InputError
from hermite_model.basis import hermite_basis
from hermite_model.signals import EXAMPLE_5, with_gaps

SIGNAL = EXAMPLE_5.samples()


def recovered(available, count, method):
    frames = with_gaps(np.tile(SIGNAL, (count, 1)), available, np.random.default_rng(0))
    result = GoldenModel().reconstruct(frames, method=method)
    exact = np.abs(result.signal - SIGNAL).max(axis=1) < 1e-9
    assert method == "single" or (result.support[exact].sum(axis=1) == 8).all()
    return exact.mean()


def test_example_5_is_recovered_from_56_samples_where_one_pass_needs_150():
    assert recovered(56, 5000, "iterated") >= 0.99
    assert recovered(56, 200, "single") == 0
    assert recovered(135, 1000, "single") < 0.95 < recovered(150, 1000, "single")


def test_it_stops_at_the_residual_or_at_the_largest_support():
    frame = with_gaps(
        hermite_basis(64).inverse @ 0.5 ** np.arange(64), 56, np.random.default_rng(0)
    )
    kept = ~np.isnan(frame)
    capped = GoldenModel(Config(length=64, max_components=5)).reconstruct(frame, method="iterated")
    assert (np.flatnonzero(capped.support).tolist(), capped.status) == ([0, 1, 2, 3, 4], "ok")
    early = GoldenModel(Config(length=64)).reconstruct(frame, method="iterated", residual=0.05)
    assert early.support.sum() < 8
    assert np.linalg.norm((early.signal - frame)[kept]) <= 0.05 * np.linalg.norm(frame[kept])


def test_hopeless_frames_do_not_stop_the_batch():
    rng, orders = np.random.default_rng(0), np.arange(200)
    frames = [
        [np.nan] * 200,
        [0] * 200,
        with_gaps(SIGNAL, 1, rng),
        np.where(orders < 9, 1, np.nan),
        SIGNAL,
    ]
    result = GoldenModel().reconstruct(frames, method="iterated")
    assert result.status[[0, 1, 4]].tolist() == ["empty", "empty", "ok"]
    assert np.isfinite(result.signal).all()
    assert (result.support.sum(axis=1) <= result.available).all()
    assert result.signal[4] == pytest.approx(SIGNAL)


@pytest.mark.parametrize("options", [{"method": "omp"}, {"residual": 1}, {"residual": np.nan}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        GoldenModel().reconstruct(SIGNAL, **options)
