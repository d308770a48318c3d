"""Reading a capture file, and the two kinds of them that are tables."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import numpy as np

from hermite_model.errors import InputError, quoted, suggestion
from hermite_model.files import read_text
from hermite_model.fixedpoint.formats import Codes
from hermite_model.fixedpoint.integers import integers

from .buses import Bit
from .capture import Capture, CapturedColumns, CaptureKind
from .columns import RADIXES, ProbeColumn
from .vcd import Waves, is_vcd

MAX_CAPTURE_BYTES = 1 << 28
DUMP_MARK = "# hermite dump 1"

_ILA_HEADER = re.compile(r'^[ "]*Sample in Buffer[ "]*([,;\t])[ "]*Sample in Window', re.I | re.M)
_RADIX_ROW = re.compile(r"radix\s*-\s*", re.I)
_COUNTERS = 2
# The analyzer's own columns, which the Radix row may leave out.
_MARKERS = ("GAP", "TRIGGER")
_BLOCK_ROWS = 1 << 14
_MOST_TEXT_PROBES = 16

Row = tuple[int, list[str]]
"""A line's number, and its cells."""


@dataclass(frozen=True, eq=False)
class TextCapture(Capture):
    """An ILA export or a testbench's dump."""

    counters: list[ProbeColumn]
    """An ILA's two columns of sample numbers, in the buffer and in the window. A dump has none."""
    separator: str
    first_line: int
    """The number of the file's line at which the samples start."""

    def samples(self, wanted: Iterable[ProbeColumn], clock: Bit | None) -> CapturedColumns:
        columns = list(dict.fromkeys([*self.counters, *wanted]))
        for column in columns:
            column.check_readable()
        pieces = {column: [_parse(column, [])] for column in columns}
        lines, rows = [np.zeros(0, np.int64)], self._rows()
        while block := list(islice(rows, _BLOCK_ROWS)):
            lines.append(np.array([line for line, _ in block]))
            for column in columns:
                pieces[column].append(_parse(column, block))

        bits, unknown = {}, {}
        for column in columns:
            bits[column], unknown[column] = np.concatenate(pieces.pop(column), axis=1)
        where = np.concatenate(lines)
        if self.kind is CaptureKind.DUMP:
            return CapturedColumns(
                np.arange(len(where)), np.zeros(len(where), np.int64), bits, unknown
            )
        numbers, places = (bits[counter] for counter in self.counters)
        broken = np.any([unknown[counter] for counter in self.counters], axis=0)
        broken[1:] |= (places[1:] != 0) & ((np.diff(places) != 1) | (np.diff(numbers) != 1))
        if broken.any():
            raise InputError(
                f"line {where[broken][0]}: the sample's number does not follow the one before, so "
                "rows were removed, repeated or sorted; export the capture again"
            )
        return CapturedColumns(numbers, np.cumsum(places == 0), bits, unknown)

    def _rows(self) -> Iterator[Row]:
        count = len(self.counters) + len(self.columns)
        for number, line in islice(enumerate(_lines(self.text), 1), self.first_line - 1, None):
            match = self._row_with_text and self._row_with_text.fullmatch(line)
            cells = list(match.groups()) if match else _cells(number, line, self.separator)
            if cells and (len(cells) < count or any(cells[count:])):
                raise InputError(f"line {number} has {len(cells)} cells, the header {count}")
            yield from [(number, cells)] if cells else ()

    @cached_property
    def _row_with_text(self) -> re.Pattern[str] | None:
        """An ASCII probe may show a quote or the separator, which Vivado does not escape."""
        columns, separator = (*self.counters, *self.columns), re.escape(self.separator)
        if not 0 < sum(column.radix == "ASCII" for column in columns) <= _MOST_TEXT_PROBES:
            return None
        cells = (
            f'(".{{0,{c.width // 8 + 1}}}"|.{{0,{c.width // 8 + 1}}}?)'
            if c.radix == "ASCII"
            else f' *+"?([^"{separator} ]*+)"? *+'
            for c in columns
        )
        return re.compile(separator.join(cells) + f"[{separator} ]*")


