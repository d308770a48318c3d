"""The names of a text's columns, and the first row of numbers that may be a header."""

import re
from dataclasses import dataclass
from itertools import dropwhile, takewhile

import numpy as np

from ..checks import error_at, quoted_cell
from ..columns import FEW_ROWS, Column, are_one_kind, counts_samples
from ..request import FileRequest
from .cells import NUMBER, any_numbers, is_clock, is_name, is_sample
from .preamble import RowPattern
from .rows import SPACES, Row, extent, split

# Names, units, and a row or two more.
_HEADER_ROWS = 4
_SPACE_BEFORE_UNIT = re.compile(r"\s+(?=[(\[])")


@dataclass(frozen=True)
class Top:
    """The first rows of a text, divided where its data starts."""

    preamble: list[Row]
    """The rows above the data, with those of the header."""
    header: list[list[str]]
    """The rows of names and of units, with a cell above each column."""
    rows: list[Row]
    """The first rows of the data."""


def find_header(
    preamble: list[Row],
    rows: list[Row],
    *,
    pattern: RowPattern,
    separator: str,
    request: FileRequest,
) -> Top:
    """Look for names above the data, in the comment above it, and in its first row."""

    def is_header(names: list[str]) -> bool:
        # It reaches the last column of numbers, as a title does not.
        if len(names) <= pattern.last or (separator == SPACES and len(names) != width):
            return False
        is_title = separator == SPACES and bool(rows[0].blank)
        return request.column in names or (bool(names[pattern.last]) and not is_title)

    def is_setting(names: list[str]) -> bool:
        # As in "Rate,360". The numbers of a header count the columns, or give their times.
        if _are_counts(names[1:]) or _are_times(names[1:]):
            return False
        return any(NUMBER.fullmatch(name) or is_clock(name) for name in pattern.values(names))

    width = len(rows[0].cells)
    upward = [_names(row.text, pattern, separator) for row in reversed(preamble[-_HEADER_ROWS:])]
    upward = list(takewhile(lambda names: not is_setting(names), upward))
    header = list(takewhile(is_header, dropwhile(lambda names: not is_header(names), upward)))
    if header and request.header is False and not request.wants_column:
        cause = "this is a header of names, but `header=False` was given"
        raise error_at(preamble[-1].number, cause)
    if header:
        return Top(preamble, header[::-1], rows)

    comment = split(rows[0].comment, separator)
    header = [comment] if len(comment) == width and all(map(is_name, comment)) else []
    if request.header is False or any(map(counts_samples, header)):
        return Top(preamble, header, rows)
    is_under_full_row = bool(preamble) and len(preamble[-1].cells) == width
    has_heading = bool(header) or is_under_full_row
    if not _starts_with_header(rows, request, has_heading=has_heading):
        return Top(preamble, header, rows)
    if len(rows) == 1:
        raise error_at(rows[0].number, "this is the header, and no frames follow it")
    return Top([*preamble, rows[0]], [rows[0].cells], rows[1:])


def _names(text: str, pattern: RowPattern, separator: str) -> list[str]:
    """The cells of a line as names, each above its column."""
    if separator == SPACES:
        text = _SPACE_BEFORE_UNIT.sub("", text)
    names = [name.strip("'") for name in split(text, separator)]
    # R, and any table with spaces, has no cell above its index.
    lacks_corner = len(names) > 1 and len(names) == pattern.last and all(map(is_name, names))
    if lacks_corner and (separator == SPACES or _are_one_kind(names)):
        return ["", *names]
    return names


def _starts_with_header(rows: list[Row], request: FileRequest, *, has_heading: bool) -> bool:
    """Whether a first row of numbers is a header. It refuses one that only may be."""
    first = rows[0].cells
    below = [row.cells for row in rows[1:] if any(row.cells)]
    if request.column in first or _numbers_columns_beside_index(first, below):
        return True
    if request.is_hex:
        in_doubt = _may_be_names(first, below)
    else:
        in_doubt = _may_be_header(first, below, request)
    if request.header:
        return in_doubt or not has_heading
    if in_doubt:
        raise error_at(
            rows[0].number,
            f"{quoted_cell(rows[0].text)} may be a header or samples; "
            "give `header=True` to skip the row, or `header=False` to read it",
        )
    return False


def _numbers_columns_beside_index(first: list[str], below: list[list[str]]) -> bool:
    """Whether the first row is ``,0,1,2`` above an index, as pandas writes it."""
    index = [cells[0] for cells in below]
    if not _has_corner(first) or first[1:2] != ["0"] or not _are_counts(first[1:]):
        return False
    has_labels = bool(index) and all(cell and not is_sample(cell) for cell in index)
    return has_labels or _rises(index)


def _may_be_header(first: list[str], below: list[list[str]], request: FileRequest) -> bool:
    """Whether a row of numbers may be the columns' numbers, or the samples' times."""
    has_corner = _has_corner(first)
    names = first[1:] if has_corner else first
    under = [cells[len(first) - len(names) :] for cells in below]
    if under and _are_times(names) and not _are_times(under[0]) and not request.wants_column:
        return True
    if not _are_counts(names):
        return False
    if extent(names) == 1:  # pandas heads a column with 0, and writes no other float like that
        numbers = [cells[0] for cells in under if cells and NUMBER.fullmatch(cells[0])]
        return names[0] == "0" and bool(numbers) and not any(map(_is_whole, numbers))
    if request.wants_column and _rises([cells[0] for cells in (first, *below[:FEW_ROWS])]):
        return has_corner  # a log's first time may be 0, and its first sample 1
    next_row = under[0] if under else []
    numbers = [cell for cell in next_row if NUMBER.fullmatch(cell)]
    return names[0] == "0" or not all(map(_is_whole, numbers))


def _may_be_names(first: list[str], below: list[list[str]]) -> bool:
    """Whether hex words such as ``adc`` or ``d0,d1`` read better as names."""
    if not all(cell[:1].isalpha() for cell in first):
        return _are_counts(first) and len(first) > 1
    are_short = bool(below) and max(map(len, first)) < min(map(len, below[0]))
    are_numbered = len(set(first)) > 1 and _are_one_kind(first)
    return are_short or are_numbered or all(re.match("(?i)adc|dac", cell) for cell in first)


def _has_corner(cells: list[str]) -> bool:
    """Whether the first cell could stand above an index."""
    return not cells[0] or is_name(cells[0])


def _are_counts(cells: list[str]) -> bool:
    """Whether the cells count from 0 or from 1."""
    count = extent(cells)
    from_zero = [str(number) for number in range(count)]
    from_one = [str(number) for number in range(1, count + 1)]
    return count > 0 and cells[:count] in (from_zero, from_one)


def _are_times(cells: list[str]) -> bool:
    """Whether the cells rise evenly, or through more of them than chance would give."""
    times = any_numbers(cells[: extent(cells)])
    if not (np.diff(times) > 0).all() or len(times) < 3:
        return False
    is_even = Column(0, values=times).rises_evenly
    return len(times) > FEW_ROWS or (is_even and (len(times) > 3 or times[0] == 0))


def _rises(cells: list[str]) -> bool:
    return Column(0, values=any_numbers(cells)).rises


def _are_one_kind(names: list[str]) -> bool:
    return are_one_kind([Column(0, [name]) for name in names])


def _is_whole(cell: str) -> bool:
    return cell.lstrip("+-−").isdecimal()
