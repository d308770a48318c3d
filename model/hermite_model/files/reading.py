"""The one reader of frame files."""

import logging
import warnings
from itertools import chain
from pathlib import Path

from numpy.lib.stride_tricks import sliding_window_view

from ..arguments import whole_argument
from ..errors import InputError, counted
from ..fixedpoint.formats import Reals
from ..limits import MAX_LENGTH, MAX_SAMPLES, MIN_LENGTH
from .checks import MAX_BYTES
from .codes import Coding
from .decoding import decode
from .matlab import is_matlab, read_matlab
from .messages import escaped
from .npy import MAGIC, read_npy
from .request import Request, Samples
from .source import opened
from .text.table import read_table

COLUMN_LENGTH = 200

_LOG = logging.getLogger(__name__)


class RemainderWarning(UserWarning):
    """Warns that the last samples of a column filled no frame, and were dropped."""


def read_frames(
    path: Path | str,
    length: int | None = None,
    header: bool | None = None,
    *,
    coding: Coding | None = None,
    column: str | int | None = None,
    hop: int | None = None,
) -> Reals:
    """Read the frames in a text, .npy or .mat file, with shape (n, M) and NaN where missing.

    ``length`` is the M that the file must have. ``header`` says whether a first row of numbers
    is a header, and means nothing to an array. With a ``coding`` the file holds integer codes,
    and the result their real values. With a ``column``, frames of ``length`` (200) are cut from
    it every ``hop`` samples (``length``). Whatever could be read in two ways raises
    ``InputError``, as bad input does.
    """
    return read_samples(path, length, header, coding, column, hop).table


def read_samples(
    path: Path | str,
    length: int | None,
    header: bool | None,
    coding: Coding | None,
    column: str | int | None,
    hop: int | None,
) -> Samples:
    """Read frames as :func:`read_frames` does, with what else the file says of them."""
    length = None if length is None else whole_argument("length", length, MIN_LENGTH, MAX_LENGTH)
    hop = None if hop is None else whole_argument("hop", hop, 1, MAX_SAMPLES)
    if column is not None:
        length = length or COLUMN_LENGTH
        found = _read(path, Request(None, header, coding, True, str(column).strip()))
        found = found._replace(table=cut(found.table[0], length, hop or length))
    elif hop is not None:
        raise InputError("`hop` needs `column`")
    else:
        found = _read(path, Request(length, header, coding))
    count, length = found.table.shape
    _say(f"{counted(count, 'frame')} of {length} samples", found.source, path)
    return found


def read_column(
    path: Path | str,
    column: str | int | None = None,
    *,
    header: bool | None = None,
    coding: Coding | None = None,
) -> Reals:
    """Read all samples of one column: by its name, by its number from 1, or the only one."""
    column = None if column is None else str(column).strip()
    table, source, _ = _read(path, Request(None, header, coding, True, column))
    _say(counted(table.size, "sample"), source, path)
    return table.ravel()


def cut(samples: Reals, length: int, hop: int) -> Reals:
    """Cut a column into frames of ``length`` samples that start ``hop`` apart."""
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


def _read(path: Path | str, request: Request) -> Samples:
    with opened(Path(path), MAX_BYTES) as rest:
        first = next(rest, b"")
        blocks = chain([first], rest)
        # The content decides, since a pipe has no suffix.
        if first.startswith(MAGIC):
            return read_npy(blocks, request)
        if is_matlab(first, Path(path).suffix):
            return read_matlab(blocks, request)
        return read_table(decode(blocks), request)


def _say(what: str, source: str, path: Path | str) -> None:
    _LOG.info("Read %s from %s%s.", what, source and f"{source} of ", escaped(str(path)))