def read_capture(path: Path, radix: str | None = None) -> Capture:
    """Read a Vivado ILA export in CSV, the dump of our Verilog testbench, or a VCD.

    ``radix`` is for an ILA export that does not give its own.
    """
    if radix is not None and radix.upper() not in RADIXES:
        known = suggestion(radix, map(str.lower, RADIXES))
        raise InputError(f"unknown radix {quoted(radix)}; {known}")
    text = read_text(path, limit=MAX_CAPTURE_BYTES)
    try:
        if text.startswith(DUMP_MARK.rstrip("1")):
            return _dump(path, text)
        if is_vcd(text):
            return Waves.of(path, text)
        return _ila_export(path, text, radix and radix.upper())
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _dump(path: Path, text: str) -> Capture:
    if (mark := next(_lines(text)).strip()) != DUMP_MARK:
        raise InputError(f"line 1 is {quoted(mark)}, but this version reads {DUMP_MARK!r}")
    line, headings = next(_rows(text, ","), (0, []))
    if not headings:
        raise InputError("the line that names the columns is missing")
    columns = [ProbeColumn.of(position, name, "HEX") for position, name in enumerate(headings)]
    return TextCapture(path, CaptureKind.DUMP, columns, text, [], ",", line + 1)


def _ila_export(path: Path, text: str, radix: str | None) -> Capture:
    header = _ILA_HEADER.search(text)
    above = text.count("\n", 0, header.start()) if header else 0
    rows = (row for row in _rows(text, header[1]) if row[0] > above) if header else iter(())
    line, headings = next(rows, (0, []))
    if not header or len(headings) < _COUNTERS:
        raise InputError(
            "this is neither an ILA export, whose header starts 'Sample in Buffer,Sample in "
            f"Window', nor a dump, whose first line is {DUMP_MARK!r}, nor a VCD"
        )
    while not headings[-1]:
        headings.pop()
    second, cells = next(rows, (0, [""]))
    if _RADIX_ROW.match(cells[0]):
        line, radixes = second, [_RADIX_ROW.sub("", cell).upper() for cell in cells]
        while not radixes[-1]:
            radixes.pop()
        for place in (n for n, heading in enumerate(headings) if heading.upper() in _MARKERS):
            if len(radixes) < len(headings):
                radixes.insert(place, "UNSIGNED")
        if len(radixes) != len(headings):
            raise InputError(f"line {line} has {len(cells)} cells, the header {len(headings)}")
    elif radix:
        radixes = ["UNSIGNED"] * _COUNTERS + [radix] * len(headings)
    else:
        raise InputError(
            "it has no Radix row; say how its probes are written with `radix`: "
            + ", ".join(RADIXES).lower()
        )
    counters = [
        ProbeColumn(n, headings[n], headings[n], 47, 0, radixes[n]) for n in range(_COUNTERS)
    ]
    columns = [ProbeColumn.of(n, headings[n], radixes[n]) for n in range(_COUNTERS, len(headings))]
    return TextCapture(path, CaptureKind.ILA, columns, text, counters, header[1], line + 1)


def _lines(text: str) -> Iterator[str]:
    start = 0
    while (end := text.find("\n", start)) >= 0:
        yield text[start:end]
        start = end + 1
    yield text[start:]


def _rows(text: str, separator: str) -> Iterator[Row]:
    """Split a text into numbered rows of cells, leaving out blank lines and comments."""
    rows = ((n, _cells(n, line, separator)) for n, line in enumerate(_lines(text), 1))
    return (row for row in rows if row[1])


def _cells(number: int, line: str, separator: str) -> list[str]:
    """None for a blank line or a comment."""
    cells = line.split(separator)
    if '"' in line:
        try:
            cells = [*chain(*csv.reader([line], delimiter=separator, skipinitialspace=True))]
        except csv.Error as error:
            raise InputError(f"line {number}: {error}") from None
    cells = list(map(str.strip, cells))
    return cells if any(cells) and not line.startswith(("# ", "##")) else []


def _parse(column: ProbeColumn, block: list[Row]) -> Codes:
    """Parse one column of a block into two rows: the bits, and the masks of the unknown ones."""
    parsed: dict[str, tuple[int, int]] = {}
    for line, cells in block:
        if (cell := cells[column.position]) not in parsed:
            try:
                parsed[cell] = column.parse(cell)
            except InputError as error:
                raise InputError(f"line {line}: {error}") from None
    pairs = [parsed[cells[column.position]] for _, cells in block]
    return integers(pairs, column.width + 1).reshape(-1, 2).T
