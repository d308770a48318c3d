"""The samples of a text, converted a block of lines at a time."""

from array import array
from collections.abc import Iterator, Sequence
from itertools import chain, repeat

import numpy as np

from ...errors import InputError, counted
from ...fixedpoint.formats import Reals
from ...limits import MAX_LENGTH, MAX_MAGNITUDE
from ..axis import CHANCE_RUN, holds_even_times, with_lost_rows
from ..checks import check_shape, check_size
from ..codes import CellReader
from ..messages import error_at, excerpt
from ..request import Request, Samples
from .cells import is_sample, is_whole, places, values
from .heading import find_heading
from .layout import Layout, find_layout
from .lines import head_of, line_blocks, lines_of
from .marks import DecimalMark
from .separators import SPACES, extent, split


def read_table(text: Iterator[str], request: Request) -> Samples:
    """Read a text: a frame from each row, or one from all if time runs down the file."""
    blocks = line_blocks(text)
    row, texts = head_of(blocks)
    layout = find_layout(find_heading((row, texts), request), request)
    table, start = _Table(layout, request), layout.heading.lines[0].row
    for block in chain([(start, texts[start - row :])], blocks):
        table.extend(*block)
    return Samples(table.samples(), layout.source, table.has_even_times())


class _Table:
    """The samples so far, and the facts about all rows that decide what they mean."""

    def __init__(self, layout: Layout, request: Request) -> None:
        self._layout, self._request, self._first = layout, request, layout.heading.lines[0]
        self._separator, self._width = layout.heading.separator, len(layout.samples)
        self._reader = CellReader(request.coding, layout.radix)
        self._mark = DecimalMark(self._separator)
        # These grow in place, where joining arrays would double the peak.
        self._data, self._places, self._rows = bytearray(), bytearray(), array("I")
        self._axis = layout.axis
        self._is_strict = (
            not request.is_long and values(layout.heading.column(self._axis or 0)[-1:]) is not None
        )
        self._used = 0  # columns up to the last that holds anything, even nan
        self._blank = self._blank_inside = 0  # the first blank line since a row, and before one
        self._empty = 0  # the first row of empty cells since the last that holds anything

    def extend(self, row: int, texts: list[str]) -> None:
        rows, cells = self._split_at_once(row, texts) or self._split_by_line(row, texts)
        if not rows:
            return
        layout, width, first = self._layout, self._width, self._layout.samples.start
        for column in range(layout.stop, layout.width):
            for at, cell in zip(rows, cells[column :: layout.width], strict=True):
                if cell.strip():
                    cause = f"{excerpt(cell)} lies beyond the header's last name"
                    raise error_at(at, cause, column=column + 1)
        if self._axis is not None:
            self._add_places(rows, cells[self._axis :: layout.width], self._axis + 1)
        if width == 1:
            cells = cells[first :: layout.width]
        elif width < layout.width:
            starts = range(first, len(cells), layout.width)
            cells = list(chain.from_iterable(cells[at : at + width] for at in starts))
        self._data += self._parsed(rows, cells).tobytes()
        self._rows.extend(rows)
        later = range(width, self._used, -1)
        self._used = next((n for n in later if "".join(cells[n - 1 :: width]).strip()), self._used)
        check_size(len(self._rows), max(self._used, width - 1, 1))
        if layout.is_column and len(self._rows) > MAX_LENGTH and not self._request.is_long:
            raise InputError(
                f"a frame has at most {MAX_LENGTH} samples, but this column has more; "
                f"give `column={first + 1}` to cut it into frames"
            )

    def samples(self) -> Reals:
        self._mark.check()
        table = self._reader.real(np.frombuffer(self._data)).reshape(-1, self._width)
        if not self._layout.is_column:
            table = self._frames(table)
        if table.shape[1] == 1:
            if self._blank_inside and not (self._layout.is_column and self._layout.width > 1):
                raise error_at(
                    self._blank_inside,
                    "a blank line inside a single column, or one of only #, may be a missing "
                    "sample; write nan in its place, or delete it",
                )
            table = table.T
        if self._axis is not None:
            axis = np.frombuffer(self._places), self._rows.__getitem__, self._axis + 1
            strict, is_index = self._is_strict, self._layout.is_indexed
            table = with_lost_rows(table[0], *axis, strict=strict, is_index=is_index)[None]
        if not self._request.is_long:
            check_shape(len(table), table.shape[1], self._request.length)
        elif not table.size:
            raise InputError("the file holds no samples")
        return np.ascontiguousarray(table)

    def has_even_times(self) -> bool:
        if self._axis is None or self._layout.is_indexed:
            return False
        return holds_even_times(np.frombuffer(self._places))

    def _split_at_once(self, row: int, texts: list[str]) -> tuple[Sequence[int], list[str]] | None:
        """Split a block of plain lines in one go, which is many times faster; None if not plain.

        Plain lines have no comment, quote, padding or empty row among them.
        """
        separator = self._separator
        text = separator.join(texts)
        if self._blank or self._empty or separator == SPACES or any(m in text for m in '"#%'):
            return None
        if set(map(str.count, texts, repeat(separator))) != {self._layout.width - 1}:
            return None
        if not all(map(str.strip, texts, repeat(separator + " \t\xa0"))):
            return None
        return range(row, row + len(texts)), text.split(separator)

    def _split_by_line(self, first: int, texts: list[str]) -> tuple[Sequence[int], list[str]]:
        layout, rows, found = self._layout, [], []
        # One more line tells of the blank ones at the block's end.
        *lines, end = lines_of(first, [*texts, "0"], tabs=self._separator == "\t")
        for line in lines:
            self._blank_inside = (
                self._blank_inside or self._blank or line.blank * (line.row > self._first.row)
            )
            self._blank, cells = 0, split(line.text, self._separator)
            is_empty, beside_others = not extent(cells), layout.is_column and layout.width > 1
            if beside_others and self._empty and not is_empty:
                cause = "an empty row inside the column may be a missing sample"
                raise error_at(self._empty, f"{cause}; write nan in its place, or delete it")
            self._empty = (self._empty or line.row) * is_empty
            if beside_others and is_empty:
                continue
            spare = layout.is_column and len(cells) >= layout.stop >= extent(cells)
            if len(cells) != layout.width and not spare:
                self._parsed(
                    [self._first.row],
                    layout.heading.rows[0][layout.samples.start : layout.samples.stop],
                )
                raise error_at(
                    line.row,
                    f"{excerpt(line.text)} has {counted(len(cells), 'cell')}, but the table has "
                    f"{counted(layout.width, 'column')}; write nan for each missing sample, "
                    "or start the line with # if it holds none",
                )
            rows.append(line.row)
            found += (cells + [""] * (layout.width - len(cells)))[: layout.width]
        self._blank = self._blank or end.blank
        return rows, found

    def _parsed(self, rows: Sequence[int], cells: list[str]) -> Reals:
        def place(index: int) -> tuple[int, int]:
            return rows[index // self._width], self._layout.samples[index % self._width] + 1

        samples = self._reader.values(cells)
        if samples is None or (np.abs(samples) > MAX_MAGNITUDE).any():
            for index, cell in enumerate(cells):
                if cause := self._reader.cell_error(cell):
                    raise error_at(
                        place(index)[0], f"{excerpt(cell)} {cause}", column=place(index)[1]
                    )
        self._mark.see(cells, place)
        return np.empty(0) if samples is None else samples

    def _add_places(self, rows: Sequence[int], cells: list[str], column: int) -> None:
        if (found := places(cells)) is not None:
            self._places += found.tobytes()
            return
        for row, cell in zip(rows, cells, strict=True) if self._is_strict else ():
            if not is_sample(cell):
                cause = "stands among numbers; start the line with # if it holds no sample"
                raise error_at(row, f"{excerpt(cell)} {cause}", column=column)
        self._axis = None

    def _frames(self, table: Reals) -> Reals:
        """Refuse rows and columns at the table's edges that may not be samples."""
        first, length, (count, width) = (
            self._layout.heading.rows[0],
            self._request.length,
            table.shape,
        )
        if self._used and (edge := self._empty if any(first) else self._first.row):
            raise error_at(
                edge,
                "a row of empty cells at the start or the end may be a spreadsheet's unused "
                "row or a frame with no samples; delete it, or write nan in its cells",
            )
        if not self._layout.heading.names and 0 < self._used < width:
            table = table[:, : self._sample_columns(count, width)]
        width, cell = table.shape[1], first[self._layout.samples.start]
        if count < 3 or width in (1, length) or not is_whole(cell) or float(cell) > 1:
            return table
        counts_rows = np.array_equal(np.diff(table[:, 0]), np.full(count - 1, self._reader.unit))
        if (
            counts_rows
            and (count > CHANCE_RUN or (table % self._reader.unit > 0).any())
            and not self._layout.heading.units
        ):
            drop = f"`length={width - 1}`" if width > 2 else "`column=2`"
            raise error_at(
                self._first.row,
                "the column counts the rows, so it may be an index; "
                f"give {drop} to drop it, or `length={width}` if it holds samples",
                column=self._layout.samples.start + 1,
            )
        return table

    def _sample_columns(self, count: int, width: int) -> int:
        """How many columns hold samples, given that every row may end in a spare separator."""
        if (length := self._request.length) is not None:
            if self._used <= length <= width:
                return length
            return 1 if self._used == 1 and length == count else width
        if count == 1 and "n" not in self._first.text.lower():
            return width
        raise error_at(
            self._first.row,
            "every row ends in an empty cell, which may be a missing sample or a spare separator; "
            f"give `length={width}` to keep it, or `length={width - 1 if width > 2 else count}` "
            "to drop it",
            column=width,
        )
