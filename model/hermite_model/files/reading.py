"""The one reader of frame files."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

from ..arguments import whole_argument
from ..errors import InputError
from ..fixedpoint.formats import Reals
from ..limits import MAX_LENGTH, MAX_SAMPLES, MIN_LENGTH
from .checks import MAX_BYTES
from .codes import CellReader, Coding
from .decoding import decode
from .npy import MAGIC, read_npy, read_npy_column
from .source import opened
from .text.column import cut, read_text_column
from .text.table import read_table

COLUMN_LENGTH = 200


def read_frames(
    path: Path | str,
    length: int | None = None,
    header: bool | None = None,
    *,
    coding: Coding | None = None,
    column: str | int | None = None,
    hop: int | None = None,
) -> Reals:
    """Read the frames in a text or .npy file, with shape (n, M) and NaN for a missing sample.

    ``length`` is the M that the file must have. ``header`` says whether a first row of numbers
    is a header, and means nothing to a .npy file. With a ``coding`` the file holds integer codes,
    and the result their real values. With a ``column``, frames of ``length`` (200) are cut from
    it every ``hop`` samples (``length``). Whatever could be read in two ways raises
    ``InputError``, as bad input does.
    """
    length = None if length is None else whole_argument("length", length, MIN_LENGTH, MAX_LENGTH)
    hop = None if hop is None else whole_argument("hop", hop, 1, MAX_SAMPLES)
    if column is not None:
        length = COLUMN_LENGTH if length is None else length
        samples = read_column(path, column, header=header, coding=coding)
        return cut(samples, length, length if hop is None else hop)
    if hop is not None:
        raise InputError("`hop` needs `column`")
    with _contents(path) as (is_array, blocks):
        if is_array:
            frames = read_npy(blocks, length)
            return coding.decode(frames) if coding else frames
        return read_table(decode(blocks), length, header, CellReader(coding))


def read_column(
    path: Path | str,
    column: str | int | None = None,
    *,
    header: bool | None = None,
    coding: Coding | None = None,
) -> Reals:
    """Read all samples of one column: by its name, by its number from 1, or the only one."""
    column = None if column is None else str(column)
    with _contents(path) as (is_array, blocks):
        if is_array:
            return read_npy_column(blocks, column, coding)
        name = column and column.strip()
        return read_text_column(decode(blocks), name, header, CellReader(coding))


@contextmanager
def _contents(path: Path | str) -> Iterator[tuple[bool, Iterator[bytes]]]:
    with opened(Path(path), MAX_BYTES) as blocks:
        first = next(blocks, b"")
        # The content decides, since a pipe has no suffix.
        yield first.startswith(MAGIC), chain([first], blocks)
