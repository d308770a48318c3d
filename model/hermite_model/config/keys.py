"""The keys of a configuration: what each means, and how a user's value becomes a typed one."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from numbers import Real
from typing import Any

from ..arguments import real_number, whole_number
from ..basis.uniform import Grid
from ..errors import InputError, quoted, suggestion
from ..fixedpoint.formats import Format, Overflow, Rounding
from ..limits import MAX_BANK, MAX_LENGTH, MAX_MAGNITUDE, MAX_WIDTH, MIN_BANK, MIN_LENGTH, MIN_WIDTH
from .prior import Prior


class Method(StrEnum):
    """How a frame is rebuilt: in the paper's one pass, in passes, or with a learnt prior."""

    SINGLE = "single"
    ITERATED = "iterated"
    PRIOR = "prior"


class Excess(StrEnum):
    """What becomes of a frame with more orders than the solver takes."""

    FAIL = "fail"
    LARGEST = "largest"


class Fill(StrEnum):
    """Which samples of the output are rebuilt ones."""

    ALL = "all"
    GAPS = "gaps"


@dataclass(frozen=True)
class Key:
    """One key of the configuration: how its value is parsed, and how help describes it."""

    parse: Callable[[Any], object]
    placeholder: str | None
    """What stands for the value in a command's help; None for a switch."""
    meaning: str


def _probability(value: object) -> float:
    if not 0 < real_number(value) < 1:
        raise InputError(f"must lie between 0 and 1, both excluded, not {quoted(value)}")
    return real_number(value)


def _share(value: object) -> float:
    if not 0 <= real_number(value) < 1:
        raise InputError(f"must be from 0 to under 1, not {quoted(value)}")
    return abs(real_number(value))


def _level(value: object) -> float:
    if not 0 <= real_number(value) <= MAX_MAGNITUDE:
        raise InputError(f"must be a number from 0 to {MAX_MAGNITUDE:g}, not {quoted(value)}")
    return abs(real_number(value))


def _switch(value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"must be true or false, not {quoted(value)}")
    return value


def _format(value: object, *, signed: bool, limited: bool = True) -> Format:
    if not isinstance(value, Format | str):
        example = "Q3.13" if signed else "UQ3.15"
        raise InputError(f"must be a format such as {example}, not {quoted(value)}")
    fmt = value if isinstance(value, Format) else Format.parse(value)
    if fmt.signed != signed:
        offer = Format(signed, fmt.width, fmt.fraction)
        raise InputError(f"must be {'signed' if signed else 'unsigned'}, as {offer} is, not {fmt}")
    if limited:
        fmt.check_limits()
    return fmt


def _basis(value: object) -> Format | int:
    if isinstance(value, Real) or (isinstance(value, str) and value.strip().isdecimal()):
        return whole_number(value, MIN_WIDTH, MAX_WIDTH)
    return _format(value, signed=True)


def _bank(value: object) -> int:
    words = whole_number(value, MIN_BANK, MAX_BANK)
    if words.bit_count() != 1:
        raise InputError(f"must be a power of two, not {words}")
    return words


def _choice(value: object, kind: type[StrEnum]) -> StrEnum:
    names = [str(member) for member in kind]
    if not isinstance(value, str) or value not in names:
        raise InputError(f"{quoted(value)} is unknown; choose from {', '.join(names)}")
    return kind(value)


def _rounding(value: object) -> StrEnum:
    if isinstance(value, str) and value.lower() in ("trunc", "truncate", "truncation", "trn"):
        raise InputError(
            f"{value} means toward zero in some tools and floor in others: say toward-zero or floor"
        )
    return _choice(value, Rounding)


