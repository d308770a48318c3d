"""The one reader of frame files."""

import logging
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..errors import InputError, counted
from ..fixedpoint.formats import Reals
from ..limits import MAX_FILE_BYTES, MAX_SAMPLES
from .arrays import read_npy, read_raw, read_wav
from .checks import printable
from .codes import Coding
from .matlab import is_matlab, read_matlab
from .request import FileRequest, Samples
from .source import BinaryFileError, decode, opened
from .text.table import read_table

COLUMN_LENGTH = 200
"""The default length of the frames that are cut from a column."""

_SIGNATURE_BYTES = 32
_TEXT_OPTIONS = ("separator", "decimal", "skip_rows")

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
    separator: str | None = None,
    decimal: str | None = None,
    skip_rows: int = 0,
    transpose: bool = False,
    axis: bool = True,
    dtype: str | None = None,
) -> Reals:
    """Read the frames in a file, with shape (n, M) and NaN where a sample is missing.

    ``length`` is the M that the file must have. With a ``coding`` the file holds integer codes,
    and the result their real values. With a ``column``, frames of ``length`` (200) are cut from it
    every ``hop`` samples (``length``). A file that could be read in two ways raises
    ``InputError``, whose message names the argument that settles it.
    """
    request = FileRequest(
        length=length,
        header=header,
        coding=coding,
        column=column,
        hop=hop,
        separator=separator,
        decimal=decimal,
        skip_rows=skip_rows,
        transpose=transpose,
        axis=axis,
        dtype=dtype,
    )
    return read_samples(Path(path), request).table


def read_column(
    path: Path | str,
    column: str | int | None = None,
    *,
    header: bool | None = None,
    coding: Coding | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    skip_rows: int = 0,
    axis: bool = True,
    dtype: str | None = None,
) -> Reals:
    """Read all samples of one column: by its name, by its number from 1, or the only one."""
    request = FileRequest(
        header=header,
        coding=coding,
        column=column,
        separator=separator,
        decimal=decimal,
        skip_rows=skip_rows,
        axis=axis,
        dtype=dtype,
        whole_column=True,
    )
    return read_samples(Path(path), request).table[0]


def read_samples(path: Path, request: FileRequest) -> Samples:
    """Read a file's frames with what else it says of them, and log what was read."""
    with opened(path, MAX_FILE_BYTES) as regular:
        found = _read(regular, path.suffix, request)
    table = found.table
    if found.is_uncut and not request.whole_column:
        length = request.length or COLUMN_LENGTH
        table = cut(table[0], length, request.hop or length)
    elif request.hop:
        raise InputError("`hop` needs `column`, to cut one column into frames")
    if request.whole_column:
        what = counted(table.shape[1], "sample")
    else:
        what = f"{counted(len(table), 'frame')} of {table.shape[1]} samples"
    source = f"{found.source} of " if found.source else ""
    facts = {"chose_part": bool(found.source)}
    _LOG.info("Read %s from %s%s.", what, source, printable(str(path)), extra=facts)
    return replace(found, table=np.ascontiguousarray(table))


def cut(samples: Reals, length: int, hop: int) -> Reals:
    """Cut a column into frames of ``length`` samples that start ``hop`` apart."""
    if len(samples) < length:
        raise InputError(
            f"the column has {counted(len(samples), 'sample')}, but a frame takes {length}; "
            "give a shorter `length`"
        )
    after_first_frame = len(samples) - length
    hops, rest = divmod(after_first_frame, hop)
    count = hops + 1
    if count * length > MAX_SAMPLES:
        least_hop = after_first_frame // (MAX_SAMPLES // length) + 1
        raise InputError(
            f"{count:,} frames of {length} are more than {MAX_SAMPLES:,} samples; "
            f"give `hop={least_hop}` or more, or split the file"
        )
    if rest:
        warnings.warn(
            f"dropped a remainder of {counted(rest, 'sample')} at the column's end, "
            f"after {counted(count, 'frame')} of {length}",
            RemainderWarning,
            stacklevel=3,
        )
    return sliding_window_view(samples, length)[:: min(hop, len(samples))].copy()


def _read(path: Path, suffix: str, request: FileRequest) -> Samples:
    """Choose the reader by the file's content, since a pipe has no suffix."""
    with path.open("rb") as file:
        start = file.read(_SIGNATURE_BYTES)
    if start.startswith(np.lib.format.MAGIC_PREFIX):
        _refuse(request, "a .npy file", "dtype", *_TEXT_OPTIONS)
        return read_npy(path, request)
    if start[8:12] == b"WAVE":
        _refuse(request, "a WAV file", "dtype", *_TEXT_OPTIONS)
        return read_wav(path, request)
    if is_matlab(start, suffix):
        _refuse(request, "a .mat file", "dtype", *_TEXT_OPTIONS)
        return read_matlab(path, start, request)
    if request.dtype is not None:
        _refuse(request, "a raw dump", *_TEXT_OPTIONS)
        return read_raw(path, request)
    try:
        text = decode(path.read_bytes())
    except BinaryFileError as error:
        raise InputError(f"{error}, or give `dtype` if it is a converter's raw dump") from None
    return read_table(text, request)


def _refuse(request: FileRequest, kind: str, *names: str) -> None:
    """Raise ``InputError`` if one of these options is set, for a kind of file that takes none."""
    for name in names:
        if getattr(request, name):
            raise InputError(f"this is {kind}, so leave out `{name}`")
