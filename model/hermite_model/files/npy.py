"""Frames in NumPy's .npy format. Nothing is unpickled, and the header sizes no allocation."""

import io
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..limits import MAX_SAMPLES
from .checks import array_shape, as_samples, check_shape
from .codes import Coding
from .text.heading import column_index

MAGIC = b"\x93NUMPY"


def read_npy(blocks: Iterator[bytes], length: int | None) -> NDArray[np.float64]:
    """Read a .npy file's array as frames of the shape (n, M)."""
    start = io.BytesIO(next(blocks))
    shape, by_column, dtype = _header(start)
    count, found = array_shape(shape, dtype)
    check_shape(count, found, length)
    return as_samples(_array(start, blocks, (count, found), by_column, dtype))


def read_npy_column(
    blocks: Iterator[bytes], column: str | None, coding: Coding | None
) -> NDArray[np.float64]:
    """Read one column of a .npy file's array. An array of one dimension is column 1."""
    start = io.BytesIO(next(blocks))
    shape, by_column, dtype = _header(start)
    count, found = array_shape(shape, dtype)
    if not (min(shape) > 0 and count * found <= MAX_SAMPLES):
        raise InputError(f"the array must have from 1 to {MAX_SAMPLES:,} samples")
    width = 1 if len(shape) == 1 else shape[1]
    index = column_index(column, width)
    array = _array(start, blocks, (shape[0], width), by_column, dtype)
    samples = as_samples(array[:, index : index + 1], index + 1)
    return (coding.decode(samples, index + 1) if coding else samples)[:, 0]


def _array(
    start: io.BytesIO,
    blocks: Iterator[bytes],
    shape: tuple[int, int],
    by_column: bool,
    dtype: np.dtype[Any],
) -> NDArray[Any]:
    size = shape[0] * shape[1] * dtype.itemsize
    data = bytearray(start.read())
    while len(data) <= size and (block := next(blocks, b"")):
        data += block
    if len(data) < size:
        raise InputError(f"the array is cut short: it has {len(data):,} of its {size:,} bytes")
    if len(data) > size:
        raise InputError("more data follows the array; save all frames as one array")
    return np.frombuffer(data, dtype).reshape(shape, order="F" if by_column else "C")


def _header(file: io.BytesIO) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    npy = np.lib.format
    readers = {1: npy.read_array_header_1_0, 2: npy.read_array_header_2_0}
    readers[3] = readers[2]  # differs only in how the fields of records are named
    try:
        with warnings.catch_warnings(action="ignore"):
            shape, by_column, dtype = readers[npy.read_magic(file)[0]](file)
    except Exception as error:  # NumPy passes on whatever Python's parser raises
        raise InputError("the .npy header is damaged; save the array again") from error
    return tuple(map(int, shape)), by_column, dtype
