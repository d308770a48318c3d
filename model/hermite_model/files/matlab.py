"""Frames in MATLAB's .mat files, of versions 4 to 7, which SciPy reads."""

import math
import pickle
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError, quoted, suggestion
from ..limits import MAX_SAMPLES
from .arrays import check_array, samples_of
from .axis import starts_with_axis
from .checks import check_shape
from .messages import escaped
from .request import Request, Samples

_NUMERIC = ("double", "single", "int", "uint")
_CALL = """import io, pickle, sys, warnings, scipy.io
function, data, options = pickle.load(sys.stdin.buffer)
warnings.simplefilter("error")
pickle.dump(getattr(scipy.io, function)(io.BytesIO(data), **options), sys.stdout.buffer)"""


def is_matlab(start: bytes, suffix: str) -> bool:
    """Version 4 has no signature, and starts with a small integer."""
    return (start.startswith(b"MATLAB ") and b"MAT-file" in start[:20]) or (
        suffix.lower() == ".mat" and b"\0\0" in start[:4]
    )


def read_matlab(blocks: Iterator[bytes], request: Request) -> Samples:
    """Read the variable that ``column`` names, or the only array that is no axis."""
    file = b"".join(blocks)
    if file.startswith(b"MATLAB 7.3"):
        raise InputError("a .mat file of version 7.3 is HDF5; save it again with -v7")
    sizes = {
        name: math.prod(shape)
        for name, shape, kind in _through_scipy("whosmat", file)
        if kind.startswith(_NUMERIC) and math.prod(shape) > 1 and not name.startswith("__")
    }
    if request.name and request.name not in sizes:
        known = suggestion(request.name, map(escaped, sizes)) if sizes else "it holds none"
        raise InputError(f"there is no array {quoted(request.name)}; {known}")
    if sum(sizes.values()) > 2 * MAX_SAMPLES:
        raise InputError(f"there are more than {2 * MAX_SAMPLES:,} numbers; split the file")
    loaded = _through_scipy("loadmat", file, variable_names=list(sizes))
    arrays = {name: np.atleast_1d(np.squeeze(loaded[name])) for name in sizes}
    axes = [name for name, array in arrays.items() if arrays.keys() - {name} and _is_axis(array)]
    names = [request.name] if request.name else [name for name in arrays if name not in axes]
    if len(names) != 1:
        held = (
            f"several arrays ({', '.join(map(escaped, arrays))}); name a vector with `column`, or"
        )
        raise InputError(
            f"this holds {held if arrays else 'no plain array;'} save one matrix alone"
        )
    array, source = arrays[names[0]], f"the variable {escaped(names[0])}"
    request = replace(request, column=None if request.name else request.column)
    check_array(array.shape, array.dtype, request)
    times = [arrays[name] for name in axes if arrays[name].shape == array.shape]
    if not times or request.column:
        found = samples_of(array, request)
        return found._replace(source=f"{found.source} of {source}" if found.source else source)
    found = samples_of(np.column_stack([times[0], array]), replace(request, is_long=True))
    if not request.is_long:
        check_shape(1, found.table.size, request.length)
    return found._replace(source=source)


def _is_axis(array: np.ndarray) -> bool:
    is_vector = array.ndim == 1 and array.dtype.kind in "fiu"
    return is_vector and starts_with_axis(np.column_stack([array, 0 * array]).astype(float))


def _through_scipy(function: str, data: bytes, **options: Any) -> Any:
    """SciPy's reader can crash on a damaged file, so it runs in a process of its own."""
    call = pickle.dumps((function, data, options))
    done = subprocess.run([sys.executable, "-P", "-c", _CALL], input=call, capture_output=True)
    if done.returncode:
        raise InputError("the .mat file is damaged or cut short; save it again")
    return pickle.loads(done.stdout)
