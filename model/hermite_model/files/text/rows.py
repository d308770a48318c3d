"""The lines of a text, what separates their cells, and the rows that they make."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple, TextIO

from ...limits import MAX_COLUMNS, MAX_LENGTH, MAX_LINE
from ..checks import error_at
from ..columns import FEW_ROWS
from .cells import NUMBER

SPACES = " "
"""The separator that stands for any run of spaces and tabs."""
SINGLE_COLUMN = "\0"
"""The separator of a text that has none."""

_HEAD_LINES = 2000
_HEAD_CHARACTERS = 1 << 17
# A spreadsheet's #N/A, #DIV/0! or ### in the first column must not turn a frame into a comment.
_SPREADSHEET_ERROR = (
    r'(?:N/[A-Z]|N[AV]|[¡¿]?[A-Z/0]+[!?])"?(?:$|[,;\t]| +[-+.\d#nN])|#+"?[,;\t]+-?\d'
)
_COMMENT = re.compile(rf'\s*"?(?:%|#(?!{_SPREADSHEET_ERROR}))(.*)')
# A spreadsheet shows a number that is too wide for its cell like this, and people draw rules so.
_HASHES = re.compile(r"\s*#{3,}\s*")
_DECLARATION = re.compile(r'"?sep=([,;\t |:])"?[,;\t]*', re.IGNORECASE)
# This matches more letters than a number, its exponent or nan has.
_LETTERS = re.compile(r"[^\W\dena]{2}|[^\W\d]{4}", re.IGNORECASE)

Line = tuple[int, str]
"""A line's number, as an editor counts it, and its text."""


class Row(NamedTuple):
    """A line that is neither blank nor a comment."""

    number: int
    text: str
    cells: list[str]
    comment: str
    """The comment on the line above, where NumPy puts its header."""
    blank: int
    """The number of the first blank line since the row before, or 0."""


def lines_of(text: TextIO, skip: int) -> Iterator[Line]:
    """The lines of a text, after the first ``skip``."""
    lines = enumerate(iter(partial(text.readline, MAX_LINE + 1), ""), 1)
    for number, line in islice(lines, skip, None):
        if len(line) > MAX_LINE:
            raise error_at(number, f"the line is longer than {MAX_LINE:,} characters")
        # Files that were joined end to end keep their byte-order marks.
        yield number, line.rstrip("\n").removeprefix("\ufeff")


def first_lines(lines: Iterator[Line]) -> list[Line]:
    """Take the lines that decide how a text is read: enough to pass any preamble."""
    taken = []
    count = 0
    characters = 0
    for number, text in lines:
        taken.append((number, text))
        if _has_cells(text):
            count += 1
            characters += len(text)
        if count >= _HEAD_LINES or (characters >= _HEAD_CHARACTERS and count > 2 * FEW_ROWS):
            break
    return taken


def rows_of(lines: Iterable[Line], separator: str) -> Iterator[Row]:
    """Split lines into rows. A line of tabs is a row of empty cells if tabs separate them."""
    comment = ""
    blank = 0
    for number, text in lines:
        is_blank = not text.strip() and not (separator == "\t" and "\t" in text)
        if is_blank or ("#" in text and _HASHES.fullmatch(text)):
            blank = blank or number
        elif ("#" in text or "%" in text) and (match := _COMMENT.match(text)):
            comment = match[1]
        else:
            text = text.partition(" # ")[0]
            cells = split(text, separator)
            if len(cells) > MAX_COLUMNS:
                cause = f"a row has at most {MAX_COLUMNS:,} cells, and a frame {MAX_LENGTH} samples"
                raise error_at(number, cause)
            yield Row(number, text, cells, comment, blank)
            comment = ""
            blank = 0


def split(text: str, separator: str) -> list[str]:
    """Split a line into its stripped cells, taking quoted cells as CSV does."""
    if separator == SPACES:
        text = re.sub(r"[ \t]+", " ", text.strip())
    cells = text.split(separator)
    if '"' in text:
        try:
            line = [text.rstrip(" ")]
            cells = next(csv.reader(line, delimiter=separator, skipinitialspace=True, strict=True))
        except csv.Error:
            pass  # the stray quote stays in its cell, which is then refused with its column
    return list(map(str.strip, cells))


def extent(cells: list[str]) -> int:
    """The count of cells up to the last that is not empty."""
    return next((count for count in range(len(cells), 0, -1) if cells[count - 1]), 0)


def declared_separator(lines: list[Line]) -> tuple[str | None, list[Line]]:
    """The separator that a first line such as ``sep=;`` declares, and the other lines."""
    first = next(((number, text) for number, text in lines if _has_cells(text)), None)
    if first is None:
        return None, lines
    _, first_text = first
    if match := _DECLARATION.fullmatch(first_text):
        return match[1], [line for line in lines if line != first]
    return None, lines


def find_separator(lines: list[Line], decimal: str | None) -> str:
    """The separator of most of the last lines, which lie under any preamble."""
    texts = [text.partition(" # ")[0] for _, text in lines if _has_cells(text)]
    texts = [re.sub(r'"[^"]*"', "0", text) for text in reversed(texts[-FEW_ROWS:])]
    numeric = [text for text in texts if not _LETTERS.search(text)]
    votes = Counter(_separator(text, decimal) for text in numeric or texts)
    return votes.most_common(1)[0][0] if votes else SINGLE_COLUMN


def _separator(text: str, decimal: str | None) -> str:
    for mark in ";|":
        if mark in text:
            return mark
    if "\t" in text.strip() and not re.search(r",\s*\t|\t\s*,\s", text):
        return "\t"
    words = text.split()
    with_commas = [word for word in words if "," in word]
    # Beside other words, or if the caller says so, 1,5 is one number.
    are_decimal = all(map(NUMBER.fullmatch, with_commas))
    if with_commas and not (are_decimal and (len(words) > 1 or "\t" in text or decimal == ",")):
        return ","
    if len(words) > 1:
        return SPACES
    return "\t" if "\t" in text else SINGLE_COLUMN


def _has_cells(text: str) -> bool:
    return bool(text.strip()) and not _COMMENT.match(text)
