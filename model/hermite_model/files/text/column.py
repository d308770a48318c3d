"""One long column of a text, and the frames that are cut from it."""

import warnings
from collections.abc import Iterator, Sequence
from itertools import chain, islice, repeat

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...errors import InputError, counted
from ...fixedpoint.formats import Reals
from ...limits import MAX_MAGNITUDE, MAX_SAMPLES
from ..checks import check_shape
from ..codes import CellReader
from ..messages import error_at, excerpt
from .heading import Heading, find_heading
from .lines import COMMENT, HASHES, batches, line_blocks
from .marks import DecimalMark
from .separators import SPACES, split

_HEAD_LINES = 200


class RemainderWarning(UserWarning):
    """Warns that the last samples of a column filled no frame, and were dropped."""


def read_text_column(
    text: Iterator[str], name: str | None, header: bool | None, reader: CellReader
) -> Reals:
    """Read all samples of one column of a text, which ``name`` gives by its name or its number."""
    blocks = line_blocks(text)
    first = list(islice(blocks, 2))  # a short file's last line comes in a block of its own
    top = islice(chain.from_iterable(texts for _, texts in first), _HEAD_LINES)
    heading = find_heading(next(batches(["\n".join(top)]), []), name, header, reader)
    column = _Column(heading, reader)
    for row, texts in chain(first, blocks):
        above = max(heading.start - row, 0)
        column.extend(row + above, texts[above:])
    return column.samples()


def cut(samples: Reals, length: int, hop: int) -> Reals:
    """Cut a column into frames of ``length`` samples that start ``hop`` apart."""
    if hop < 1:
        raise InputError(f"the hop is at least 1, not {hop}")
    check_shape(1, length, None)
    if len(samples) < length:
        raise InputError(
            f"the column has {counted(len(samples), 'sample')}, but a frame takes {length}; "
            "give a shorter `length`"
        )
    spare = len(samples) - length
    count, rest = spare // hop + 1, spare % hop
    if count * length > MAX_SAMPLES:
        raise InputError(
            f"{count:,} frames of {length} are more than {MAX_SAMPLES:,} samples; "
            f"give `hop={spare // (MAX_SAMPLES // length) + 1}` or more, or split the file"
        )
    if rest:
        warnings.warn(
            f"dropped a remainder of {counted(rest, 'sample')} at the column's end, "
            f"after {counted(count, 'frame')} of {length}",
            RemainderWarning,
            stacklevel=3,
        )
    return sliding_window_view(samples, length)[:: min(hop, len(samples))].copy()


class _Column:
    """Collects the samples of one column, a block of lines at a time."""

    def __init__(self, heading: Heading, reader: CellReader) -> None:
        self._heading = heading
        self._reader = reader
        self._mark = DecimalMark(heading.separator)
        self._data = bytearray()
        self._empty = 0  # the first empty row, which is harmless only if no sample follows

    def extend(self, row: int, texts: list[str]) -> None:
        rows, cells = self._split_at_once(row, texts) or self._split_by_line(row, texts)
        if not cells:
            return
        column = self._heading.index + 1
        samples = self._reader.values(cells)
        if samples is None or (np.abs(samples) > MAX_MAGNITUDE).any():
            for at, cell in zip(rows, cells, strict=True):
                if cause := self._reader.cell_error(cell):
                    raise error_at(at, f"{excerpt(cell)} {cause}", column=column)
        assert samples is not None
        self._mark.see_column(rows, column, cells)
        self._data += samples.tobytes()
        if len(self._data) > samples.itemsize * MAX_SAMPLES:
            raise InputError(f"there are more than {MAX_SAMPLES:,} samples; split the file")

    def samples(self) -> Reals:
        self._mark.check()
        return self._reader.real(np.frombuffer(self._data))

    def _split_at_once(self, row: int, texts: list[str]) -> tuple[Sequence[int], list[str]] | None:
        """Split a block of plain lines in one go, which is many times faster; None if not plain.

        Plain lines have no comment, quote, padding or empty row among them.
        """
        separator, width = self._heading.separator, self._heading.width
        text = separator.join(texts)
        if self._empty or separator == SPACES or any(mark in text for mark in '"#%'):
            return None
        if set(map(str.count, texts, repeat(separator))) != {width - 1}:
            return None
        if not all(map(str.strip, texts, repeat(separator + " \t\xa0"))):
            return None
        return range(row, row + len(texts)), text.split(separator)[self._heading.index :: width]

    def _split_by_line(self, first: int, texts: list[str]) -> tuple[Sequence[int], list[str]]:
        separator, width = self._heading.separator, self._heading.width
        rows, found = [], []
        for row, text in enumerate(texts, first):
            text = "" if HASHES.fullmatch(text) else text
            if COMMENT.match(text) or (width > 1 and not text.strip() and separator not in text):
                continue
            cells = split(text.partition(" # ")[0], separator)
            if not "".join(cells).strip():
                self._empty = self._empty or row
                continue
            if self._empty:
                raise error_at(
                    self._empty,
                    "an empty row inside the column, or one of only #, may be a missing sample; "
                    "write nan in its place, or delete it",
                )
            if len(cells) < width or "".join(cells[width:]).strip():
                raise error_at(
                    row,
                    f"{excerpt(text)} has {counted(len(cells), 'cell')}, but the table has "
                    f"{counted(width, 'column')}; write nan for a missing sample, "
                    "or start the line with # if it holds none",
                )
            rows.append(row)
            found.append(cells[self._heading.index])
        return rows, found
