"""Checks of a caller's arguments."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from .errors import InputError, quoted

AnyPath: TypeAlias = str | PathLike[str]
Paths: TypeAlias = AnyPath | Iterable[AnyPath] | None

# Longer text is out of any range, and is not worth converting.
_TOO_MANY_DIGITS = 40


def paths(value: Paths) -> tuple[Path, ...]:
    """Turn one path, several or none into a tuple of paths."""
    if isinstance(value, str | PathLike):
        return (Path(value),)
    return tuple(Path(each) for each in value or ())


def whole_argument(name: str, value: object, low: int, high: int) -> int:
    """Check that the argument ``name`` is a whole number from ``low`` to ``high``."""
    try:
        return whole_number(value, low, high)
    except InputError as error:
        raise InputError(f"`{name}` {error}") from None


def real_argument(name: str, value: object, low: float, high: float, unit: str = "") -> float:
    """Check that the argument ``name`` is a number from ``low`` to ``high``."""
    if not low <= real_number(value) <= high:
        raise InputError(
            f"`{name}` must be from {low:,.10g} to {high:,.10g}{unit}, not {quoted(value)}"
        )
    return real_number(value)


def whole_number(value: object, low: int, high: int) -> int:
    """Parse a whole number from ``low`` to ``high``, given as a number or as text."""
    if isinstance(value, str) and value.strip().isdecimal() and len(value) < _TOO_MANY_DIGITS:
        value = int(value)
    if isinstance(value, Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    raise InputError(f"must be a whole number from {low} to {high}, not {quoted(value)}")


def real_number(value: object) -> float:
    """Parse a number or its text. Anything else gives NaN, which fails every range check."""
    if isinstance(value, bool) or not isinstance(value, str | Real):
        return math.nan
    try:
        return float(value)
    except (ValueError, OverflowError):
        return math.nan


def file_of(source: object) -> Path | None:
    """The path of a configuration or an input that was given as one; otherwise None."""
    return Path(source) if isinstance(source, str | PathLike) else None
