"""Losses as they happen: in bursts, at a converter's rails, and planned from a user's frames."""

import numpy as np
import pytest

from hermite_model import Config, GoldenModel
from hermite_model.basis import hermite_basis
from hermite_model.signals import with_gaps


@pytest.mark.parametrize("burst", [2, 4, 5])
def test_bursts_lose_the_same_count_in_whole_runs_anywhere_in_the_frame(burst):
    lost = np.isnan(with_gaps(np.ones((500, 40)), 20, np.random.default_rng(0), burst))
    assert (lost.sum(axis=1) == 20).all()
    edges = np.diff(np.pad(lost, ((0, 0), (1, 1))).astype(int)).ravel()
    runs = np.flatnonzero(edges == -1) - np.flatnonzero(edges == 1)
    assert not (runs % burst).any()
    assert 0 < lost.mean(axis=0).min() <= lost.mean(axis=0).max() < 1


def test_plan_from_frames_holds_on_other_losses_and_bursts_need_more(hermite):
    rng = np.random.default_rng(0)
    frames = rng.uniform(0.5, 1, (50, 3)) @ hermite_basis(32).inverse[:, [1, 4, 9]].T
    np.save("mine.npy", frames)
    flags = "plan --input mine.npy --method iterated --target 0.05 --trials 400 --json --burst"
    plans = [hermite(*flags.split(), burst).json for burst in (1, 8)]
    scattered, bursts = (plan["simulation"]["samples_needed_to_rebuild"] for plan in plans)
    assert plans[0]["components"] == [3] * 50
    assert scattered < bursts
    whole = np.tile(frames, (40, 1))

    def missed(available):
        model = GoldenModel(Config(length=32, method="iterated"))
        error = model.reconstruct(with_gaps(whole, available, rng)).signal - whole
        return np.mean(np.sum(error**2, axis=1) > 0.01 * np.sum(whole**2, axis=1))

    # A share of 5% in 400 trials is good to 3.3 points, at three standard errors.
    assert missed(scattered) < 0.05 + 0.033 < missed(scattered - 4)
