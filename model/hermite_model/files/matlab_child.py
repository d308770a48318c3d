"""The program that reads a .mat file on its standard input, and pickles what was asked for."""

import math
import pickle
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO

import numpy as np
from scipy.io import loadmat, matlab, whosmat

_NUMERIC = ("double", "single", "int", "uint")


def _variables(file: BinaryIO) -> Iterator[tuple[str, tuple[int, ...], str]]:
    """Yield the name, the shape and the class of each variable."""
    major, _ = matlab.matfile_version(file)
    if major == 0:  # a file of version 4
        yield from whosmat(file)
        return
    for _, alone in matlab.varmats_from_mat(file):
        # A string, a date or a table is an object without a shape, at which whosmat stops.
        with suppress(TypeError):
            yield from whosmat(alone)


def main(file: BinaryIO, names: list[str]) -> object:
    """Give the named arrays, or with no names the shape of each numeric one."""
    if names:
        loaded = loadmat(file, variable_names=names)
        return {name: np.atleast_1d(np.squeeze(loaded[name])) for name in names}
    return {
        name: shape
        for name, shape, kind in _variables(file)
        if kind.startswith(_NUMERIC) and math.prod(shape) > 1 and name[:1].isalpha()
    }


if __name__ == "__main__":
    warnings.simplefilter("error")
    pickle.dump(main(sys.stdin.buffer, sys.argv[1:]), sys.stdout.buffer)
