"""A prior: what the amplitudes of one source's frames are like, as ``hermite train`` learns it."""

import math
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..arguments import real_number, whole_number
from ..basis.uniform import Grid
from ..errors import InputError, quoted
from ..files.toml import read_toml, toml_text
from ..fixedpoint.formats import Reals
from ..limits import MAX_LENGTH, MAX_MAGNITUDE, MAX_SAMPLES, MAX_SOLVER_COMPONENTS, MIN_LENGTH

PRIOR_VERSION = 1

_KEYS = "version", "length", "grid", "scale", "frames", "noise_variance", "mean", "precision"


@dataclass(frozen=True, repr=False, kw_only=True)
class Prior:
    """The mean and the spread of the first P amplitudes, for frames of one length and grid."""

    length: int
    grid: Grid
    scale: float | None
    frames: int
    """The count of frames that it was learnt from."""
    noise_variance: float
    """v, the variance of what the P orders leave in a sample."""
    mean: tuple[float, ...]
    """μ, the mean amplitude of each order."""
    precision: tuple[tuple[float, ...], ...]
    """The rows of Λ = v C⁻¹ up to the diagonal, where C is the amplitudes' covariance."""

    @classmethod
    def of(cls, source: object) -> "Prior":
        """Take a prior as it is, from the path of its file, or from its :meth:`to_dict`."""
        if isinstance(source, Prior):
            return source
        if isinstance(source, Mapping):
            return cls._from_dict(source)
        if not isinstance(source, str | PathLike):
            raise InputError(f"must be a file that hermite train wrote, not {quoted(source)}")
        table = read_toml(Path(source))
        try:
            return cls._from_dict(table)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None

    @cached_property
    def matrix(self) -> Reals:
        """Λ as a whole, symmetric matrix."""
        lower = np.zeros((len(self.mean), len(self.mean)))
        for index, row in enumerate(self.precision):
            lower[index, : len(row)] = row
        return lower + np.tril(lower, -1).T

    @property
    def keys(self) -> dict[str, Any]:
        """The keys of the configuration that it is for."""
        return {
            "length": self.length,
            "grid": self.grid,
            "scale": self.scale,
            "highest_order": len(self.mean) - 1,
        }

    def to_dict(self) -> dict[str, Any]:
        """The keys of its file, ready for JSON."""
        values = vars(self) | {
            "version": PRIOR_VERSION,
            "grid": str(self.grid),
            "mean": list(self.mean),
            "precision": [list(row) for row in self.precision],
        }
        return {key: values[key] for key in _KEYS if values[key] is not None}

    def to_toml(self) -> str:
        """The text of its file."""
        return toml_text(self.to_dict())

    def __repr__(self) -> str:
        digest = zlib.crc32(self.to_toml().encode())
        return f"<{len(self.mean)} orders from {self.frames:,} frames, {digest:08x}>"

    @classmethod
    def _from_dict(cls, table: Mapping[str, Any]) -> Self:
        for key in _KEYS:
            if key not in table and key != "scale":
                raise InputError(f"it is not a prior that hermite train wrote: it has no {key}")
        if type(table["version"]) is not int or table["version"] != PRIOR_VERSION:
            version = quoted(table["version"])
            raise InputError(f"its version is {version}, and this release reads {PRIOR_VERSION}")
        for key in table:
            if key not in _KEYS:
                raise InputError(f"unknown key {quoted(key)}")
        values: dict[str, Any] = {}
        for key, parse in _PARSERS.items():
            try:
                values[key] = parse(table[key]) if key in table else None
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
        prior = cls(**values)
        prior._check()
        return prior

    def _check(self) -> None:
        """Raise ``InputError`` unless the fields agree with each other."""
        orders = len(self.mean)
        if (self.scale is None) != (self.grid is Grid.NODES):
            raise InputError("scale: the uniform grid has one, and the nodes have none")
        if orders >= self.length:
            raise InputError(f"mean: {orders} orders are too many for a length of {self.length}")
        if list(map(len, self.precision)) != list(range(1, orders + 1)):
            raise InputError(f"precision: must have rows of 1, 2, … {orders} numbers")
        try:
            np.linalg.cholesky(self.matrix)
        except np.linalg.LinAlgError:
            raise InputError("precision: the matrix is not positive definite") from None


def _grid(value: object) -> Grid:
    if value not in list(Grid):
        raise InputError(f"must be {' or '.join(Grid)}, not {quoted(value)}")
    return Grid(str(value))


def _positive(value: object) -> float:
    if not 0 < real_number(value) < math.inf:
        raise InputError(f"must be a number above 0, not {quoted(value)}")
    return real_number(value)


def _listed(value: object) -> list[Any]:
    if not isinstance(value, list | tuple) or not 0 < len(value) <= MAX_SOLVER_COMPONENTS:
        raise InputError(f"must be a list of 1 to {MAX_SOLVER_COMPONENTS} entries")
    return list(value)


def _numbers(value: object) -> tuple[float, ...]:
    for each in _listed(value):
        if not abs(real_number(each)) <= MAX_MAGNITUDE:
            raise InputError(f"{quoted(each)} is not a number of up to {MAX_MAGNITUDE:g}")
    return tuple(map(real_number, _listed(value)))


_PARSERS: dict[str, Callable[[Any], Any]] = {
    "length": lambda value: whole_number(value, MIN_LENGTH, MAX_LENGTH),
    "grid": _grid,
    "scale": _positive,
    "frames": lambda value: whole_number(value, 1, MAX_SAMPLES),
    "noise_variance": _positive,
    "mean": _numbers,
    "precision": lambda value: tuple(map(_numbers, _listed(value))),
}
