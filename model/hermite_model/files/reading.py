"""The one reader of frame files."""

from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .checks import MAX_BYTES
from .decoding import decode
from .npy import MAGIC, read_npy
from .source import opened
from .table import read_table


def read_frames(
    path: Path | str, *, length: int | None = None, header: bool | None = None
) -> NDArray[np.float64]:
    """The frames in a text or .npy file, with shape (n, M) and NaN for a missing sample.

    ``length`` is the M that the file must have. ``header`` says whether a first row of numbers
    is a header, and means nothing to a .npy file. Whatever could be read in two ways raises
    ``InputError``, as bad input does.
    """
    with opened(Path(path), MAX_BYTES) as blocks:
        first = next(blocks, b"")
        blocks = chain([first], blocks)
        # The content decides, since a pipe has no suffix.
        if first.startswith(MAGIC):
            return read_npy(blocks, length)
        return read_table(decode(blocks), length, header)
