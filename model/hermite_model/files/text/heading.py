"""Finding one column of a long table, by its name or its number, from the first lines."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from ...errors import InputError, counted, quoted, suggestion
from ..codes import CellReader
from ..messages import error_at, escaped, excerpt
from .cells import is_name, is_whole
from .hexadecimal import in_decimal, refuse_names_as_words
from .lines import Line
from .separators import SINGLE_COLUMN, SPACES, find_separator, is_one_column, split


@dataclass(frozen=True)
class Heading:
    """Where one column of samples lies in a text."""

    separator: str
    index: int
    width: int
    """The count of cells in every row."""
    start: int
    """The first row that may hold a sample."""


def column_index(column: str | None, width: int) -> int:
    """Turn a column's number from 1 into its index. With no number, there must be one column."""
    if column is None:
        if width > 1:
            raise InputError(f"this has {width} columns; choose one with `column`")
        return 0
    if not (is_whole(column) and len(column) < 10 and 1 <= int(column) <= width):
        raise InputError(
            f"there is no column {quoted(column)}; "
            f"this has {counted(width, 'column')}, numbered from 1"
        )
    return int(column) - 1


def find_heading(
    head: list[Line], column: str | None, header: bool | None, reader: CellReader
) -> Heading:
    """Locate ``column``, which is a name or a number, from the first lines of a text."""
    head = [line for line in head if line.text.strip()]
    if not head:
        raise InputError("the file holds no samples")
    if column is None or is_whole(column):
        return _by_number(head, column, header, reader)
    if header is False:
        raise InputError("a column's name needs a header, but `header=False` was given")
    return _by_name(head, column, reader)


def _names(text: str, separator: str) -> list[str]:
    return [cell.strip() for cell in split(text, separator)]


def _by_name(head: list[Line], name: str, reader: CellReader) -> Heading:
    # NumPy writes its header as a comment.
    texts = [(line.row - 1, line.comment.strip()) for line in head if line.comment]
    texts = sorted(texts + [(line.row, line.text) for line in head])
    found = [
        heading
        for fold in (str, str.casefold)
        for row, text in texts
        if (heading := _header(row, text, name, fold, head))
    ]
    if found:  # a title may hold the name too
        return next((each for each in found if _has_sample_below(each, head, reader)), found[0])
    words = (cell.strip(' "') for _, text in texts for cell in re.split("[,;\t]", text))
    known = list(dict.fromkeys(escaped(word[:64]) for word in words if is_name(word)))[:20]
    hint = suggestion(name, known) if known else "with no header, give its number, from 1"
    raise InputError(f"there is no column {quoted(name)}; {hint}")


def _header(
    row: int, text: str, name: str, fold: Callable[[str], str], head: list[Line]
) -> Heading | None:
    for separator in [mark for mark in ";\t," if mark in text] or (SINGLE_COLUMN, SPACES):
        names = list(map(fold, _names(text, separator)))
        if _names(text, separator).count(name) > 1:
            raise error_at(row, f"several columns are named {quoted(name)}; give a number")
        if names.count(fold(name)) == 1:
            below = next((line for line in head if line.row > row), None)
            last = below.row if below and _holds_units(below.text, separator) else row
            return Heading(separator, names.index(fold(name)), len(names), last + 1)
    return None


def _has_sample_below(heading: Heading, head: list[Line], reader: CellReader) -> bool:
    text = next((line.text for line in head if line.row >= heading.start), "")
    row = split(text, heading.separator)
    return len(row) >= heading.width and not reader.cell_error(row[heading.index])


def _holds_units(text: str, separator: str) -> bool:
    """Whether this is a row of units or radixes.

    Oscilloscopes and logic analysers put one under the names.
    """
    cells = [cell for cell in _names(text, separator) if cell]
    if all(re.fullmatch(r"[(\[]\D*[)\]]", cell) for cell in cells):
        return bool(cells)
    words = all(is_name(cell) and not re.fullmatch("(?i)[0-9a-f]+", cell) for cell in cells)
    return words and len(cells) > 1


def _by_number(
    head: list[Line], column: str | None, header: bool | None, reader: CellReader
) -> Heading:
    plain = in_decimal(head) if reader.hex else head
    separator = find_separator(plain)
    start = next(
        (n for n, line in enumerate(plain) if not _is_heading(_names(line.text, separator))), None
    )
    if start is None:
        raise InputError("the file holds no samples")
    named = start > 0 and len(split(head[start - 1].text, separator)) > 1
    if not (named or reader.coding) and _has_decimal_commas(head[start:], separator):
        separator = SINGLE_COLUMN
    first = head[start]
    if reader.coding and reader.hex and header is None and not named:
        refuse_names_as_words(first, separator, reader.coding.word.width)
    skip = bool(header) and start == 0
    width = len(split(first.text, separator))
    return Heading(separator, column_index(column, width), width, first.row + skip)


def _is_heading(cells: list[str]) -> bool:
    return all(is_name(cell) for cell in cells if cell)


def _has_decimal_commas(lines: list[Line], separator: str) -> bool:
    try:
        return is_one_column(lines, separator, None)
    except InputError:
        raise error_at(
            lines[0].row,
            f"{excerpt(lines[0].text)} may be two columns, or one number; "
            "add a header, and give the column's name",
        ) from None
