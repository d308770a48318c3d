"""The iterated method, our extension: steps 2 to 9, repeated on the residual."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..basis import Basis
from ..fixedpoint.formats import Codes, Flags, Reals
from .inverse import inverse
from .sigma import norms
from .solver import least_squares
from .support import with_largest

DEFAULT_RESIDUAL = 1e-10
# An amplitude this far under the largest belongs to a false detection.
_NEGLIGIBLE = 1e-8

Pass = Callable[[Reals, Flags], tuple[Reals, Flags]]
"""One pass of detection: from samples and their gaps, to coefficients and which are above T."""


def iterate(
    basis: Basis, samples: Reals, missing: Flags, detect: Pass, residual: float, room: Codes
) -> tuple[Flags, Reals, NDArray[np.str_]]:
    """Detect and solve on the residual r, until ‖r‖ ≤ ``residual`` ‖y‖ or at ``room`` orders.

    Returns the support, the amplitudes and the status of each frame.
    """
    support = np.zeros((len(samples), len(basis.forward)), bool)
    amplitudes, status = least_squares(basis, samples, missing, support)
    rest, enough = samples.copy(), residual * norms(samples)
    while len(rows := np.flatnonzero((norms(rest) > enough) & (support.sum(axis=1) < room))):
        coefficients, above = detect(rest[rows], missing[rows])
        gaps = missing[rows]
        support[rows] = with_largest(support[rows], coefficients, above, room[rows])
        amplitudes[rows], status[rows] = least_squares(basis, samples[rows], gaps, support[rows])
        rest[rows] = (samples[rows] - inverse(basis, amplitudes[rows])) * ~gaps

    sizes = np.abs(amplitudes)
    support &= sizes >= _NEGLIGIBLE * sizes.max(axis=1, keepdims=True)
    return support, amplitudes * support, status
