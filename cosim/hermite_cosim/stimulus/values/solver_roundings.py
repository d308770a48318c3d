"""Frames in which a wrong rounding inside the solver reaches the ports. Few frames show one."""

from collections.abc import Iterator

import numpy as np

from hermite_model import Config, FixedModel, Format, Rounding
from hermite_model.fixed.solver import Solver
from hermite_model.frames import Frames
from hermite_model.golden.transform import basis_of
from hermite_model.methods import solver_of

from .frames import Frame, from_reals

_BATCH_SAMPLES = 1 << 17
_MOST_IN_A_BATCH = 2048
_BATCHES = 8
_ORDERS = 4

# The format that is rounded from, and the likeliest wrong rounding there that is hard to see.
_WRONG_ROUNDINGS = {
    "the normal equations' rounding": ("gram_sum", Rounding.FLOOR),
    "the right side's rounding": ("sample_sum", Rounding.FLOOR),
    "the solver's rounding": ("dot", Rounding.FLOOR),
    "a tie in an amplitude": ("solution", Rounding.HALF_UP),
    "a tie in a rebuilt sample": ("signal_sum", Rounding.HALF_UP),
}


class _MisroundingSolver(Solver):
    def __init__(self, config: Config, source: str, mode: Rounding) -> None:
        right = solver_of(config)
        super().__init__(config, right.size, right.pivot_bits)
        self._source, self._mode = getattr(self, source), mode

    def rounding(self, source: Format) -> Rounding:
        return self._mode if source is self._source else super().rounding(source)


def rounding_sensitive_frames(config: Config, rng: np.random.Generator) -> Iterator[Frame]:
    """One for each wrong rounding, as far as a bounded search among sparse signals finds it."""
    model, length = FixedModel(config), config.length
    inverse = basis_of(config).inverse
    sought = {
        label: _MisroundingSolver(config, *fault) for label, fault in _WRONG_ROUNDINGS.items()
    }
    count = min(_BATCH_SAMPLES // length, _MOST_IN_A_BATCH)
    for _ in range(_BATCHES):
        shape = count, min(_ORDERS, solver_of(config).size)
        amplitudes = rng.choice([-1, 1], shape) * rng.uniform(0.7, 1, shape)
        frames = np.einsum(
            "nk,nkm->nm", amplitudes, inverse.T[rng.integers(config.order_count, size=shape)]
        )
        reach = max(
            np.abs(frames).max() / config.sample.highest,
            2 / config.coefficient.highest,
        )
        frames /= reach
        frames[np.arange(count), rng.integers(length, size=count)] = np.nan
        batch = Frames.of(frames, length)
        found = model.run(batch)
        problem = found.raw("samples"), batch.missing, found.detected, found.overflow
        _, right, _ = solver_of(config).solve(*problem)
        for label, wrong in list(sought.items()):
            for row in np.flatnonzero((wrong.solve(*problem)[1] != right).any(axis=1))[:1]:
                del sought[label]
                yield from_reals(config, label, frames[row])
        if not sought:
            return
