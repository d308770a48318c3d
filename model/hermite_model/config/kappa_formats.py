"""The formats in which a core with ``runtime_threshold`` holds P_NN and evaluates eq. 56."""

import math

from ..fixedpoint.formats import Format

P_NN = Format(False, 32, 32)
"""The format of the P_NN register."""
P_NN_RANGE = (0.5, 0.999999)

INTEGER_BITS = 6
"""The fewest integer bits that the working format may have, since κ² reaches 39."""
LEAST_FRACTION = 8
_GUARD_BITS = 8


def p_nn_code(p_nn: float) -> int:
    """Round a probability to its code in the P_NN register."""
    return round(math.ldexp(p_nn, P_NN.fraction))


def default_working(kappa: Format) -> Format:
    """The working format that gives κ to about half an LSB of the format ``kappa``."""
    fraction = max(kappa.fraction, 0) + _GUARD_BITS
    return Format(False, INTEGER_BITS + fraction, fraction)
