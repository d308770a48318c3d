"""All rows of a text's data, checked and converted a batch at a time."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from ...errors import InputError, counted
from ...fixedpoint.formats import Reals
from ...limits import MAX_LENGTH, MAX_MAGNITUDE
from ..axis import Axis
from ..checks import check_size, error_at, quoted_cell
from ..codes import RADIXES, CellReader
from ..columns import Column
from ..layout import Head, Layout, assemble, check_one_frame
from ..request import FileRequest, Samples
from .cells import any_numbers, is_name, parser_of
from .header import Top
from .rows import Row, extent

_BATCH_CELLS = 1 << 12
_SWAPPED_MARKS = str.maketrans(",.", ".,")


@dataclass(frozen=True, kw_only=True)
class Body:
    """How the rows under a text's header are read."""

    top: Top
    head: Head
    layout: Layout
    decimal: str
    request: FileRequest

    def read(self, rows: Iterable[Row]) -> Samples:
        """Read the samples and the axes of these rows."""
        layout = self.layout
        whole_rows = self._whole_rows(rows)
        reader = CellReader(self.request.coding, self._radix())
        first_rows = [row for row in self.top.rows if len(row.cells) >= self._least_cells]
        parsers = [
            parser_of(_cells(first_rows, [axis]), is_hex=self.request.is_hex) or any_numbers
            for axis in layout.axes
        ]
        # These grow in place, where joining arrays would double the peak.
        samples = bytearray()
        row_numbers = array("I")
        positions = [bytearray() for _ in layout.axes]
        batch_rows = 1 + _BATCH_CELLS // layout.width
        while batch := list(islice(whole_rows, batch_rows)):
            samples += self._samples(batch, reader).tobytes()
            for axis, parse, found in zip(layout.axes, parsers, positions, strict=True):
                found += parse(_cells(batch, [axis])).tobytes()
            row_numbers.extend([row.number for row in batch])
            self._check_size(len(row_numbers))

        def axis_of(column: Column, found: bytearray) -> Axis:
            return Axis(column, np.frombuffer(found), lambda n: f"row {row_numbers[n]}, {column}")

        table = reader.real(np.frombuffer(samples)).reshape(-1, len(layout.samples))
        axes = list(map(axis_of, layout.axes, positions))
        return assemble(table, layout, axes, self.request)

    @cached_property
    def _least_cells(self) -> int:
        """The fewest cells that a row needs.

        It may leave out those after its last number, such as an empty comment.
        """
        numeric = [column for column in self.head.columns if column.values is not None]
        return 1 + max(column.index for column in (*self.layout.samples, *numeric))

    def _whole_rows(self, rows: Iterable[Row]) -> Iterator[Row]:
        """The rows that hold samples. It refuses any whose cells may have shifted or gone."""
        least = self._least_cells
        width = self.layout.width
        empty: list[Row] = []
        is_first = True
        for row in rows:
            cells = row.cells
            if width > 1 and not any(cells):
                empty.append(row)
                continue
            if width == 1 and row.blank and not is_first:
                raise _may_be_missing(row.blank, "a blank line inside a column, or one of only #,")
            if empty:
                yield from self._empty_rows(empty, at_edge=is_first)
                empty = []
            if len(cells) < least or (len(cells) > width and extent(cells) > width):
                raise error_at(
                    row.number,
                    f"{quoted_cell(row.text)} has {counted(len(cells), 'cell')}, but the table has "
                    f"{counted(width, 'column')}; write nan for each missing sample, or start "
                    f"the line with # if it holds none{self._skip_advice(row)}",
                )
            is_first = False
            yield row
        if empty:
            self._empty_rows(empty, at_edge=True)

    def _empty_rows(self, rows: list[Row], *, at_edge: bool) -> list[Row]:
        """What becomes of rows of only separators. Between frames, each is a frame of gaps."""
        if self.layout.is_log:
            if not at_edge and not (self.layout.axes and self.request.axis):
                raise _may_be_missing(rows[0].number, "an empty row inside a log")
            return []
        if at_edge:
            raise error_at(
                rows[0].number,
                "a row of empty cells at the start or the end may be a spreadsheet's unused row "
                "or a frame with no samples; delete it, or write nan in its cells"
                + self._skip_advice(rows[0]),
            )
        return [row._replace(cells=[""] * self.layout.width) for row in rows]

    def _samples(self, rows: list[Row], reader: CellReader) -> Reals:
        columns = self.layout.samples
        cells = written = _cells(rows, columns)
        if self.decimal == ",":
            cells = [cell.translate(_SWAPPED_MARKS) for cell in written]
        samples = reader.values(cells)
        if samples is not None and not (np.abs(samples) > MAX_MAGNITUDE).any():
            return samples
        causes = enumerate(map(reader.cell_error, cells))
        index, cause = next((index, cause) for index, cause in causes if cause)
        row = rows[index // len(columns)]
        column = columns[index % len(columns)]
        advice = self._skip_advice(row) if is_name(written[index]) else ""
        cause = f"{quoted_cell(written[index])} {cause}{advice}"
        raise error_at(row.number, cause, column=column.index + 1)

    def _check_size(self, row_count: int) -> None:
        width = len(self.layout.samples)
        if not self.layout.is_log or self.request.wants_column:
            check_size(row_count, width)
        elif self.request.transpose:
            check_size(width, row_count)
        elif row_count > MAX_LENGTH:
            check_one_frame(row_count, self.layout, None)

    def _radix(self) -> str | None:
        """The samples' radix, if a logic analyser gave a row of those under the names."""
        rows = [row.cells[: extent(row.cells)] for row in self.top.preamble[-2:]]
        if len(rows) < 2 or not "".join(rows[1]).lower().startswith("radix"):
            return None
        names, radixes = rows
        # The row may leave out the analyser's own columns, which come first.
        index = self.layout.samples[0].index - max(len(names) - len(radixes), 0)
        word = radixes[index].rpartition(" ")[2].upper() if 0 <= index < len(radixes) else None
        return word if word in RADIXES else None

    def _skip_advice(self, row: Row) -> str:
        """Advice for a row that may still belong to the preamble."""
        if row.number >= self.top.rows[-1].number:
            return ""
        return f"; if the data starts further down, give `skip_rows={row.number}` or more"


def _cells(rows: Sequence[Row], columns: Sequence[Column]) -> list[str]:
    indices = [column.index for column in columns]
    return [row.cells[index] for row in rows for index in indices]


def _may_be_missing(number: int, what: str) -> InputError:
    return error_at(number, f"{what} may be a missing sample; write nan in its place, or delete it")
