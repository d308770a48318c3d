"""Frames in NumPy's .npy format. Nothing is unpickled, and the header sizes no allocation."""

import io
import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .arrays import check_array, samples_of
from .request import Request, Samples

MAGIC = b"\x93NUMPY"


def read_npy(blocks: Iterator[bytes], request: Request) -> Samples:
    """Read a .npy file's array."""
    start = io.BytesIO(next(blocks))
    shape, by_column, dtype = _header(start)
    check_array(shape, dtype, request)
    return samples_of(_array(start, blocks, shape, by_column, dtype), request)


def _array(
    start: io.BytesIO,
    blocks: Iterator[bytes],
    shape: tuple[int, ...],
    by_column: bool,
    dtype: np.dtype[Any],
) -> NDArray[Any]:
    size = math.prod(shape) * dtype.itemsize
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
