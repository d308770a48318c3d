"""The lines of a text that are neither blank nor comments, in batches of bounded size."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from ...limits import MAX_LENGTH
from ..messages import error_at

MAX_LINE = 1_000_000
# In characters. The first batch decides the layout, so it must hold the longest single column.
BATCH = 1 << 18

# A spreadsheet's #N/A, #DIV/0! or ### in the first column must not turn a frame into a comment.
_SPREADSHEET_ERROR = (
    r'(?:N/[A-Z]|N[AV]|[¡¿]?[A-Z/0]+[!?])"?(?:$|[,;\t]| +[-+.\d#nN])|#+"?[,;\t]+-?\d'
)
COMMENT = re.compile(rf'\s*"?(?:%|#(?!{_SPREADSHEET_ERROR}))(.*)')
# A spreadsheet shows a number that is too wide for its cell like this, and people draw rules so.
HASHES = re.compile(r"\s*#{3,}\s*")


class Line(NamedTuple):
    """One line of a text that is neither blank nor a comment."""

    row: int
    text: str
    comment: str
    """The comment on the line above, where NumPy puts its header."""
    blank: int
    """The row of the first blank line since the line before, or 0."""


def batches(pieces: Iterable[str]) -> Iterator[list[Line]]:
    """Group a text's lines, less blanks and comments, in batches of about ``BATCH`` characters."""
    batch: list[Line] = []
    size, comment, blank = 0, "", 0
    for row, text in _numbered(pieces):
        # A line of tabs is a row of empty cells.
        if not text or (text.isspace() and "\t" not in text) or HASHES.fullmatch(text):
            blank = blank or row
        elif match := COMMENT.match(text):
            comment = match[1]
        else:
            batch.append(Line(row, text.partition(" # ")[0], comment, blank))
            size, comment, blank = size + len(text), "", 0
            if size >= BATCH:
                yield batch
                batch, size = [], 0
    if batch:
        yield batch


def without_tab_lines(lines: list[Line]) -> list[Line]:
    """Treat lines of only tabs as blank, for a text in which tabs separate nothing."""
    kept, blank = [], 0
    for line in lines:
        if line.text.isspace():
            blank = blank or line.row
        else:
            kept.append(line._replace(blank=line.blank or blank) if blank else line)
            blank = 0
    return kept


def _numbered(pieces: Iterable[str]) -> Iterator[tuple[int, str]]:
    for row, texts in line_blocks(pieces):
        yield from enumerate(texts, row)


def line_blocks(pieces: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
    """Split pieces of text into blocks of whole lines, each with the row of its first line."""
    row, rest = 1, ""
    for piece in chain(pieces, ["\n"]):
        # Files that were joined end to end keep their byte-order marks.
        texts = (rest + piece).replace("\n\ufeff", "\n").split("\n")
        if len(texts[0]) > MAX_LINE:
            raise error_at(
                row,
                f"the line is longer than {MAX_LINE:,} characters; "
                f"put one frame of at most {MAX_LENGTH} samples on each line",
            )
        rest = texts.pop()
        if texts:
            yield row, texts
        row += len(texts)
