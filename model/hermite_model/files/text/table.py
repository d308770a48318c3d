"""Frames in text, converted a batch of lines at a time."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from ...errors import counted
from ...limits import MAX_MAGNITUDE
from ..checks import check_shape, check_size
from ..codes import CellReader, Coding
from ..messages import error_at, excerpt
from .axis import check_axis
from .cells import is_whole
from .hexadecimal import in_decimal, refuse_names_as_words
from .layout import LONGEST_CHANCE_RUN, Layout, find_layout
from .lines import Line, batches, without_tab_lines
from .marks import DecimalMark
from .separators import split


def read_table(
    text: Iterator[str], length: int | None, header: bool | None, reader: CellReader
) -> NDArray[np.float64]:
    """Read the frames of a text: one in each row, or one in all if there is a single column."""
    rest = batches(text)
    head = next(rest, [])
    if reader.coding and reader.hex:
        layout = _hex_layout(head, length, header, reader.coding)
    else:
        layout = find_layout(head, length, header, reader.coding)
    table = _Table(layout, length, reader)
    for batch in chain([layout.lines], rest):
        table.extend(batch)
    return reader.real(table.frames())


def _hex_layout(
    head: list[Line], length: int | None, header: bool | None, coding: Coding
) -> Layout:
    layout = find_layout(in_decimal(head), length, header, coding)
    written = {line.row: line.text for line in head}
    lines = [line._replace(text=written[line.row]) for line in layout.lines]
    if header is None and layout.stop is None:
        refuse_names_as_words(lines[0], layout.separator, coding.word.width)
    return replace(layout, lines=lines)


class _Table:
    """The samples so far, and the facts about all rows that decide what they mean."""

    def __init__(self, layout: Layout, length: int | None, reader: CellReader) -> None:
        self._reader = reader
        self._layout = layout
        self._length = length
        self._columns = slice(layout.labels, layout.stop or layout.width)
        self._width: int = self._columns.stop - self._columns.start
        self._mark = DecimalMark(layout.separator)
        self._data = bytearray()  # grows in place, where joining arrays would double the peak
        self._count = 0
        self._used = 0  # columns up to the last that holds anything, even nan
        self._blank = 0  # the first blank line between two rows
        self._last = layout.lines[0]
        self._column: list[Line] = []  # every line, if they hold one sample each

    def extend(self, batch: list[Line]) -> None:
        if self._layout.separator != "\t":
            batch = without_tab_lines(batch)
        rows = [(line, self._cells(line)) for line in batch]
        if not rows:
            return
        samples = self._reader.values([cell for _, cells in rows for cell in cells])
        if samples is None or (np.abs(samples) > MAX_MAGNITUDE).any():
            for line, cells in rows:
                self._check_cells(line, cells)
        assert samples is not None
        for line, cells in rows:
            self._note(line, cells)
        if self._width == 1:
            check_size(1, self._count)
            self._column += batch
        else:
            check_size(self._count, self._used)
            check_size(self._count, self._width - 1)
        self._data += samples.tobytes()

    def frames(self) -> NDArray[np.float64]:
        self._mark.check()
        self._check_empty_edges()
        table = np.frombuffer(self._data).reshape(self._count, self._width)
        table = table[:, : self._sample_columns()]
        if table.shape[1] == 1:
            if self._blank:
                raise error_at(
                    self._blank,
                    "a blank line inside a single column, or one of only #, may be a missing "
                    "sample; write nan in its place, or delete it",
                )
            self._check_axes()
            table = table.T
        else:
            self._check_for_index(table)
        check_shape(len(table), table.shape[1], self._length)
        return np.ascontiguousarray(table)

    def _cells(self, line: Line) -> list[str]:
        layout = self._layout
        cells = split(line.text, layout.separator)
        if len(cells) != layout.width:
            first = layout.lines[0]
            self._check_cells(first, split(first.text, layout.separator)[self._columns])
            raise error_at(
                line.row,
                f"{excerpt(line.text)} has {counted(len(cells), 'cell')}, but row {first.row} has "
                f"{layout.width}; write nan for each missing sample, "
                "or start the line with # if it is not a frame",
            )
        for column in range(self._columns.stop, layout.width):
            if cells[column].strip():
                cause = f"{excerpt(cells[column])} lies beyond the header's last name"
                raise error_at(line.row, cause, column=column + 1)
        return cells[self._columns]

    def _check_cells(self, line: Line, cells: list[str]) -> None:
        for column, cell in enumerate(cells, self._layout.labels + 1):
            if cause := self._reader.cell_error(cell):
                raise error_at(line.row, f"{excerpt(cell)} {cause}", column=column)

    def _note(self, line: Line, cells: list[str]) -> None:
        self._mark.see(line.row, self._layout.labels + 1, cells)
        for column in range(self._used, self._width):
            if cells[column].strip():
                self._used = column + 1
        if self._count:
            self._blank = self._blank or line.blank
        self._count += 1
        self._last = line

    def _check_empty_edges(self) -> None:
        """Refuse a first or last row of empty cells.

        A spreadsheet saves the unused rows around a table as it saves missing samples.
        """
        if self._layout.width == 1 or not self._used:
            return
        for line in (self._layout.lines[0], self._last):
            if not "".join(split(line.text, self._layout.separator)).strip():
                raise error_at(
                    line.row,
                    "a row of empty cells at the start or the end may be a spreadsheet's unused "
                    "row or a frame with no samples; delete it, or write nan in its cells",
                )

    def _sample_columns(self) -> int:
        """How many columns hold samples, given that every row may end in a spare separator."""
        if self._layout.stop or self._used in (0, self._width):
            return self._width
        if self._length is not None:
            if self._used <= self._length <= self._width:
                return self._length
            return 1 if self._used == 1 and self._length == self._count else self._width
        first = self._layout.lines[0]
        if self._count == 1 and "n" not in first.text.lower():
            return self._width
        shorter = self._width - 1 if self._width > 2 else self._count
        raise error_at(
            first.row,
            "every row ends in an empty cell, which may be a missing sample or a spare separator; "
            f"give `length={self._width}` to keep it, or `length={shorter}` to drop it",
            column=self._width,
        )

    def _check_axes(self) -> None:
        rows = [line.row for line in self._column]
        for column in range(self._layout.labels):
            cells = [split(line.text, self._layout.separator)[column] for line in self._column]
            check_axis(rows, cells, column + 1)

    def _check_for_index(self, table: NDArray[np.float64]) -> None:
        first = self._layout.lines[0]
        count, width = table.shape
        cell = self._cells(first)[0]
        if count < 3 or self._length == width or not is_whole(cell) or float(cell) > 1:
            return
        counts_rows = np.array_equal(table[:, 0] - table[0, 0], np.arange(count))
        if counts_rows and (count > LONGEST_CHANCE_RUN or (table % 1 > 0).any()):
            raise error_at(
                first.row,
                "the column counts the rows, so it may be an index; "
                f"remove it, or give `length={width}` if it holds samples",
                column=self._layout.labels + 1,
            )
