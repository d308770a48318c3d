"""Frames in an array, and the binary files that hold one: .npy, WAV and raw dumps."""

import math
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, counted, quoted
from ..fixedpoint.formats import Reals
from ..limits import MAX_COLUMNS, MAX_WAV_BYTES
from .axis import Axis
from .checks import array_shape, as_samples, check_size
from .codes import Coding
from .columns import Column
from .layout import Head, assemble, choose_layout
from .request import FileRequest, Samples

_HEAD_ROWS = 2000


def read_npy(path: Path, request: FileRequest) -> Samples:
    """Read NumPy's file of one array. Its rows are frames, unless the caller says otherwise."""
    try:
        with warnings.catch_warnings(action="ignore"):
            array = np.load(path, mmap_mode="r")
    except Exception as error:  # NumPy passes on whatever Python's parser raises
        raise InputError(
            "the .npy file is damaged or cut short, or holds Python objects; save it again"
        ) from error
    if array.offset + array.nbytes < path.stat().st_size:
        raise InputError("more data follows the array; save all frames as one array")
    return samples_of(array, request, holds_frames=True)


def read_raw(path: Path, request: FileRequest) -> Samples:
    """Read a converter's raw dump as one column."""
    dtype = _dtype(request.dtype)
    count, rest = divmod(path.stat().st_size, dtype.itemsize)
    if rest:
        raise InputError(
            f"the dump ends in {counted(rest, 'stray byte')}, for words of {dtype.itemsize}; "
            "it is cut short, or `dtype` is wrong"
        )
    check_size(count, 1)
    return samples_of(np.fromfile(path, dtype), _for_one_channel(request), holds_frames=False)


def read_wav(path: Path, request: FileRequest) -> Samples:
    """Read a WAV file, with a column for each channel. Without a coding, full scale is 1."""
    from scipy.io import wavfile

    if path.stat().st_size > MAX_WAV_BYTES:
        raise InputError(f"a WAV file may have up to {MAX_WAV_BYTES:,} bytes; split it")
    try:
        with warnings.catch_warnings(action="ignore"):  # of chunks that hold no samples
            warnings.filterwarnings("error", "Reached EOF")
            _, array = wavfile.read(path)
    except Exception as error:  # SciPy passes on whatever a damaged file causes
        raise InputError(f"the WAV file is damaged, cut short or compressed: {error}") from error
    if array.ndim == 1:
        request = _for_one_channel(request)
    if array.dtype.kind != "f":
        array = _wav_codes(array, request.coding) if request.coding else _wav_reals(array)
    # No channel is an axis, but the file's rate shows a uniform clock.
    found = samples_of(array, request, holds_frames=False, may_have_axis=False)
    return replace(found, grid="uniform")


def _wav_codes(words: NDArray[Any], coding: Coding) -> NDArray[Any]:
    """A WAV file's integers as codes. SciPy gives the words of 24 bits in the top of 32."""
    may_be_shifted = words.dtype.itemsize == 4 and coding.word.width <= 24
    if may_be_shifted and not (words & 0xFF).any():
        return words >> 8
    return words


def _wav_reals(words: NDArray[Any]) -> Reals:
    """A WAV file's integers as values from −1 to 1. Unsigned words are offset binary."""
    check_size(words.size, 1)
    full_scale = 2.0 ** (8 * words.dtype.itemsize - 1)
    offset = 1 if words.dtype.kind == "u" else 0
    return words / full_scale - offset


def check_array(shape: tuple[int, ...]) -> None:
    """Refuse an array by its shape, before it is read."""
    if min(shape, default=1) < 1:
        raise InputError("there are no frames")
    check_size(math.prod(shape), 1)
    if len(shape) == 2 and shape[1] > MAX_COLUMNS:
        check_size(*shape)


def samples_of(
    array: NDArray[Any],
    request: FileRequest,
    *,
    holds_frames: bool | None,
    may_have_axis: bool = True,
    times: Axis | None = None,
) -> Samples:
    """Read an array by the rules for tables. ``times`` is an axis that is stored beside it."""
    array_shape(array.shape, array.dtype)  # for its checks
    check_array(array.shape)
    table = np.asarray(array).reshape(len(array), -1)
    # One row alone cannot look like an axis.
    first_rows = table[:_HEAD_ROWS] if may_have_axis else table[:1]
    with np.errstate(all="ignore"):
        columns = [
            Column(index, values=values.astype(float)) for index, values in enumerate(first_rows.T)
        ]
    layout = choose_layout(Head(columns, row_count=len(table), holds_frames=holds_frames), request)

    first, last = layout.samples[0].index, layout.samples[-1].index
    samples = as_samples(table[:, first : last + 1], first_column=first + 1)
    if len(layout.samples) < samples.shape[1]:
        samples = samples[:, [column.index - first for column in layout.samples]]
    if request.coding:
        samples = request.coding.decode(samples, first_column=first + 1)
    axes = [_axis(table, column) for column in layout.axes]
    row_count, column_count = samples.shape
    time_steps = row_count if layout.is_log else column_count
    if times and len(times.positions) == time_steps:
        axes.append(times)
    return assemble(samples, layout, axes, request)


def _axis(table: NDArray[Any], column: Column) -> Axis:
    positions = table[:, column.index].astype(float)
    return Axis(column, positions, lambda row: f"row {row + 1}, {column}")


def _for_one_channel(request: FileRequest) -> FileRequest:
    """Ask for a lone channel to be cut into frames, if their length or their hop is given."""
    if request.column is None and (request.length or request.hop) and not request.transpose:
        return replace(request, column=1)
    return request


def _dtype(spelling: str | None) -> np.dtype[Any]:
    try:
        with warnings.catch_warnings(action="ignore"):
            dtype = np.dtype(spelling)
    except (TypeError, ValueError, SyntaxError):
        dtype = np.dtype(object)
    if dtype.kind not in "iuf":
        raise InputError(f"`dtype` must be a number's type, such as <i2, not {quoted(spelling)}")
    return dtype
