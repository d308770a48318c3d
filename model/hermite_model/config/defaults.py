"""The defaults of a configuration, and the keys that follow from others."""

import math
from typing import Any

from ..basis import hermite_basis
from ..basis.tables import finest_format
from ..basis.uniform import Grid, default_scale
from ..errors import InputError
from ..fixedpoint.formats import Format
from ..limits import MAX_POINT, MAX_UNIFORM_LENGTH, MAX_WIDTH, MIN_WIDTH
from .kappa_formats import default_working
from .keys import Excess, Fill, Method, parse_settings

_DEFAULTS = parse_settings(
    {
        "length": 200,
        "p_nn": 0.99,
        "sample": "Q3.13",
        "basis": 18,
        "kappa": "UQ3.15",
        "rounding": "half-even",
        "overflow": "saturate",
        "runtime_threshold": False,
        "grid": "nodes",
        "noise_rms": 0,
        "max_components": 16,
    }
)
_USUAL_COEFFICIENT = Format.parse("Q6.18")
_USUAL_INTEGER_BITS = 4
# A coefficient has this many more fraction bits than a sample, as Q6.18 has over Q3.13.
_GUARD_BITS = 5
# The least: room for the reciprocal of the least pivot, and bits to spare under that pivot.
LEAST_SOLVER = Format.parse("Q10.16")
# Its pivot limit, 2⁻¹⁸, is a tenth of what real beats reach, and it fills three limbs.
_PRIOR_SOLVER = Format.parse("Q20.32")
_PRIOR_LANES = 4
SOLVER_KEYS: tuple[str, ...] = ("max_components", "amplitude", "signal", "solver")
SOLVER_KEYS += ("method", "prior", "residual", "excess", "fill", "solver_lanes")


def derive(given: dict[str, Any]) -> dict[str, Any]:
    """Work out the value of every key from those that were given."""
    values = _DEFAULTS | _from_prior(given) | given
    values["scale"] = _scale(values["length"], values["grid"], values.get("scale"))
    if isinstance(values["basis"], int):
        values["basis"] = finest_format(values["length"], values["basis"], values["scale"])
    if "coefficient" not in values:
        values["coefficient"] = _coefficient(values)
    return {
        **derived_formats(values),
        "threshold_floor": default_floor(values),
        "lanes": min(8, most_lanes(plain_values(values) | values)),
        **plain_values(values),
    } | values


def plain_values(values: dict[str, Any]) -> dict[str, Any]:
    """The defaults of the keys that extend the paper's method, or scale its hardware down."""
    return {
        "method": Method.SINGLE,
        "residual": None,
        "highest_order": values["length"] - 1,
        "excess": Excess.FAIL,
        "fill": Fill.ALL,
        "solver_lanes": min(_PRIOR_LANES, most_solver_lanes(values))
        if values.get("prior")
        else most_solver_lanes(values),
        "prior": None,
        "table_bank": None,
    }


def most_lanes(values: dict[str, Any]) -> int:
    """A lane needs an order of its own, and a cycle of each sum in which its result can leave."""
    return int(min((values["length"] + 1) // 2, values["highest_order"] + 1))


def most_solver_lanes(values: dict[str, Any]) -> int:
    """A lane of the normal equations needs an order of its own."""
    return len(values["prior"].mean) if values.get("prior") else int(values["max_components"])


def _from_prior(given: dict[str, Any]) -> dict[str, Any]:
    """The keys that a prior settles. Those that are given as well must agree with it."""
    prior, method = given.get("prior"), given.get("method", Method.PRIOR)
    if prior is None:
        if given.get("method") is Method.PRIOR:
            raise InputError("method: prior needs `prior`, a file that hermite train wrote")
        return {}
    if method is not Method.PRIOR:
        raise InputError(f"prior: the method is {method}, which takes none; leave one of them out")
    for key, own in prior.keys.items():
        if given.get(key, own) != own:
            made = "the nodes, with no scale" if own is None else f"{key} {own}"
            raise InputError(
                f"prior: it was made for {made}, not for {key} {given[key]}; train one on frames "
                "like these"
            )
    return prior.keys | {"method": method}


def default_floor(values: dict[str, Any]) -> float:
    """The default floor of T: one LSB of the samples or of the coefficients, the larger."""
    return max(values["sample"].lsb, values["coefficient"].lsb)


def _scale(length: int, grid: Grid, scale: float | None) -> float | None:
    if grid is Grid.NODES:
        if scale is not None:
            raise InputError("scale: only the uniform grid has one; set grid to uniform")
        return None
    if length > MAX_UNIFORM_LENGTH:
        raise InputError(
            f"length: the uniform grid takes at most {MAX_UNIFORM_LENGTH}, not {length}"
        )
    default = default_scale(length)
    if scale is not None and not default / 2 <= scale <= 2 * default:
        low, high = math.ceil(500 * default) / 1000, math.floor(2000 * default) / 1000
        raise InputError(f"scale: at length {length} it runs from {low} to {high}, not {scale}")
    return default if scale is None else scale


def _coefficient(values: dict[str, Any]) -> Format:
    """The coefficients' default format: Q6.18 for usual samples, else one that holds any frame."""
    sample, length = values["sample"], values["length"]
    integer = sample.width - sample.fraction
    if integer <= _USUAL_INTEGER_BITS and sample.fraction <= _USUAL_COEFFICIENT.fraction:
        return _USUAL_COEFFICIENT
    # Each entry of the table may be rounded up by an LSB, and so may the sum.
    row_sum = hermite_basis(length, values["scale"]).gain + length * values["basis"].lsb
    integer += math.frexp(row_sum + 2.0 ** -(sample.width + 1))[1]
    fraction = min(sample.fraction + _GUARD_BITS, MAX_WIDTH - integer, MAX_POINT)
    return Format(True, integer + fraction, fraction)


def derived_formats(values: dict[str, Any]) -> dict[str, Format]:
    """The default of each format that follows from the others in ``values``."""
    coefficient, amplitude = values["coefficient"], _amplitude(values)
    width = values.get("amplitude", amplitude).width
    least, spare = (_PRIOR_SOLVER, 14) if values.get("prior") else (LEAST_SOLVER, 6)
    fraction = max(width + spare, least.fraction, LEAST_SOLVER.fraction + 4)
    return {
        "amplitude": amplitude,
        "signal": coefficient,
        "solver": Format(True, least.width - least.fraction + fraction, fraction),
        "sigma": Format(False, coefficient.width + 2, coefficient.fraction + 2),
        "kappa_working": default_working(values["kappa"]),
    }


def _amplitude(values: dict[str, Any]) -> Format:
    """The amplitudes' default format: the coefficients', less the bits that samples cannot fill.

    Such bits are dropped at either end.
    """
    sample, coefficient = values["sample"], values["coefficient"]
    # A full-scale frame's coefficients reach about √M / 3 times its samples.
    growth = max((values["length"] - 1).bit_length() - 1, 6) // 2
    integer = min(coefficient.width - coefficient.fraction, sample.width - sample.fraction + growth)
    width = min(integer + coefficient.fraction, max(values["basis"].width, sample.width + 2))
    width = max(width, MIN_WIDTH)
    return Format(True, width, width - integer)
