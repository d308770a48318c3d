"""The one writer of frame files. What it writes reads back the same, with no options."""

import io
import warnings
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..fixedpoint.formats import Reals
from ..frames import mask_of
from .checks import array_shape, as_samples, check_shape, printable
from .outputs import replacing
from .request import FileRequest
from .text.rows import first_lines
from .text.table import read_table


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
        raise InputError(f"cannot write {printable(str(path))}: {error}") from None
    with replacing(path) as file:
        if path.suffix.lower() == ".npy":
            # Straight to a file, numpy.save needs to seek, and hides why a write failed.
            content = io.BytesIO()
            np.save(content, samples)
            file.write(content.getbuffer())
        else:
            file.writelines(f"{line}\n".encode() for line in _csv_lines(samples))


def _csv_lines(samples: Reals) -> Iterator[str]:
    """The rows, under a header if the reader would not take them for frames without one."""
    lines = enumerate(",".join(map(repr, frame.tolist())) for frame in samples)
    first = [text for _, text in first_lines(lines)]
    if not _reads_back(first, samples.shape[1]):
        yield "# " + ",".join(f"s{index}" for index in range(samples.shape[1]))
    yield from chain(first, (text for _, text in lines))


def _reads_back(lines: list[str], length: int) -> bool:
    """Whether the reader takes these lines, with no options, for frames of this length."""
    try:
        with warnings.catch_warnings(action="ignore"):
            table = read_table(io.StringIO("\n".join(lines)), FileRequest()).table
    except InputError:
        return False
    return table.shape == (len(lines), length)
