"""Frames in an array from a binary file."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..limits import MAX_SAMPLES
from .axis import holds_even_times, in_doubt, starts_with_axis, with_lost_rows
from .checks import array_shape, as_samples, check_shape
from .request import Request, Samples


def check_array(shape: tuple[int, ...], dtype: np.dtype[Any], request: Request) -> None:
    """Refuse an array by its shape and its type, before it is read."""
    count, found = array_shape(shape, dtype)
    if not request.is_long:
        drops_axis = request.length == found - 1 and count > 1
        check_shape(count, found, None if drops_axis else request.length)
    elif not (min(shape) > 0 and count * found <= MAX_SAMPLES):
        raise InputError(f"the array must have from 1 to {MAX_SAMPLES:,} samples")


def samples_of(array: NDArray[Any], request: Request) -> Samples:
    """The frames, or the column, of an array that passed :func:`check_array`."""
    table = array.reshape(len(array), -1)
    width = table.shape[1]
    has_axis = request.length != width and starts_with_axis(table[:4096].astype(float))
    if request.is_long:
        first = 1 if has_axis and width == 2 and not request.column else request.index(width)
        table = table[:, first : first + 1]
    elif has_axis and request.length != width - 1:
        doubt = in_doubt("the first column", 1, width)
        raise InputError(f"{doubt}, or `length={width - 1}` to drop it" if width > 2 else doubt)
    else:
        first = int(has_axis)
        table = table.T if width == 1 else table[:, first:]
        check_shape(len(table), table.shape[1], request.length)
    samples = as_samples(table, first + 1)
    samples = request.coding.decode(samples, first + 1) if request.coding else samples
    if not request.is_long:
        return Samples(samples, f"columns 2 to {width}" * first)
    column = samples[:, 0]
    if has_axis and first:
        column = with_lost_rows(column, array[:, 0].astype(float), (1).__add__, 1)
        return Samples(column[None], f"column {first + 1}", holds_even_times(array[:, 0]))
    return Samples(column[None], f"column {first + 1}" * (width > 1))
