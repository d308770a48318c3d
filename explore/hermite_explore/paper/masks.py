"""Sample variances over random masks, for many sums at once."""

import numpy as np

from hermite_model.fixedpoint.formats import Reals


class Masks:
    """Random masks of available samples, one for each trial, at any M_A.

    Each trial has a random order of the samples, and its mask keeps the first M_A of it.
    """

    def __init__(self, length: int, trials: int, seed: int) -> None:
        places = np.broadcast_to(np.arange(length, dtype=np.int16), (trials, length))
        self._ranks = np.random.default_rng(seed).permuted(places, axis=1)

    def moments(self, available: int) -> tuple[Reals, Reals]:
        """The sample mean and covariance of the masks that keep ``available`` samples."""
        # The counts are whole numbers far under 2²⁴, so float32 is exact.
        kept, trials = (self._ranks < available).astype(np.float32), len(self._ranks)
        pairs = (kept.T @ kept).astype(float)
        mean = pairs.diagonal() / trials
        return mean, (pairs - trials * np.outer(mean, mean)) / (trials - 1)


def sample_variances(terms: Reals, covariance: Reals) -> Reals:
    """For each row of ``terms``, the variance over the trials of its sum at the kept samples.

    This is what summing trial by trial gives, with the trials visited once for all the rows.
    """
    return np.einsum("pm,pm->p", terms @ covariance, terms)
