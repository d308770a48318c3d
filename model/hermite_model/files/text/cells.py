"""What a cell holds: a sample, a time, a name, or none of those."""

import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from ...fixedpoint.formats import Reals
from ...limits import MAX_MAGNITUDE

NUMBER = re.compile(r"[-+−]?(\d+(\.\d*|,\d+)?|[.,]\d+)(e[-+−]?\d+)?", re.IGNORECASE | re.ASCII)
HEX_WORD = re.compile(r"(?:0x)?[0-9a-f]{1,32}", re.IGNORECASE | re.ASCII)

_MISSING = re.compile(r"[-+]?nan?|#?n/a", re.IGNORECASE)
_TIME_OF_DAY = re.compile(r"(?<![\d:])(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)(?![\d:])", re.ASCII)
_CLOCK = re.compile(r"\W*(\d{1,4}([-/.])\d\d?\2\d{1,4}|(\w{1,9}[-/., ]+){0,5}\d+:\d\d)")
_WORD = re.compile(r"(?!nan?\b)\b[^\W\d]{2,}", re.IGNORECASE)
_RULE = re.compile(r"[-=*_~ ]{3,}")
_FAILED_SAMPLE = re.compile(
    r"""\W*(inf|infinity|[qs]?nan\(\w*|nan?|n/a|null|none|nil|missing|true|false)\W*
      | [ol][\d.,]+ | i\d[\d.,]+   # a letter typed for a digit
      | \S?[-+]?\d*[.,]\d\S*       # a stray key before a fraction
      | (?-i:[a-z.]+)\ [-+]?\d+[.,]\d+   # a remark, as in "about 0.5"
      | \S[-+]\d+
      | \#.*""",
    re.IGNORECASE | re.VERBOSE,
)
_THOUSANDS = re.compile(r"[-+−]?\d{1,3}([,.'’\s]\d{3})+([.,]\d*)?")
# This leaves out what number parsers take besides: inf, 1_000, and the digits of other scripts.
_ALPHABET = b"0123456789+-.ena\n"
_SPELLINGS = {"−": "-", "#n/a": "na", "n/a": "na"}


def is_sample(cell: str, *, is_hex: bool = False) -> bool:
    """Whether the cell is a number with either decimal mark, or is marked as missing."""
    if is_hex and HEX_WORD.fullmatch(cell):
        return True
    return bool(NUMBER.fullmatch(cell) or _MISSING.fullmatch(cell))


def is_clock(cell: str) -> bool:
    """Whether the cell is a date, a time of the day, or both."""
    return bool(_CLOCK.match(cell))


def is_name(cell: str) -> bool:
    """Whether the cell is text that nobody meant as a sample, even a mistyped one."""
    if NUMBER.fullmatch(cell) or _FAILED_SAMPLE.fullmatch(cell) or is_clock(cell):
        return False
    if re.match(r"\W*\d", cell):  # "100 samples" is a title, but "1.5 mV" is not
        return len("".join(_WORD.findall(cell))) > 3
    return any(map(str.isalpha, cell)) or bool(_RULE.fullmatch(cell))


def numbers(cells: Sequence[str]) -> Reals | None:
    """Parse cells that have decimal points, with NaN where missing. None if any is no sample.

    The cells are joined into one string, so that NumPy's parser does the bulk of the work.
    """
    text = "\n".join(["", *cells, ""]).lower()
    for spelling, plain in _SPELLINGS.items():
        text = text.replace(spelling, plain)
    if not text.isascii() or text.encode().translate(None, _ALPHABET):
        return None
    # Twice, since neighbouring empty cells share the line end between them.
    text = text.replace("\n\n", "\nnan\n").replace("\n\n", "\nnan\n").replace("a\n", "an\n")
    try:
        return np.loadtxt([text[1:-1].replace("\n", ",")], delimiter=",", ndmin=1)
    except ValueError:
        return None


def cell_error(cell: str) -> str | None:
    """Say why a cell with a decimal point is no sample, or return None if it is one."""
    value = numbers([cell])
    if value is not None:
        too_large = abs(value[0]) > MAX_MAGNITUDE
        return f"is beyond the largest magnitude, {MAX_MAGNITUDE:g}" if too_large else None
    if re.fullmatch(r"[-+−]?(inf|infinity|∞)", cell.lower()):
        return "is infinite; write nan if the sample is missing"
    if NUMBER.fullmatch(cell):
        return (
            "does not have the file's decimal mark; use one decimal mark and no thousands "
            "separator, or give `decimal`"
        )
    if _THOUSANDS.fullmatch(cell):
        return "has a thousands separator; save the numbers without one"
    return (
        "is not a number; write nan for a missing sample, "
        "or start the line with # if it holds no samples"
    )


def any_numbers(cells: Sequence[str]) -> Reals:
    """Parse cells with either decimal mark, with NaN for each that is no number."""
    pointed = [cell.replace(",", ".") for cell in cells]
    found = numbers(pointed) if pointed else None
    if found is not None:
        return found
    plain = (cell.replace("−", "-") if NUMBER.fullmatch(cell) else "nan" for cell in pointed)
    return np.array(list(map(float, plain)))


def hex_words(cells: Sequence[str]) -> Reals:
    """Parse hex words, with NaN for each cell that is none."""
    return np.array([float(int(c, 16)) if HEX_WORD.fullmatch(c) else np.nan for c in cells])


def dates(cells: Sequence[str]) -> Reals:
    """Parse ISO dates into seconds, with NaN for each cell that is none."""
    with warnings.catch_warnings(action="ignore"), suppress(ValueError, OverflowError):
        times = np.array([cell.replace(",", ".") for cell in cells], "datetime64[us]")
        return (times - np.datetime64(0, "us")) / np.timedelta64(1, "s")
    if len(cells) == 1:
        return np.array([np.nan])
    return np.concatenate([dates([cell]) for cell in cells])


def times_of_day(cells: Sequence[str]) -> Reals:
    """Parse the ``h:m:s`` or ``m:s`` in each cell into seconds, with NaN where there is none."""
    found = np.full(len(cells), np.nan)
    for index, match in enumerate(map(_TIME_OF_DAY.search, cells)):
        if match:
            minutes = 60 * float(match[1] or 0) + float(match[2])
            found[index] = 60 * minutes + float(match[3].replace(",", "."))
    return found


CLOCK_PARSERS = dates, times_of_day


def parser_of(cells: Sequence[str], *, is_hex: bool) -> Callable[[Sequence[str]], Reals] | None:
    """How to parse a column that starts with these cells, unless they are mostly text."""
    filled = [cell for cell in cells if cell]
    samples = [cell for cell in filled if is_sample(cell, is_hex=is_hex)]
    if samples and 2 * len(samples) >= len(filled):
        return hex_words if is_hex and not all(map(is_sample, samples)) else any_numbers
    clocks = list(filter(is_clock, filled))
    if 2 * len(clocks) > len(filled):
        return next((parse for parse in CLOCK_PARSERS if np.isfinite(parse(clocks[:1])[0])), None)
    return None
