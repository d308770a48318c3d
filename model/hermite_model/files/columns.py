"""The columns of a table, and what their names and first values say of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from string import ascii_lowercase

import numpy as np

from ..errors import InputError, counted, quoted, suggestion
from ..fixedpoint.formats import Reals
from .checks import printable

FEW_ROWS = 8
"""A table of up to this many rows holds frames, and may rise or run evenly by chance."""

_UNIT = re.compile(r"\s*[(\[]\D*[)\]]")
_NUMBER_IN_NAME = re.compile(r"[-+.,]*\d[\d.,]*(e[-+]?\d+)?")
_SAMPLE_NAME = re.compile(r"(?:s|sample)[ _\[]?(\d+)\]?")
_INDEX_NAME = re.compile(r"(index|idx|id|row|frame|beat)([ _]?(id|no\.?|number))?|unnamed: 0")
_TIME_NAME = re.compile(r"(t|time|timestamp|seconds)([ _][mun]?s)?")
# A column is an axis by one of these only if it also rises.
_LIKE_TIME = re.compile(r"time|zeit|temps|tiempo|sec|date|^t(\b|_)|^[mun]?s$")
_LIKE_COUNTER = re.compile(r"sample|seq|index|count|^n$")

# Steps that differ by less than this share are equal.
_STEP_TOLERANCE = 0.01
# A column rises if more than this share of its steps equal the median one.
_LEAST_USUAL_STEPS = 0.6
# A value from this size on is left out of the steps, which it could make overflow.
_HUGE = 1e300
# A message shows this much of a name, and suggests one of this many names.
_LONGEST_NAME = 64
_MOST_SUGGESTED_NAMES = 20


@dataclass(frozen=True, eq=False)
class Column:
    """One column, as far as the first rows of its table show it."""

    index: int
    """Its place in a row, from 0."""
    names: Sequence[str] = ()
    """Its cells in the header, which may have a row of units. There are none without a header."""
    values: Reals | None = None
    """Its first numbers, or None if it holds text or nothing. A time of the day is in seconds."""
    is_clock: bool = False
    """Whether it holds dates or times of the day."""
    is_empty: bool = False

    def __str__(self) -> str:
        distinct_names = dict.fromkeys(name for name in self.names if name)
        name = printable(" ".join(distinct_names)[:_LONGEST_NAME])
        return f"column {self.index + 1} ({name})" if name else f"column {self.index + 1}"

    @property
    def kind(self) -> str:
        """Its name without numbers, which ``s0`` and ``s1`` have in common."""
        return _NUMBER_IN_NAME.sub("", " ".join(self.names).lower())

    @property
    def is_index(self) -> bool:
        """Whether the header says that it only labels the rows, or leaves it unnamed."""
        if self.has_fractions or not self.names:
            return False
        if any(self.names):
            return self._is_named(_INDEX_NAME, whole=True)
        return self.index == 0 and (self.rises or bool((self._steps > 0).all()))

    @property
    def is_time(self) -> bool:
        """Whether it holds times, by their form or by its name."""
        if self.is_clock or (self.values is not None and self._is_named(_TIME_NAME, whole=True)):
            return True
        return self.is_like_time and self.rises

    @property
    def is_like_time(self) -> bool:
        """Whether its name could be that of a time."""
        return self._is_named(_LIKE_TIME)

    @property
    def is_counter(self) -> bool:
        """Whether it counts the rows, by its name and its values."""
        named = self.is_index or (self._is_named(_LIKE_COUNTER) and not self.has_fractions)
        runs_on = self.rises or (self.is_monotonic and len(self._steps) >= FEW_ROWS)
        return named and runs_on and not self.is_time

    @property
    def rises(self) -> bool:
        """Whether it rises as an axis does, though it may wrap, stall or have a stray row."""
        steps = self._steps
        if len(steps) < FEW_ROWS:
            return len(steps) >= 2 and bool((steps > 0).all())
        rising_runs = (steps < 0).sum() + 1
        if (steps > 0).sum() >= FEW_ROWS * rising_runs:
            return True
        usual = np.median(steps)
        if usual <= 0:
            return False
        is_usual = np.isclose(steps, usual, rtol=_STEP_TOLERANCE, atol=0)
        return bool(is_usual.mean() > _LEAST_USUAL_STEPS)

    @property
    def rises_evenly(self) -> bool:
        """Whether it rises in two or more equal steps."""
        steps = self._steps
        if len(steps) < 2:
            return False
        return bool(steps.min() > 0 and steps.max() < (1 + _STEP_TOLERANCE) * steps.min())

    @property
    def is_monotonic(self) -> bool:
        """Whether it has numbers that only rise, or only fall."""
        steps = self._steps
        return len(steps) > 0 and bool((steps > 0).all() or (steps < 0).all())

    @property
    def _steps(self) -> Reals:
        if self.values is None:
            return np.empty(0)
        return np.diff(self.values[np.abs(self.values) < _HUGE])

    @property
    def has_fractions(self) -> bool:
        """Whether it holds times, or numbers that are not whole."""
        if self.values is None:
            return False
        return self.is_clock or bool((self.values > np.floor(self.values)).any())

    def _is_named(self, pattern: re.Pattern[str], *, whole: bool = False) -> bool:
        match = pattern.fullmatch if whole else pattern.search
        return any(match(bare(name)) for name in self.names)


def bare(name: str) -> str:
    """A column's name in lower case, without its unit."""
    return _UNIT.sub("", name).casefold()


def are_one_kind(columns: Sequence[Column]) -> bool:
    """Whether the names differ only in their numbers, or run through the alphabet."""
    kinds = [column.kind for column in columns]
    letters = list(ascii_lowercase[: len(kinds)])
    return len(set(kinds)) <= 1 or kinds[: len(letters)] == letters


def counts_samples(names: Sequence[str]) -> bool:
    """Whether the names are ``s0, s1, …``, or the like."""
    matches = [_SAMPLE_NAME.fullmatch(name.lower()) for name in names]
    # Nine digits are enough for any column, and keep any name quick to convert.
    numbers = [int(match[1][:9]) for match in matches if match]
    from_zero = list(range(len(names)))
    from_one = list(range(1, len(names) + 1))
    return numbers in (from_zero, from_one)


def find_column(columns: Sequence[Column], wanted: str | int) -> Column:
    """Find a column by its number from 1, or by its name: exactly, in any case, or bare."""
    if isinstance(wanted, int) and 1 <= wanted <= len(columns):
        return columns[wanted - 1]
    names = list(dict.fromkeys(name for column in columns for name in column.names if name))
    if isinstance(wanted, int) or not names:
        count = counted(len(columns), "column")
        raise InputError(f"there is no column {quoted(wanted)}; this has {count}, numbered from 1")
    folded = wanted.casefold()
    exact = [column for column in columns if wanted in column.names]
    in_any_case = [column for column in columns if folded in map(str.casefold, column.names)]
    without_unit = [column for column in columns if folded in map(bare, column.names)]
    for found in (exact, in_any_case, without_unit):
        if len(found) > 1:
            raise InputError(f"several columns are named {quoted(wanted)}; give a number")
        if found:
            return found[0]
    known = suggestion(
        wanted, (printable(name[:_LONGEST_NAME]) for name in names[:_MOST_SUGGESTED_NAMES])
    )
    raise InputError(f"there is no column {quoted(wanted)}; {known}")
