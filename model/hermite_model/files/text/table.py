"""The steps from a text to its samples. The first rows decide how all are read."""

from itertools import chain, dropwhile
from typing import TextIO

from ...errors import InputError
from ..checks import error_at, quoted_cell
from ..columns import Column
from ..layout import Head, Layout, choose_layout
from ..request import FileRequest, Samples
from .body import Body
from .cells import CLOCK_PARSERS, NUMBER, is_name, parser_of
from .header import Top, find_header
from .marks import check_separator, check_spacing, find_decimal
from .preamble import RowPattern, find_start
from .rows import SPACES, declared_separator, extent, find_separator, first_lines, lines_of, rows_of


def read_table(text: TextIO, request: FileRequest) -> Samples:
    """Read a text as frames or as a log, by the rules of docs/reference/frame-files.md."""
    lines = lines_of(text, request.skip_rows)
    declared, first = declared_separator(first_lines(lines))
    stated = request.separator or declared
    separator = stated or find_separator(first, request.decimal)
    rows = list(rows_of(first, separator))
    if not rows:
        raise InputError(f"the file holds no {'samples' if request.wants_column else 'frames'}")

    pattern = RowPattern.of(rows, request)
    start = find_start(rows, pattern, request)
    top = find_header(
        rows[:start], rows[start:], pattern=pattern, separator=separator, request=request
    )
    head = _head(top, pattern, request)
    if not stated:
        check_separator(top, head, separator, request)
    decimal = request.decimal or find_decimal(top.rows, separator)

    layout = choose_layout(head, request)
    _check_rows_above(top, layout, request)
    if separator == SPACES and not (layout.is_log or top.header or request.length):
        check_spacing(top.rows)
    all_rows = rows_of(chain(first, lines), separator)
    data = dropwhile(lambda row: row.number < top.rows[0].number, all_rows)
    body = Body(top=top, head=head, layout=layout, decimal=decimal, request=request)
    return body.read(data)


def _head(top: Top, pattern: RowPattern, request: FileRequest) -> Head:
    """Describe each column by its names, and by the rows that have no settings beside them."""
    rows = [row.cells for row in top.rows if pattern.fits(row)]
    if not rows:
        rows = [top.rows[0].cells]
    width = len(top.rows[0].cells)
    if top.header:  # so that a spare separator makes no column
        width = max(map(extent, (*top.header, rows[0], rows[-1])))
    columns = []
    for index in range(max(width, 1)):
        names = [names[index] if index < len(names) else "" for names in top.header]
        cells = [cells[index] for cells in rows if index < len(cells)]
        parse = parser_of(cells, is_hex=request.is_hex)
        values = parse(cells) if parse else None
        is_clock = parse in CLOCK_PARSERS
        columns.append(Column(index, names, values, is_clock=is_clock, is_empty=not any(cells)))
    return Head(columns, row_count=sum(any(row.cells) for row in top.rows))


def _check_rows_above(top: Top, layout: Layout, request: FileRequest) -> None:
    """Refuse what stands just above the data, if it may be a part of it."""
    first = top.rows[0]
    # A title often has a blank line under it, but so has a name whose first sample is lost.
    is_under_name = bool(top.preamble) and len(top.preamble[-1].text.split()) == 1
    is_settled = request.length or request.column
    if layout.width == 1 and first.blank and is_under_name and not is_settled:
        raise error_at(
            first.blank,
            "the blank line under the name may be a missing sample; write nan in its place, "
            f"or give `skip_rows={first.number - 1}`",
        )
    if top.header or request.header or (layout.is_log and not request.transpose):
        return
    for row in reversed(top.preamble):
        filled = [cell for cell in row.cells if cell]
        is_like_data = len(row.cells) == len(first.cells) and 2 * len(filled) > len(row.cells)
        if is_like_data and any(map(NUMBER.fullmatch, filled)):
            text = next(filter(is_name, filled), filled[0])
            raise error_at(
                row.number,
                f"{quoted_cell(text)} is not a number, in a row that may hold samples; "
                f"correct it, or give `skip_rows={row.number}`",
                column=row.cells.index(text) + 1,
            )
