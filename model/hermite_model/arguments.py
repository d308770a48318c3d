"""Checks of a caller's arguments, and how a message names one.

A message writes an argument as Python does, between backticks: `hop`, `hop=50`, `header=False`.
The command line shows the same message with :func:`as_flags`.
"""

import inspect
import math
import re
import shlex
from collections.abc import Iterable
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from .errors import InputError, quoted

Group = TypeVar("Group")
AnyPath: TypeAlias = str | PathLike[str]
Paths: TypeAlias = AnyPath | Iterable[AnyPath] | None

# Anything else between backticks is a command, or a user's own text.
_NAMED = """
agreement amplitudes available axis burst clock code_coverage codes column confirm core datapath
decimal define drop dtype every_cycle excess family file_list frames grid header headroom hop
include input input_radix jobs length library loop max_components max_cycles max_failed max_latency
max_overflows method min_agreement min_sqnr missing model netlist no_overflow node noise_rms orders
output overflow parameter part ports prior radix rails rate remove_offset residual rounding rtl
sample scheduler seed separator share simulator skip_rows soak sqnr target timeout tolerance top
transpose truth two_state window
"""
ARGUMENTS = _NAMED.split()
_ARGUMENT = re.compile(rf"`({'|'.join(ARGUMENTS)})(?:=([^`\n]+))?`")


def as_flags(message: str) -> str:
    """Spell each argument in a message as its flag: `hop=50` becomes ``--hop 50``."""

    def flag(match: re.Match[str]) -> str:
        name, value = match[1].replace("_", "-"), match[2]
        if value in (None, "True", "False"):
            return f"--no-{name}" if value == "False" else f"--{name}"
        return f"--{name} " + (shlex.quote(value.strip("'")) if value.startswith("'") else value)

    return _ARGUMENT.sub(flag, message)


def take(group: type[Group], keywords: dict[str, Any]) -> Group:
    """Make the dataclass ``group`` from the keywords that are its fields, and remove those."""
    names = inspect.signature(group).parameters
    return group(**{name: keywords.pop(name) for name in names if name in keywords})


def paths(value: Paths) -> tuple[Path, ...]:
    """Turn one path, several or none into a tuple of paths."""
    return tuple(map(Path, [value] if isinstance(value, str | PathLike) else value or ()))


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
    if isinstance(value, str) and value.strip().isdecimal() and len(value) < 40:
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"must be a whole number from {low} to {high}, not {quoted(value)}")
    return int(value)


def real_number(value: object) -> float:
    """Parse a number or its text. Anything else gives NaN, which fails every range check."""
    if isinstance(value, bool) or not isinstance(value, str | Real):
        return math.nan
    try:
        return float(value)
    except (ValueError, OverflowError):
        return math.nan
