"""The one frozen configuration that feeds the models and the hardware."""

import math
import tomllib
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, Self

from .errors import InputError
from .files import read_text
from .formats import Format, Grid, Overflow, Rounding
from .kappa import equation_56, rounded_kappa
from .kappa_program import (
    INTEGER_BITS,
    LEAST_FRACTION,
    P_NN,
    P_NN_RANGE,
    default_working,
    p_nn_code,
)
from .keys import KEYS, parse_settings
from .limits import MAX_RTL_LENGTH, MAX_TOML_BYTES, MAX_UNIFORM_LENGTH
from .table import finest_format, table_fits
from .uniform import default_scale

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


@dataclass(frozen=True, init=False, repr=False)
class Config:
    """``Config(length=64, sample="Q2.10")``: any keys, as text or as typed values.

    Every attribute holds the value in force, whether given or derived. A key left unset stays
    unset, so :meth:`replace` derives it afresh.
    """

    length: int
    p_nn: float
    sample: Format
    basis: Format
    coefficient: Format
    sigma: Format
    kappa: Format
    rounding: Rounding
    overflow: Overflow
    threshold_floor: float
    lanes: int
    runtime_threshold: bool
    kappa_working: Format
    grid: Grid
    scale: float | None
    """None at the nodes."""
    noise_rms: float
    max_components: int
    amplitude: Format
    signal: Format
    solver: Format
    _given: dict[str, Any] = field(compare=False)
    floor_is_set: bool
    """Whether ``threshold_floor`` was given: only then does the golden model use it."""

    def __init__(self, **settings: Any) -> None:
        given = parse_settings(settings)
        values = _derive(_DEFAULTS | given)
        vars(self).update(values, _given=given, floor_is_set="threshold_floor" in given)
        self._check()

    @classmethod
    def from_toml(cls, path: Path | str, **overrides: Any) -> Self:
        """The keys of a TOML file, with ``overrides`` on top."""
        return cls(**read_settings(Path(path)) | parse_settings(overrides))

    def replace(self, **changes: Any) -> Self:
        """A copy with these keys changed. ``None`` unsets a key."""
        return type(self)(**self._given | changes)

    def to_dict(self) -> dict[str, Any]:
        """Every key with the value in force, formats in Q notation: ready for JSON."""
        return {key: _plain(getattr(self, key)) for key in KEYS}

    def describe(self, *, solver: bool = False) -> dict[str, str]:
        """As :meth:`to_dict`, for people: formats with width and range, and no idle keys."""
        values = {key: getattr(self, key) for key in KEYS}
        if not self.runtime_threshold:
            del values["runtime_threshold"], values["kappa_working"]
        if self.grid is Grid.NODES:
            del values["grid"], values["scale"]
        if not self.noise_rms:
            del values["noise_rms"]
        for key in () if solver else SOLVER_KEYS:
            del values[key]
        return {
            key: value.describe() if isinstance(value, Format) else _toml(value).strip('"')
            for key, value in values.items()
        }

    def to_toml(self) -> str:
        """The keys that are set, as :meth:`from_toml` reads them."""
        return "".join(f"{key} = {_toml(value)}\n" for key, value in self._given.items())

    def __repr__(self) -> str:
        keys = ", ".join(f"{key}={_plain(value)!r}" for key, value in self._given.items())
        return f"Config({keys})"

    @property
    def half_length(self) -> int:
        """⌈M/2⌉: the terms in a coefficient's sum, once folded by parity."""
        return (self.length + 1) // 2

    @property
    def threshold(self) -> Format:
        """T is unsigned, with the width and the LSB of a coefficient."""
        return Format(False, self.coefficient.width, self.coefficient.fraction)

    @property
    def floor_code(self) -> int:
        """``threshold_floor`` in LSBs of T, rounded up and saturated."""
        code = math.ceil(Fraction(self.threshold_floor) / Fraction(self.threshold.lsb))
        return min(code, self.threshold.max_code)

    @property
    def largest_p_nn(self) -> float:
        """The highest P_NN that the hardware can be working at."""
        return p_nn_code(P_NN_RANGE[1]) * P_NN.lsb if self.runtime_threshold else self.p_nn

    def check_rtl_limits(self) -> None:
        if self.length > MAX_RTL_LENGTH:
            raise InputError(
                f"length: the RTL takes at most {MAX_RTL_LENGTH}, not {self.length}; "
                "only the models go further"
            )

    def _check(self) -> None:
        for key, derived in _derived_formats(vars(self)).items():
            try:
                if getattr(self, key) != derived:
                    getattr(self, key).check_limits()
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
        if self.lanes > self.half_length:
            raise InputError(
                f"lanes: at most {self.half_length} at length {self.length}, not {self.lanes}"
            )
        if not table_fits(self.length, self.basis, self.scale):
            raise InputError(
                f"basis: the table at length {self.length} does not fit {self.basis.describe()}; "
                f"{finest_format(self.length, self.basis.width, self.scale)} holds it"
            )
        solver = self.solver
        if (
            solver.fraction < _SOLVER.fraction
            or solver.width - solver.fraction < _SOLVER.width - _SOLVER.fraction
        ):
            raise InputError(
                f"solver: needs at least the bits of {_SOLVER} on each side, not {solver}"
            )
        self._check_kappa()

    def _check_kappa(self) -> None:
        low, high = P_NN_RANGE
        if self.runtime_threshold and not low <= self.p_nn <= high:
            raise InputError(f"p_nn: the register takes {low} to {high}, not {self.p_nn}")
        working = self.kappa_working
        if working.width - working.fraction < INTEGER_BITS or working.fraction < LEAST_FRACTION:
            raise InputError(
                f"kappa_working: needs {INTEGER_BITS} integer bits and {LEAST_FRACTION} fraction "
                f"bits or more, which {working} lacks"
            )
        if rounded_kappa(self.length, self.largest_p_nn, self.kappa) > self.kappa.max_code:
            kappa = float(equation_56(self.length, self.largest_p_nn).kappa)
            raise InputError(
                f"kappa: the factor {kappa:.6g} does not fit {self.kappa.describe()} at "
                f"P_NN = {self.largest_p_nn:.9g}; give it more integer bits"
            )


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path, limit=MAX_TOML_BYTES))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


def read_settings(path: Path) -> dict[str, Any]:
    """The keys of a configuration file, typed."""
    settings = read_toml(path)
    try:
        return parse_settings(settings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _derive(values: dict[str, Any]) -> dict[str, Any]:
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
    coefficient = values["coefficient"]
    cut = max(coefficient.width - values["basis"].width, 0)
    amplitude = Format(True, coefficient.width - cut, coefficient.fraction - cut)
    fraction = max(values.get("amplitude", amplitude).width + 6, _SOLVER.fraction + 4)
    return {
        "amplitude": amplitude,
        "signal": coefficient,
        "solver": Format(True, _SOLVER.width - _SOLVER.fraction + fraction, fraction),
        "sigma": Format(False, coefficient.width + 2, coefficient.fraction + 2),
        "kappa_working": default_working(values["kappa"]),
    }


def _plain(value: object) -> object:
    return value if isinstance(value, int | float | None) else str(value)


def _toml(value: object) -> str:
    return str(value).lower() if isinstance(value, int | float) else f'"{value}"'
