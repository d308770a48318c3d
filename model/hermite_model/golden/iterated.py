"""The iterated method, our extension: steps 2 to 9, repeated on the residual."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..basis import Basis
from ..fixedpoint.formats import Flags, Reals
from .inverse import inverse
from .sigma import norms
from .solver import least_squares

DEFAULT_RESIDUAL = 1e-10
# An amplitude this far under the largest belongs to a false detection.
_NEGLIGIBLE = 1e-8

Pass = Callable[[Reals, Flags], tuple[Reals, Flags]]
"""One pass of detection: from samples and their gaps, to coefficients and which are above T."""


def iterate(
    basis: Basis, samples: Reals, missing: Flags, detect: Pass, residual: float, most: int
) -> tuple[Flags, Reals, NDArray[np.str_]]:
    """Detect and solve on the residual r, until ‖r‖ ≤ ``residual`` ‖y‖ or at ``most`` orders.

    Returns the support, the amplitudes and the status of each frame.
    """
    support = np.zeros(samples.shape, bool)
    amplitudes, status = least_squares(basis, samples, missing, support)
    rest, enough = samples.copy(), residual * norms(samples)
    room = np.minimum(most, (~missing).sum(axis=1))
    while len(rows := np.flatnonzero((norms(rest) > enough) & (support.sum(axis=1) < room))):
        coefficients, above = detect(rest[rows], missing[rows])
        found, gaps = support[rows], missing[rows]
        ranks = np.where(found, np.inf, -np.abs(coefficients)).argsort(kind="stable").argsort()
        count = np.clip((above & ~found).sum(axis=1), 1, room[rows] - found.sum(axis=1))
        support[rows] |= ranks < count[:, None]
        amplitudes[rows], status[rows] = least_squares(basis, samples[rows], gaps, support[rows])
        rest[rows] = (samples[rows] - inverse(basis, amplitudes[rows])) * ~gaps

    sizes = np.abs(amplitudes)
    support &= sizes >= _NEGLIGIBLE * sizes.max(axis=1, keepdims=True)
    return support, amplitudes * support, status
