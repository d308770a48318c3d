"""How a user's value of a key becomes a typed one. Each parser raises ``InputError``."""

from collections.abc import Callable
from enum import StrEnum
from numbers import Real

from ..arguments import real_number, whole_number
from ..errors import InputError, quoted
from ..fixedpoint.formats import Format, Rounding
from ..limits import MAX_BANK, MAX_BASELINE_SAMPLES, MAX_MAGNITUDE, MAX_WIDTH, MIN_BANK, MIN_WIDTH

Parser = Callable[[object], object]

_AMBIGUOUS_ROUNDINGS = ("trunc", "truncate", "truncation", "trn")


def whole(low: int, high: int) -> Parser:
    """Make a parser of whole numbers from ``low`` to ``high``."""
    return lambda value: whole_number(value, low, high)


def one_of(kind: type[StrEnum]) -> Parser:
    """Make a parser of the members of an enum."""
    names = [str(member) for member in kind]

    def parse(value: object) -> StrEnum:
        if not isinstance(value, str) or value not in names:
            raise InputError(f"{quoted(value)} is unknown; choose from {', '.join(names)}")
        return kind(value)

    return parse


def q_format(*, signed: bool, limited: bool = True) -> Parser:
    """Make a parser of formats.

    A key whose default can pass the limits of a format is not ``limited`` here, so that the default
    can be given back. ``checks.py`` holds any other value of it to those limits.
    """

    def parse(value: object) -> Format:
        if not isinstance(value, Format | str):
            example = "Q3.13" if signed else "UQ3.15"
            raise InputError(f"must be a format such as {example}, not {quoted(value)}")
        fmt = value if isinstance(value, Format) else Format.parse(value)
        if fmt.signed != signed:
            offer = Format(signed, fmt.width, fmt.fraction)
            wanted = "signed" if signed else "unsigned"
            raise InputError(f"must be {wanted}, as {offer} is, not {fmt}")
        if limited:
            fmt.check_limits()
        return fmt

    return parse


def width_or_format(value: object) -> object:
    """Parse a bare width, or a signed format."""
    if isinstance(value, Real) or (isinstance(value, str) and value.strip().isdecimal()):
        return whole_number(value, MIN_WIDTH, MAX_WIDTH)
    return q_format(signed=True)(value)


def probability(value: object) -> float:
    """Parse a number strictly between 0 and 1."""
    if not 0 < real_number(value) < 1:
        raise InputError(f"must lie between 0 and 1, both excluded, not {quoted(value)}")
    return real_number(value)


def share(value: object) -> float:
    """Parse a number from 0 to under 1."""
    if not 0 <= real_number(value) < 1:
        raise InputError(f"must be from 0 to under 1, not {quoted(value)}")
    return abs(real_number(value))  # not -0.0


def level(value: object) -> float:
    """Parse a magnitude in real units."""
    if not 0 <= real_number(value) <= MAX_MAGNITUDE:
        raise InputError(f"must be a number from 0 to {MAX_MAGNITUDE:g}, not {quoted(value)}")
    return abs(real_number(value))  # not -0.0


def signed_level(value: object) -> float:
    """Parse a level in real units that lies above 0 or below it."""
    if not 0 < abs(real_number(value)) <= MAX_MAGNITUDE:
        raise InputError(
            f"must be a number, above 0 for pulses that go up or below for those that go down, "
            f"not {quoted(value)}"
        )
    return real_number(value)


def time_constant(value: object) -> int:
    """Parse a count of samples that is a power of two, or 0."""
    samples = whole_number(value, 0, MAX_BASELINE_SAMPLES)
    if samples.bit_count() > 1:
        raise InputError(f"must be a power of two, or 0 for none, not {samples}")
    return samples


def switch(value: object) -> bool:
    """Accept true or false."""
    if not isinstance(value, bool):
        raise InputError(f"must be true or false, not {quoted(value)}")
    return value


def bank_depth(value: object) -> int:
    """Parse a count of words that one block RAM can have."""
    words = whole_number(value, MIN_BANK, MAX_BANK)
    if words.bit_count() != 1:
        raise InputError(f"must be a power of two, not {words}")
    return words


def rounding_mode(value: object) -> object:
    """Parse a rounding mode, and refuse the names that tools disagree on."""
    if isinstance(value, str) and value.lower() in _AMBIGUOUS_ROUNDINGS:
        raise InputError(
            f"{value} means toward zero in some tools and floor in others: say toward-zero or floor"
        )
    return one_of(Rounding)(value)