KEYS = {
    "length": Key(
        lambda value: whole_number(value, MIN_LENGTH, MAX_LENGTH),
        "M",
        "Samples in a frame. Default: the input file's, or 200.",
    ),
    "p_nn": Key(
        _probability,
        "P",
        "The probability that all noise stays under the threshold. Default: 0.99.",
    ),
    "sample": Key(
        lambda value: _format(value, signed=True), "Qm.n", "The samples' format. Default: Q3.13."
    ),
    "basis": Key(_basis, "BITS|Qm.n", "The table's width, or its format. Default: 18."),
    "coefficient": Key(
        lambda value: _format(value, signed=True),
        "Qm.n",
        "The coefficients' format. Default: Q6.18, or one that suits an unusual sample format.",
    ),
    "sigma": Key(
        # A derived format may pass the limits, so Config checks them.
        lambda value: _format(value, signed=False, limited=False),
        "UQm.n",
        "The noise level's format. Default: the coefficients', with 2 more fraction bits.",
    ),
    "kappa": Key(
        lambda value: _format(value, signed=False),
        "UQm.n",
        "The threshold factor's format. Default: UQ3.15.",
    ),
    "rounding": Key(
        _rounding,
        "MODE",
        "Of coefficients: half-even (default), half-up, half-away, floor, ceiling or toward-zero.",
    ),
    "overflow": Key(
        lambda value: _choice(value, Overflow), "MODE", "saturate (default), symmetric or wrap."
    ),
    "threshold_floor": Key(
        _level,
        "LEVEL",
        "The lowest threshold. Default: one LSB of the samples or the coefficients, the larger.",
    ),
    "lanes": Key(
        lambda value: whole_number(value, 1, MAX_LENGTH // 2),
        "N",
        "Multipliers in the transform, up to half of M. Default: 8, or that half.",
    ),
    "runtime_threshold": Key(
        _switch, None, "Make P_NN and the floor registers, with eq. 56 evaluated in the core."
    ),
    "kappa_working": Key(
        lambda value: _format(value, signed=False, limited=False),
        "UQm.n",
        "The format in which eq. 56 is evaluated. Default: kappa's fraction bits and 8 more.",
    ),
    "grid": Key(
        lambda value: _choice(value, Grid),
        "GRID",
        "Where the samples lie: nodes (default), the roots of H_M, or uniform.",
    ),
    "scale": Key(_level, "S", "Uniform grid: samples for each unit of t. Default: √(M/2π)."),
    "noise_rms": Key(_level, "LEVEL", "The samples' own noise, in real units. Default: 0."),
    "max_components": Key(
        lambda value: whole_number(value, 1, MAX_LENGTH),
        "K",
        "The most orders that the iterated method or the fixed-point solver takes. Default: 16.",
    ),
    "amplitude": Key(
        lambda value: _format(value, signed=True),
        "Qm.n",
        "The solved amplitudes' format. Default: the coefficients', cut to the basis's width.",
    ),
    "signal": Key(
        lambda value: _format(value, signed=True),
        "Qm.n",
        "The rebuilt samples' format. Default: the coefficients'.",
    ),
    "solver": Key(
        lambda value: _format(value, signed=True, limited=False),
        "Qm.n",
        "The format in which eq. 11 is solved. Default: Q10, with 6 bits more than an amplitude.",
    ),
    "method": Key(
        lambda value: _choice(value, Method),
        "METHOD",
        "single (default), which is the paper's one pass, iterated, or prior.",
    ),
    "prior": Key(
        Prior.of, "FILE", "What hermite train wrote. It sets the method, the length and the grid."
    ),
    "residual": Key(
        _share,
        "SHARE",
        "Iterate until this share is left. Default: 1e-10, or 2^-10 in fixed point.",
    ),
    "highest_order": Key(
        lambda value: whole_number(value, 0, MAX_LENGTH - 1),
        "P",
        "Compute only the orders up to this one. Default: all, up to M - 1.",
    ),
    "excess": Key(
        lambda value: _choice(value, Excess),
        "RULE",
        "With more orders than the solver takes: fail (default), or keep the largest.",
    ),
    "fill": Key(
        lambda value: _choice(value, Fill),
        "PART",
        "Rebuild all samples (default), or only the gaps.",
    ),
    "solver_lanes": Key(
        lambda value: whole_number(value, 1, MAX_LENGTH),
        "N",
        "Multipliers for the normal equations. Default: max_components, or 4 with a prior.",
    ),
    "table_bank": Key(
        _bank,
        "WORDS",
        "For a faster clock, cut the lanes' tables into banks of one block RAM, such as 1024.",
    ),
}

FLOOR_IS_SET = "floor_is_set"
"""The entry of ``Config.to_dict`` that says whether ``threshold_floor`` was given.

False says that a floor at its default was not, which matters because the golden model uses only a
floor that was.
"""


def parse_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """Turn a user's settings into typed values. ``None`` leaves a key unset."""
    parsed = {}
    for key, value in settings.items():
        if key not in KEYS and key != FLOOR_IS_SET:
            raise InputError(f"unknown key {quoted(key)}; {suggestion(key, KEYS)}")
        if value is not None:
            try:
                parsed[key] = KEYS[key].parse(value) if key in KEYS else _switch(value)
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
    return parsed


def overridden(settings: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Lay ``changes`` over ``settings``. A prior among them also replaces the method."""
    if changes.get("prior") is not None:
        settings = {key: value for key, value in settings.items() if key != "method"}
    return settings | changes
