"""The defaults of a configuration, the keys that follow from others, and their checks."""

import math
from typing import TYPE_CHECKING, Any

from ..basis.tables import finest_format, table_fits
from ..basis.uniform import default_scale
from ..errors import InputError
from ..fixed.kappa_program import INTEGER_BITS, LEAST_FRACTION, P_NN_RANGE, default_working
from ..fixedpoint.formats import Format, Grid
from ..golden.kappa import equation_56, rounded_kappa
from ..limits import MAX_UNIFORM_LENGTH, MIN_WIDTH
from .keys import parse_settings

if TYPE_CHECKING:
    from .config import Config

_DEFAULTS = parse_settings(
    {
        "length": 200,
        "p_nn": 0.99,
        "sample": "Q3.13",
        "basis": 18,
        "coefficient": "Q6.18",
        "kappa": "UQ3.15",
        "rounding": "half-even",
        "overflow": "saturate",
        "runtime_threshold": False,
        "grid": "nodes",
        "noise_rms": 0,
        "max_components": 16,
    }
)
# The least: room for the reciprocal of the least pivot, and bits to spare under that pivot.
_SOLVER = Format.parse("Q10.16")
SOLVER_KEYS = ("max_components", "amplitude", "signal", "solver")


def derive(given: dict[str, Any]) -> dict[str, Any]:
    """Every key's value."""
    values = _DEFAULTS | given
    values["scale"] = _scale(values["length"], values["grid"], values.get("scale"))
    if isinstance(values["basis"], int):
        values["basis"] = finest_format(values["length"], values["basis"], values["scale"])
    return {
        **_derived_formats(values),
        "threshold_floor": max(values["sample"].lsb, values["coefficient"].lsb),
        "lanes": min(8, (values["length"] + 1) // 2),
    } | values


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


def _derived_formats(values: dict[str, Any]) -> dict[str, Format]:
    coefficient, amplitude = values["coefficient"], _amplitude(values)
    fraction = max(values.get("amplitude", amplitude).width + 6, _SOLVER.fraction + 4)
    return {
        "amplitude": amplitude,
        "signal": coefficient,
        "solver": Format(True, _SOLVER.width - _SOLVER.fraction + fraction, fraction),
        "sigma": Format(False, coefficient.width + 2, coefficient.fraction + 2),
        "kappa_working": default_working(values["kappa"]),
    }


def _amplitude(values: dict[str, Any]) -> Format:
    """The coefficient's format, less the bits that the samples cannot fill at either end."""
    sample, coefficient = values["sample"], values["coefficient"]
    # A full-scale frame's coefficients reach about √M / 3 times its samples.
    growth = max((values["length"] - 1).bit_length() - 1, 6) // 2
    integer = min(coefficient.width - coefficient.fraction, sample.width - sample.fraction + growth)
    width = min(integer + coefficient.fraction, max(values["basis"].width, sample.width + 2))
    width = max(width, MIN_WIDTH)
    return Format(True, width, width - integer)


def check(config: "Config") -> None:
    for key, derived in _derived_formats(vars(config)).items():
        try:
            if getattr(config, key) != derived:
                getattr(config, key).check_limits()
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
    if config.lanes > config.half_length:
        raise InputError(
            f"lanes: at most {config.half_length} at length {config.length}, not {config.lanes}"
        )
    if not table_fits(config.length, config.basis, config.scale):
        raise InputError(
            f"basis: the table at length {config.length} does not fit {config.basis.describe()}; "
            f"{finest_format(config.length, config.basis.width, config.scale)} holds it"
        )
    solver = config.solver
    if (
        solver.fraction < _SOLVER.fraction
        or solver.width - solver.fraction < _SOLVER.width - _SOLVER.fraction
    ):
        raise InputError(f"solver: needs at least the bits of {_SOLVER} on each side, not {solver}")
    _check_kappa(config)


def _check_kappa(config: "Config") -> None:
    low, high = P_NN_RANGE
    if config.runtime_threshold and not low <= config.p_nn <= high:
        raise InputError(f"p_nn: the register takes {low} to {high}, not {config.p_nn}")
    working = config.kappa_working
    if working.width - working.fraction < INTEGER_BITS or working.fraction < LEAST_FRACTION:
        raise InputError(
            f"kappa_working: needs {INTEGER_BITS} integer bits and {LEAST_FRACTION} fraction "
            f"bits or more, which {working} lacks"
        )
    if rounded_kappa(config.length, config.largest_p_nn, config.kappa) > config.kappa.max_code:
        kappa = float(equation_56(config.length, config.largest_p_nn).kappa)
        raise InputError(
            f"kappa: the factor {kappa:.6g} does not fit {config.kappa.describe()} at "
            f"P_NN = {config.largest_p_nn:.9g}; give it more integer bits"
        )
