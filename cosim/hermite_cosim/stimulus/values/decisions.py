"""Frames on both sides of whatever a reconstructor decides: its status, and its support.

A low bit of a ratio, a bound or a pivot shows only where it tips such a decision. Bisection finds
those places without knowing which comparison makes them.
"""

import numpy as np

from hermite_model import Config, FixedModel
from hermite_model.fixedpoint.formats import Codes, Flags
from hermite_model.fixedpoint.integers import integers
from hermite_model.frames import Frames

from ..batch import Batch
from .frames import sample_codes
from .solver import solvable

_MOST_HALVINGS = 20


def around_decisions(config: Config, count: int, rng: np.random.Generator) -> Batch:
    """That many pairs of frames that hardly differ, and that come out in different ways.

    Each lies between a sparse signal and the same with noise. A pair whose two ends come out alike
    is sent all the same.
    """
    model = FixedModel(config)
    clean = solvable(config, count, rng)
    missing = clean.missing
    peaks = np.abs(clean.reals).max(axis=1, keepdims=True) + config.sample.lsb
    noise = rng.normal(size=missing.shape) * peaks * 2 ** rng.uniform(-4, 1, (count, 1))
    # The support often changes first, so half of the pairs look past it, at the status alone.
    heeds_support = rng.random((count, 1)) < 0.5

    def samples(shares: np.ndarray) -> Codes:
        codes = sample_codes(config, clean.reals + shares * noise)
        return integers(np.where(missing, 0, codes), config.sample.width)

    def decisions(shares: np.ndarray) -> tuple[np.ndarray, Flags]:
        found = model.run(Frames(samples(shares), missing, config.sample))
        result = model.rebuild(found, missing)
        return result.status, result.support & heeds_support

    low, high = np.zeros((count, 1)), np.ones((count, 1))
    first_status, first_support = decisions(low)
    for _ in range(min(config.sample.width + 2, _MOST_HALVINGS)):
        middle = (low + high) / 2
        status, support = decisions(middle)
        is_alike = ((status == first_status) & (support == first_support).all(axis=1))[:, None]
        low = np.where(is_alike, middle, low)
        high = np.where(is_alike, high, middle)
    label = "beside a change of status or support"
    return Batch.interleaved(
        [Batch.of(config, label, samples(end), missing) for end in (low, high)]
    )
