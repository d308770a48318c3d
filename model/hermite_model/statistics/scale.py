"""The uniform grid's scale at which a few components describe some frames best."""

from typing import NamedTuple

import numpy as np

from ..advice import evenly_spaced
from ..basis.uniform import default_scale
from ..fixedpoint.formats import Reals

_MOST_FRAMES = 512
_ORDERS = 48
_COMPONENTS = 16
# Eight to the octave, just inside the range that the uniform grid allows.
_STEPS = 2 ** (np.arange(-7, 8) / 8)


class SparsestScale(NamedTuple):
    """The best of the scales that a length allows."""

    scale: float
    other_length: str | None = None
    """``shorter`` or ``longer``, if it lies at an end of those: such frames may do better."""


def sparsest_scale(frames: Reals) -> SparsestScale:
    """Try each scale on frames that have no gap and are not all 0."""
    default = default_scale(frames.shape[1])
    # The scales nearest to the default come first, so that they win a tie.
    steps = sorted(_STEPS, key=lambda step: abs(step - 1))
    scales = [float(f"{default * step:.3g}") for step in steps]
    if not len(frames):
        return SparsestScale(scales[0])
    some = evenly_spaced(frames, _MOST_FRAMES)
    best = min(scales, key=lambda scale: _log_residual(some, scale))
    ends = {min(scales): "shorter", max(scales): "longer"}
    return SparsestScale(best, ends.get(best))


def _log_residual(frames: Reals, scale: float) -> float:
    """The mean logarithm of the energy that the largest 1, 2 … 16 components leave."""
    length = frames.shape[1]
    t = (np.arange(length) - (length - 1) / 2) / scale
    # The exact table takes seconds at long lengths, and only its low orders matter here.
    functions = np.polynomial.hermite.hermvander(t, min(length, _ORDERS) - 1)
    columns = np.linalg.qr(functions * np.exp(-t * t / 2)[:, None]).Q
    shares = (frames / np.linalg.norm(frames, axis=1, keepdims=True) @ columns) ** 2
    kept = np.sort(shares, axis=1)[:, ::-1][:, :_COMPONENTS].cumsum(axis=1)
    return float(np.log(np.maximum(1 - kept, 1e-12)).mean())
