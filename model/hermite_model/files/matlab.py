"""Frames in MATLAB's .mat files, of versions 4 to 7."""

import math
import pickle
import subprocess
import sys
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ..errors import InputError, first_names, quoted, suggestion
from ..limits import MAX_SAMPLES
from .arrays import check_array, samples_of
from .axis import Axis
from .checks import printable
from .columns import FEW_ROWS, Column
from .request import FileRequest, Samples

_CHILD = Path(__file__).with_name("matlab_child.py")
_LISTED_ARRAYS = 8

Shapes = dict[str, tuple[int, ...]]


def is_matlab(start: bytes, suffix: str) -> bool:
    """Whether a file is MATLAB's. Version 4 has no signature, and starts with a small integer."""
    if start.startswith(b"MATLAB ") and b"MAT-file" in start[:20]:
        return True
    return suffix.lower() == ".mat" and b"\0\0" in start[:4]


def read_matlab(path: Path, start: bytes, request: FileRequest) -> Samples:
    """Read the array that ``column`` names, or the only one that is not a vector of times."""
    if start.startswith(b"MATLAB 7.3"):
        raise InputError("a .mat file of version 7.3 is HDF5; save it again with -v7")
    shapes: Shapes = _through_scipy(path)
    name, request = _chosen(shapes, request)
    if name:
        names = [name, *_possible_times(shapes, name)]
    else:
        names = list(shapes)
        if len(names) not in (1, 2):  # the samples, and perhaps their times
            raise _no_single_array(names)
    for each in names:
        check_array(shapes[each])
    arrays: dict[str, NDArray[Any]] = _through_scipy(path, *names)

    axes = {}
    for each in names:
        axis = None if each == name else _as_axis(each, arrays[each])
        if axis:
            axes[each] = axis
    if not name:
        name = _only_samples(names, axes)
    array = arrays[name]
    times = next((axis for each, axis in axes.items() if each != name), None)
    holds_frames = False if times and _runs_down(times, array) else None
    found = samples_of(array, request, holds_frames=holds_frames, times=times)
    source = f"the variable {printable(name)}"
    return replace(found, source=f"{found.source} of {source}" if found.source else source)


def _only_samples(names: list[str], axes: Collection[str]) -> str:
    """The name of the one array that is no axis. If all look like axes, it is the last."""
    others = [name for name in names if name not in axes]
    if len(others) > 1:
        raise _no_single_array(names)
    return others[0] if others else names[-1]


def _runs_down(times: Axis, array: NDArray[Any]) -> bool:
    """Whether there is a time for each row of a matrix, and not for each column."""
    if array.ndim != 2:
        return False
    rows, columns = array.shape
    return len(times.positions) == rows and rows != columns


def _chosen(shapes: Shapes, request: FileRequest) -> tuple[str | None, FileRequest]:
    """The variable that ``column`` names as ``x`` or ``x:2``, and what is then asked of it."""
    if not isinstance(request.column, str):
        return None, request
    name, _, column = request.column.partition(":")
    if name not in shapes:
        known = suggestion(name, map(printable, shapes)) if shapes else "it holds none"
        raise InputError(f"there is no array {quoted(name)}; {known}")
    if _is_vector(shapes[name]) and not column:
        return name, replace(request, column=1, transpose=False)
    return name, replace(request, column=column or None)


def _possible_times(shapes: Shapes, name: str) -> list[str]:
    """The other vectors that are as long as a side of this array, as far as the limit allows."""
    vectors = [each for each in shapes if each != name and _is_vector(shapes[each])]
    matching = [each for each in vectors if math.prod(shapes[each]) in shapes[name]]
    return matching[: MAX_SAMPLES // max(shapes[name])]


def _is_vector(shape: tuple[int, ...]) -> bool:
    return math.prod(shape) == max(shape)


def _as_axis(name: str, array: NDArray[Any]) -> Axis | None:
    """Make an axis of a vector that looks like times. For any other array it is None."""
    if array.ndim != 1 or array.dtype.kind not in "fiu":
        return None
    positions = array.astype(float)
    column = Column(0, names=[name], values=positions)
    rises = column.rises if len(array) > FEW_ROWS else column.rises_evenly
    if column.is_time or rises:
        return Axis(column, positions, lambda index: f"{printable(name)}({index + 1})")
    return None


def _no_single_array(names: list[str]) -> InputError:
    if not names:
        return InputError("this holds no numeric array outside a struct, a cell or a table")
    listed = first_names([printable(name) for name in names], _LISTED_ARRAYS)
    first = printable(names[0])
    return InputError(
        f"this holds several arrays ({listed}); choose one as with `column={first}`, "
        f"or one of a matrix's columns as with `column={first}:2`"
    )


def _through_scipy(path: Path, *names: str) -> Any:
    """The named arrays, or with no names the shapes of all.

    SciPy's reader can crash on a damaged file, so it runs in a process of its own.
    """
    with path.open("rb") as file:
        command = [sys.executable, "-P", str(_CHILD), *names]
        done = subprocess.run(command, stdin=file, capture_output=True)
    if done.returncode:
        raise InputError("the .mat file is damaged or cut short; save it again")
    return pickle.loads(done.stdout)
