"""Frames in an array, and the binary files that hold one: .npy, WAV and raw dumps."""

import math
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, counted, quoted
from ..limits import MAX_COLUMNS, MAX_WAV_BYTES
from .axis import Axis
from .checks import array_shape, as_samples, check_size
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
    return samples_of(np.fromfile(path, dtype), _cutting(request), holds_frames=False)


def read_wav(path: Path, request: FileRequest) -> Samples:
    """Read a WAV file, with a column for each channel. Without a coding, full scale is 1."""
    from scipy.io import wavfile

    if path.stat().st_size > MAX_WAV_BYTES:
        raise InputError(f"a WAV file may have up to {MAX_WAV_BYTES:,} bytes; split it")
    try:
        with warnings.catch_warnings(action="ignore"):  # of chunks that hold no samples
            warnings.filterwarnings("error", "Reached EOF")
            array = wavfile.read(path)[1]
    except Exception as error:  # SciPy passes on whatever a damaged file causes
        raise InputError(f"the WAV file is damaged, cut short or compressed: {error}") from error
    if array.ndim == 1:
        request = _cutting(request)
    if array.dtype.kind != "f" and request.coding:
        # SciPy gives the words of 24 bits in the top of 32.
        if array.dtype.itemsize == 4 and request.coding.word.width <= 24:
            array = array if (array & 0xFF).any() else array >> 8
    elif array.dtype.kind != "f":
        check_size(array.size, 1)
        full_scale = 2.0 ** (8 * array.dtype.itemsize - 1)
        array = array / full_scale - (1 if array.dtype.kind == "u" else 0)
    # No channel is an axis, but the file's rate shows a uniform clock.
    found = samples_of(array, request, holds_frames=False, may_have_axis=False)
    return replace(found, grid="uniform")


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
    array_shape(array.shape, array.dtype)
    check_array(array.shape)
    table = np.asarray(array).reshape(len(array), -1)
    first_rows = table[: _HEAD_ROWS if may_have_axis else 1]
    with np.errstate(all="ignore"):
        columns = [Column(n, values=v.astype(float)) for n, v in enumerate(first_rows.T)]
    layout = choose_layout(Head(columns, len(table), holds_frames), request)

    first, last = layout.samples[0].index, layout.samples[-1].index
    samples = as_samples(table[:, first : last + 1], first + 1)
    if len(layout.samples) < samples.shape[1]:
        samples = samples[:, [column.index - first for column in layout.samples]]
    if request.coding:
        samples = request.coding.decode(samples, first + 1)
    axes = [_axis(table, column) for column in layout.axes]
    if times and len(times.positions) == samples.shape[0 if layout.is_log else 1]:
        axes.append(times)
    return assemble(samples, layout, axes, request)


def _axis(table: NDArray[Any], column: Column) -> Axis:
    positions = table[:, column.index].astype(float)
    return Axis(column, positions, lambda row: f"row {row + 1}, {column}")


def _cutting(request: FileRequest) -> FileRequest:
    """A recording of one channel is cut into frames as soon as their length or hop is given."""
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
