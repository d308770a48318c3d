"""The one writer of frame files. What it writes reads back the same, with no options."""

from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..frames import mask_of
from .atomic import replacing
from .axis import starts_with_axis
from .checks import array_shape, as_samples, check_shape
from .messages import escaped


def write_frames(path: Path | str, frames: ArrayLike) -> None:
    """Write frames of shape (n, M) or (M,): as .npy if that is the suffix, or else as CSV."""
    path = Path(path)
    try:
        array = np.asarray(frames)
        count, length = array_shape(array.shape, array.dtype)
        check_shape(count, length, None)
        gaps = np.broadcast_to(mask_of(frames), array.shape).reshape(count, length)
        samples = as_samples(np.where(gaps, 0, array.reshape(count, length)))
        samples[gaps] = np.nan
    except ValueError as error:  # ours, or NumPy's for ragged lists
        raise InputError(f"cannot write {escaped(str(path))}: {error}") from None
    with replacing(path) as file:
        if path.suffix.lower() == ".npy":
            _write_npy(file, samples)
        else:
            _write_csv(file, samples)


def _write_npy(file: BinaryIO, samples: NDArray[np.float64]) -> None:
    # numpy.save needs a file that can seek, and drops the system's reason when a write fails.
    np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(samples))
    file.write(samples.data)


def _write_csv(file: BinaryIO, samples: NDArray[np.float64]) -> None:
    columns = range(samples.shape[1])
    # Alone, such a row could be taken for a header, and such a column for an axis.
    if np.array_equal(samples[0], columns) or any(
        starts_with_axis(samples[:200, ::way]) for way in (1, -1)
    ):
        file.write(f"# {','.join(f's{column}' for column in columns)}\n".encode())
    for frame in samples:
        file.write(f"{','.join(map(repr, frame.tolist()))}\n".encode())
