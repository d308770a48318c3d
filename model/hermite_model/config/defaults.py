"""The defaults that follow from other keys. Most functions have the name of their key."""

import math
from collections.abc import Mapping
from typing import Any

from ..basis import hermite_basis
from ..basis.uniform import Grid, default_scale
from ..fixedpoint.formats import Format
from ..limits import MAX_POINT, MAX_WIDTH, MIN_WIDTH
from .kappa_formats import default_working

Values = Mapping[str, Any]
"""The value in force of each key."""

_USUAL_COEFFICIENT = Format.parse("Q6.18")
_USUAL_INTEGER_BITS = 4
# A coefficient has this many more fraction bits than a sample, as Q6.18 has over Q3.13.
_GUARD_BITS = 5
# An amplitude is allowed at least this many more integer bits than a sample.
_LEAST_AMPLITUDE_GROWTH = 3
_LANES = 8
_PRIOR_LANES = 4

LEAST_SOLVER = Format.parse("Q10.16")
"""The solver's narrowest format. It holds 1 / the least pivot, and bits under that pivot."""
_USUAL_SOLVER = Format.parse("Q10.20")
# Its pivot limit, 2⁻¹⁸, is a tenth of what real beats reach, and it fills three 18-bit multipliers.
_PRIOR_SOLVER = Format.parse("Q20.32")
# The solver's fraction bits exceed an amplitude's width by this many.
_SOLVER_SPARE_BITS = 6
_PRIOR_SOLVER_SPARE_BITS = 14


def frame_sample(values: Values) -> Format:
    """The format of a frame's samples. Less a baseline, they have one bit more than came in."""
    sample = values["sample"]
    if values["trigger"] is None:
        return sample
    return Format(True, sample.width + 1, sample.fraction)


def grid(values: Values) -> Grid:
    """The default grid is the paper's nodes, but a converter's stream is evenly spaced."""
    return Grid.NODES if values["trigger"] is None else Grid.UNIFORM


def scale(values: Values) -> float | None:
    """The default scale is √(M/2π) on the uniform grid. The nodes have no scale."""
    return None if values["grid"] is Grid.NODES else default_scale(values["length"])


def highest_order(values: Values) -> int:
    """The default highest order is M − 1, so that all orders are computed."""
    return values["length"] - 1


def coefficient(values: Values) -> Format:
    """The coefficients' default format: Q6.18 for usual samples, else one that holds any frame."""
    sample = frame_sample(values)
    length = values["length"]
    integer = sample.integer_bits
    if integer <= _USUAL_INTEGER_BITS and sample.fraction <= _USUAL_COEFFICIENT.fraction:
        return _USUAL_COEFFICIENT
    # Each entry of the table may be rounded up by an LSB, and so may the sum.
    row_sum = hermite_basis(length, values["scale"]).gain + length * values["basis"].lsb
    _, growth = math.frexp(row_sum + 2.0 ** -(sample.width + 1))
    integer += growth
    fraction = min(sample.fraction + _GUARD_BITS, MAX_WIDTH - integer, MAX_POINT)
    return Format(True, integer + fraction, fraction)


def sigma(values: Values) -> Format:
    """The default format of σ is the coefficients', unsigned, with two more fraction bits."""
    source = values["coefficient"]
    return Format(False, source.width + 2, source.fraction + 2)


def kappa_working(values: Values) -> Format:
    """The default working format is the one that gives κ to about half an LSB."""
    return default_working(values["kappa"])


def threshold_floor(values: Values) -> float:
    """The default floor is one LSB of the samples or of the coefficients, whichever is larger."""
    return max(values["sample"].lsb, values["coefficient"].lsb)


def amplitude(values: Values) -> Format:
    """The amplitudes' default format: the coefficients', less the bits that samples cannot fill.

    Such bits are dropped at either end.
    """
    sample = frame_sample(values)
    source = values["coefficient"]
    # A full-scale frame's coefficients reach about √M / 3 times its samples.
    length_bits = (values["length"] - 1).bit_length()
    growth = max((length_bits - 1) // 2, _LEAST_AMPLITUDE_GROWTH)
    integer = min(source.integer_bits, sample.integer_bits + growth)
    width = min(integer + source.fraction, max(values["basis"].width, sample.width + 2))
    width = max(width, MIN_WIDTH)
    return Format(True, width, width - integer)


def signal(values: Values) -> Format:
    """The rebuilt samples' default format is the coefficients'."""
    return values["coefficient"]


def solver(values: Values) -> Format:
    """The solver's default format has some more fraction bits than an amplitude has bits."""
    if values["prior"]:
        least, spare_bits = _PRIOR_SOLVER, _PRIOR_SOLVER_SPARE_BITS
    else:
        least, spare_bits = _USUAL_SOLVER, _SOLVER_SPARE_BITS
    fraction = max(values["amplitude"].width + spare_bits, least.fraction)
    return Format(True, least.integer_bits + fraction, fraction)


def lanes(values: Values) -> int:
    """The transform has eight lanes by default, or as many as it can use if that is fewer."""
    return min(_LANES, most_lanes(values))


def solver_lanes(values: Values) -> int:
    """The solver has one lane for each order by default, or with a prior at most four."""
    if values["prior"]:
        return min(_PRIOR_LANES, most_solver_lanes(values))
    return most_solver_lanes(values)


def most_lanes(values: Values) -> int:
    """The most lanes that the transform can use.

    A lane needs an order of its own, and a cycle of each sum in which its result can leave.
    """
    return min((values["length"] + 1) // 2, values["highest_order"] + 1)


def most_solver_lanes(values: Values) -> int:
    """The most lanes that the normal equations can use, which is one for each order."""
    return len(values["prior"].mean) if values["prior"] else values["max_components"]
