"""What a cell holds: a sample, a name, or neither."""

import re
import warnings

import numpy as np
from numpy.typing import NDArray

from ...limits import MAX_MAGNITUDE

# Leaves out what number parsers take besides: inf, 1_000, and the digits of other scripts.
_ALPHABET = b"0123456789+-.ena\n"
_SPELLINGS = {"−": "-", ",": ".", "#n/a": "na", "n/a": "na"}

_WORD = re.compile(r"(?!nan?\b)\b[^\W\d]{2,}", re.IGNORECASE)
_FAILED_SAMPLE = re.compile(
    r"""\W*(inf|infinity|[qs]?nan\(\w*|nan?|null|none|nil|missing|true|false)\W*
      | [ol][\d.,]+ | i\d[\d.,]+   # a letter typed for a digit
      | \S?[-+]?\d*[.,]\d\S*       # a stray key before a fraction
      | \S[-+]\d+
      | \#.*""",
    re.IGNORECASE | re.VERBOSE,
)
_THOUSANDS = re.compile(r"[-+−]?\d{1,3}([,.'’\s]\d{3})+([.,]\d*)?")


def values(cells: list[str]) -> NDArray[np.float64] | None:
    """Parse the cells as numbers, with NaN where missing; None if any of them is something else.

    This is the only definition of a sample's spelling. It works on the cells joined into one
    string, so that NumPy's C parser does the bulk of the work.
    """
    text = "\n".join(["", *map(str.strip, cells), ""]).lower()
    for spelling, plain in _SPELLINGS.items():
        if spelling[0] in text:
            text = text.replace(spelling, plain)
    if not text.isascii() or text.encode().translate(None, _ALPHABET):
        return None
    # Twice, since neighbouring empty cells share the line end between them.
    text = text.replace("\n\n", "\nnan\n").replace("\n\n", "\nnan\n").replace("a\n", "an\n")
    try:
        return np.loadtxt([text[1:-1].replace("\n", ",")], delimiter=",", ndmin=1)
    except ValueError:
        return None


def places(cells: list[str]) -> NDArray[np.float64] | None:
    """Parse an axis: numbers, or else ISO dates or times of the day, in seconds."""
    if (numbers := values(cells)) is not None:
        return numbers
    with warnings.catch_warnings(action="ignore"):  # that time zones are converted
        for as_date in (str.strip, lambda cell: "1970-01-01T" + cell.strip().rpartition(" ")[2]):
            try:
                times = np.array(list(map(as_date, cells)), "datetime64[us]")
            except (ValueError, OverflowError):
                continue
            return (times - np.datetime64(0, "us")) / np.timedelta64(1, "s")
    return None


def is_sample(cell: str) -> bool:
    """Whether the cell is a number, or one of the spellings of a missing sample."""
    return values([cell]) is not None


def is_whole(cell: str) -> bool:
    """Whether the cell is written as counters are: digits alone."""
    return cell.isascii() and cell.strip().isdigit()


def is_name(cell: str) -> bool:
    """Whether the cell is text that nobody meant as a sample, even a mistyped one."""
    cell = cell.strip()
    if not any(map(str.isalpha, cell)) or is_sample(cell) or _FAILED_SAMPLE.fullmatch(cell):
        return False
    return not re.match(r"\W*\d", cell) or len(_WORD.findall(cell)) >= 2


def cell_error(cell: str) -> str | None:
    """Say why the cell cannot be a sample, or return None if it can."""
    value = values([cell])
    if value is not None:
        too_large = abs(value[0]) > MAX_MAGNITUDE
        return f"is beyond the largest magnitude, {MAX_MAGNITUDE:g}" if too_large else None
    if re.fullmatch(r"[-+−]?(inf|infinity|∞)", cell.strip().lower()):
        return "is infinite; write nan if the sample is missing"
    if _THOUSANDS.fullmatch(cell.strip()):
        return "has a thousands separator; save the numbers without one"
    return (
        "is not a number; write nan for a missing sample, "
        "or start the line with # if it is not a frame"
    )
