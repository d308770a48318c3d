"""The lines of a text that are neither blank nor comments, in blocks of bounded size."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from ...limits import MAX_LENGTH
from ..messages import error_at

MAX_LINE = 1_000_000
# In characters. The head decides the layout, so it must hold the longest single column.
BATCH = 1 << 18

# A spreadsheet's #N/A, #DIV/0! or ### in the first column must not turn a frame into a comment.
_SPREADSHEET_ERROR = (
    r'(?:N/[A-Z]|N[AV]|[¡¿]?[A-Z/0]+[!?])"?(?:$|[,;\t]| +[-+.\d#nN])|#+"?[,;\t]+-?\d'
)
COMMENT = re.compile(rf'\s*"?(?:%|#(?!{_SPREADSHEET_ERROR}))(.*)')
# A spreadsheet shows a number that is too wide for its cell like this, and people draw rules so.
HASHES = re.compile(r"\s*#{3,}\s*")


Block = tuple[int, list[str]]
"""The row of the first of some lines, and their texts."""


class Line(NamedTuple):
    """One line of a text that is neither blank nor a comment."""

    row: int
    text: str
    comment: str
    """The comment on the line above, where NumPy puts its header."""
    blank: int
    """The row of the first blank line since the line before, or 0."""


def head_of(blocks: Iterator[Block]) -> Block:
    """Take the first ``BATCH`` characters or so, less any blocks of comments alone before them."""
    first, head, size = 1, list[str](), 0
    for row, texts in blocks:
        if head or lines_of(row, texts):
            first, head, size = (
                row - len(head),
                head + texts,
                size + sum(map(len, texts)) + len(texts),
            )
        if size >= BATCH:
            break
    return first, head


def lines_of(first: int, texts: list[str], *, tabs: bool = True) -> list[Line]:
    """The lines that are no blanks or comments. With ``tabs``, a line of tabs is a row of cells."""
    lines, comment, blank = [], "", 0
    for row, text in enumerate(texts, first):
        if not (text.strip() or (tabs and "\t" in text)) or HASHES.fullmatch(text):
            blank = blank or row
        elif match := COMMENT.match(text):
            comment = match[1]
        else:
            lines.append(Line(row, text.partition(" # ")[0], comment, blank))
            comment, blank = "", 0
    return lines


def line_blocks(pieces: Iterable[str]) -> Iterator[Block]:
    """Split pieces of text into blocks of whole lines."""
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
