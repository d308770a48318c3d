"""The limits that frames keep to in a file of any kind, and the parts of messages about files."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, counted
from ..limits import MAX_LENGTH, MAX_MAGNITUDE, MAX_SAMPLES, MIN_LENGTH

_LONGEST_CELL = 32
# What an array holds, by the kind of its NumPy type, where that is not real numbers.
_OTHER_CONTENTS = {
    "c": "complex numbers",
    "b": "booleans",
    "O": "Python objects",
    "V": "records",
    "S": "strings",
    "U": "strings",
    "T": "strings",
}


def printable(text: str) -> str:
    """Escape every character that a terminal would act on or hide."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quoted_cell(cell: str) -> str:
    """Quote a cell for a message: escaped, and cut short."""
    ellipsis = "..." if len(cell) > _LONGEST_CELL else ""
    return f"'{printable(cell[:_LONGEST_CELL])}{ellipsis}'"


def error_at(row: int, cause: str, *, column: int | None = None) -> InputError:
    """Make the error for a place in a file. Rows and columns count from 1, as in an editor."""
    place = f"row {row}, column {column}" if column else f"row {row}"
    return InputError(f"{place}: {cause}")


def check_size(count: int, found: int) -> None:
    """Refuse ``count`` frames of ``found`` samples if they are too long or too many.

    They may be only the part of a file that was read so far.
    """
    if found > MAX_LENGTH:
        raise InputError(
            f"a frame has at most {MAX_LENGTH} samples, but this has at least {found}; "
            "put one frame in each row"
        )
    if count * found > MAX_SAMPLES:
        raise InputError(f"there are more than {MAX_SAMPLES:,} samples; split the file")


def check_shape(count: int, found: int, length: int | None) -> None:
    """Refuse ``count`` frames of ``found`` samples unless they suit ``length`` and the limits."""
    if count < 1:
        raise InputError("there are no frames")
    if length is not None and found != length:
        raise InputError(f"a frame here has {counted(found, 'sample')}, but the length is {length}")
    if found < MIN_LENGTH:
        raise InputError(f"a frame needs at least {MIN_LENGTH} samples, but this has {found}")
    check_size(count, found)


def array_shape(shape: tuple[int, ...], dtype: np.dtype[Any]) -> tuple[int, int]:
    """The count and the length of the frames in an array. One column is one frame."""
    if dtype.kind not in "fiu":
        content = _OTHER_CONTENTS.get(dtype.kind, f"{dtype.name} values")
        raise InputError(f"the array holds {content}, but samples are real numbers")
    match shape:
        case (found,) | (found, 1):
            return 1, found
        case (count, found):
            return count, found
    raise InputError(f"the array has {counted(len(shape), 'dimension')}, but frames have 1 or 2")


def as_samples(array: NDArray[Any], first_column: int = 1) -> NDArray[np.float64]:
    """Copy a two-dimensional real array to float64, refusing any value unfit to be a sample."""
    with np.errstate(all="ignore"):
        samples = np.array(array, np.float64, order="C")
        if array.dtype.kind == "f":
            bad = (samples > MAX_MAGNITUDE) | (samples < -MAX_MAGNITUDE)
            cause = f"is beyond the largest magnitude, {MAX_MAGNITUDE:g}"
        else:
            # The largest integers round up and out of their type, where a cast is undefined.
            bad = samples >= np.iinfo(array.dtype).max + 1
            bad |= samples.astype(array.dtype) != array
            cause = "is an integer that float64 cannot hold exactly"
    if bad.any():
        row, column = divmod(int(bad.argmax()), array.shape[1])
        if np.isinf(array[row, column]):
            cause = "is infinite; use nan if the sample is missing"
        cell = quoted_cell(str(array[row, column]))
        raise error_at(row + 1, f"{cell} {cause}", column=first_column + column)
    return samples
