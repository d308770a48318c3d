"""Finding and removing a frame's constant offset, which is not sparse in the Hermite basis."""

import numpy as np

from .basis import hermite_basis
from .config import Config
from .fixedpoint.formats import Reals
from .frames import Frames

# A coefficient under this is 0 but for rounding.
_TINY = 1e-12


def offsets(frames: Reals, config: Config) -> Reals:
    """Find each frame's offset: the constant whose removal leaves the least Σ |c[p]|.

    The mean would not do: a pulse such as ψ_0 has one, and is no longer sparse without it.
    """
    forward = hermite_basis(config.length, config.scale).forward
    found = []
    for _, block in Frames.of(frames, config.length).blocks():
        signal = block.real @ forward.T  # c
        unit = ~block.missing @ forward.T  # u, the coefficients of an offset of 1
        # Σ |c − b u| is least at the median of c / u, weighted by |u|.
        ratios = np.divide(signal, unit, out=np.zeros_like(signal), where=np.abs(unit) > _TINY)
        order = ratios.argsort(axis=1)
        weights = np.take_along_axis(np.abs(unit), order, axis=1).cumsum(axis=1)
        middle = (weights >= weights[:, -1:] / 2).argmax(axis=1)
        rows = np.arange(len(ratios))
        found.append(ratios[rows, order[rows, middle]])
    return np.concatenate(found)


def without_offset(frames: Reals, config: Config) -> Reals:
    """Subtract from each frame of the shape (n, M) its own offset."""
    return frames - offsets(frames, config)[:, None]
