"""What a comma or a space means: a separator, a decimal mark, or a thousands separator."""

import re
from itertools import pairwise

from ..checks import error_at, quoted_cell
from ..layout import Head
from ..request import FileRequest
from .cells import NUMBER
from .header import Top
from .rows import SPACES, Row

_WITH_COMMA = r"[-+−]?(0|[1-9]\d*),\d+([eE][-+]?\d+)?"
_WHOLE_WITH_COMMA = r"[-+−]?\d+,(0+|\d{3})"
_GROUPED = r"[-+−]?[1-9]\d{0,2}((,\d{3}){1,2}(\.\d+)?|( \d{3}){1,2}([.,]\d+)?)"
_ONLY_DECIMAL_COMMA = re.compile(r"[-−]0,0*[1-9]|.*,0\d")
_MAY_BE_GROUPED = re.compile(r"[-+−]?([1-9]\d{0,2}[.,]\d{3}|\d{1,3})")


def check_separator(top: Top, head: Head, separator: str, request: FileRequest) -> None:
    """Refuse rows in which a comma or a space may be a part of the numbers, or may part them."""
    rows = [row for row in top.rows if re.search(r"\d", row.text)]
    mark = SPACES if separator == SPACES else ","
    parted = [row for row in rows if mark in row.text.strip()]
    if len(rows) < 2 or not parted or request.is_hex or _has_columns(top, head, request):
        return

    def all_match(pattern: str) -> bool:
        return all(re.fullmatch(pattern, row.text.strip()) for row in parted)

    row = parted[0]
    flag = "`separator='space'`" if separator == SPACES else "`separator=','`"
    # Among codes, only 12,0 and 1,024 could be one number.
    if not request.decimal and all_match(_WHOLE_WITH_COMMA if request.coding else _WITH_COMMA):
        raise error_at(
            row.number,
            f"{quoted_cell(row.text)} may be two columns, or one number; give {flag} for two "
            "columns or `decimal=','` for a decimal comma, or remove any thousands separators",
        )
    if separator in (",", SPACES) and all_match(_GROUPED):
        raise error_at(
            row.number,
            f"{quoted_cell(row.text)} may be one number with a thousands separator; save the "
            f"numbers without it, or give {flag} for columns, or `length={len(row.cells)}` for "
            "frames",
        )
    if separator == "," and all_match(f"{_WITH_COMMA}(,{_WITH_COMMA})+"):
        for row in parted:
            for pair in re.findall("[^,]+,[^,]+", row.text):
                if _ONLY_DECIMAL_COMMA.match(pair):
                    raise error_at(
                        row.number,
                        f"{quoted_cell(pair)} looks like a decimal comma, but commas also separate "
                        f"the cells; separate them with semicolons, or give {flag}",
                    )


def check_spacing(rows: list[Row]) -> None:
    """Refuse frames in which uneven spaces may stand for empty cells.

    Empty cells vanish between spaces, unnoticed if every frame misses as many samples.
    """
    for row in rows:
        words = list(re.finditer(r"\S+", row.text))
        # Padding evens out the starts of the words, their ends, or the gaps between them.
        start_steps = {right.start() - left.start() for left, right in pairwise(words)}
        end_steps = {right.end() - left.end() for left, right in pairwise(words)}
        gaps = {right.start() - left.end() for left, right in pairwise(words)}
        if len(start_steps) > 1 and len(end_steps) > 1 and len(gaps) > 1:
            raise error_at(
                row.number,
                "the extra spaces may be padding or empty cells; write nan for each missing "
                f"sample, or give `length={len(words)}` if they are padding",
            )


def find_decimal(rows: list[Row], separator: str) -> str:
    """The mark of the first number that has one. It refuses one that may group thousands."""
    usual = "," if separator == ";" else "."
    numbers = [(row, cell) for row in rows for cell in row.cells if NUMBER.fullmatch(cell)]
    marked = next(((row, cell) for row, cell in numbers if "." in cell or "," in cell), None)
    if marked is None:
        return usual
    row, cell = marked
    mark = "." if "." in cell else ","
    if mark != usual and all(_MAY_BE_GROUPED.fullmatch(cell) for _, cell in numbers):
        raise error_at(
            row.number,
            f"{quoted_cell(cell)} may have a decimal mark or a thousands separator; give "
            f"`decimal='{mark}'` for the first, or save the numbers without the second",
        )
    return mark


def _has_columns(top: Top, head: Head, request: FileRequest) -> bool:
    """Whether the caller or a header says that a row has several cells."""
    if len(top.rows[0].cells) < 2:
        return False
    if isinstance(request.column, int) and request.column > 1:
        return True
    if request.length == len(top.rows[0].cells) and not request.wants_column:
        return True
    if not top.header:
        return False
    # A sentence, or a name such as "U, mV", may stand above one column.
    first = head.columns[0]
    line = top.preamble[-1].text if top.preamble else ""
    is_chosen = request.column in top.header[0] and ", " not in line
    return is_chosen or " " not in line or first.is_time or first.is_counter
