"""The inverse Hermite transform (eq. 8) in fixed point."""

import numpy as np

from ..fixedpoint.casts import cast
from ..fixedpoint.formats import Codes, Flags, Format, Overflow, Rounding
from ..fixedpoint.integers import integers


def inverse(
    functions: Codes, amplitudes: Codes, *, exact: Format, signal: Format, rounding: Rounding
) -> tuple[Codes, Flags]:
    """Rebuild the signal Ψ a, each sample an exact sum rounded once, and flag saturated frames.

    ``functions`` has the shape (n, K, M): for each frame, the rows of the orders in its support.
    ``exact`` is the format of the sums.
    """
    sums = integers(amplitudes, exact.width)[:, None, :] @ integers(functions, exact.width)
    codes, outside = cast(sums[:, 0], exact, signal, rounding, Overflow.SATURATE)
    return codes, np.asarray(outside.any(axis=1))
