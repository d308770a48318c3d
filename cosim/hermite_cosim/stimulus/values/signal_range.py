"""Frames in which a rebuilt sample reaches the end of its range, while no other value does."""

import numpy as np

from hermite_model import Config, FixedModel
from hermite_model.fixedpoint.formats import Flags, Reals
from hermite_model.frames import Frames
from hermite_model.golden.transform import basis_of
from hermite_model.methods import solver_size

from ..batch import Batch
from .frames import real_batch

_TRIES = 6
_CLIMBS = 5
_QUIET = 8


def at_range_ends(config: Config, count: int, rng: np.random.Generator) -> Batch:
    """Frames whose rebuilt signal peaks just inside its range or just outside, if any is found.

    Detection and least squares both scale with a frame. So this climbs among quiet frames to those
    whose signal stands furthest above their other values, and then turns them up.
    """
    reals, missing = _peaks_in_gaps(config, count * _TRIES, rng)
    for _ in range(_CLIMBS):
        reals = np.concatenate([reals, reals + rng.normal(size=reals.shape) * _peaks(reals) / 10])
        missing = np.concatenate([missing, missing])
        reals *= ~missing
        reals *= min(config.sample.highest, config.signal.highest) / _QUIET / _peaks(reals)
        signal, others = _shares_of_range(config, Frames(reals, missing))
        best = np.argsort(others / signal)[:count]
        reals, missing = reals[best], missing[best]
    margins = np.sign(rng.random(count) - 0.3) * 2 ** -rng.uniform(3, 12, count)
    gains = np.minimum((1 + margins) / signal[best], 0.999 / others[best])
    loud = real_batch(config, "", Frames(reals * gains[:, None], missing))
    return Batch.of(config, "a signal at the end of its range", loud.samples, missing)


def _peaks_in_gaps(config: Config, count: int, rng: np.random.Generator) -> tuple[Reals, Flags]:
    """A few orders that add up at one sample, with the highest samples missing."""
    inverse, shape = basis_of(config).inverse, (count, 1)
    there = inverse[rng.integers(config.length, size=count)] * rng.choice([-1, 1], shape)
    ranks = (-np.abs(there) * rng.uniform(0.3, 1, there.shape)).argsort().argsort()
    chosen = ranks < rng.integers(1, solver_size(config) + 1, shape)
    signals = (np.sign(there) * chosen * rng.uniform(0.6, 1, there.shape)) @ inverse.T
    return signals, (-np.abs(signals)).argsort().argsort() < rng.geometric(0.4, shape)


def _shares_of_range(config: Config, frames: Frames) -> tuple[Reals, Reals]:
    """How much of its range each frame's signal fills, and the most that any other value does."""
    model = FixedModel(config)
    result = model.solve_unjudged(model.run(frames), frames.missing)
    signal, *others = (
        _peaks(values)[:, 0] / fmt.highest
        for values, fmt in (
            (result.signal, config.signal),
            (frames.real, config.sample),
            (result.coefficients, config.coefficient),
            (result.amplitudes, config.amplitude),
        )
    )
    return signal, np.maximum.reduce(others)


def _peaks(values: Reals) -> Reals:
    return np.abs(values).max(axis=1, keepdims=True, initial=1e-30)
