"""Frames as a caller hands them over, checked once for both models."""

from collections.abc import Iterator
from dataclasses import fields, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .errors import InputError
from .fixedpoint.formats import Codes, Flags, Format, Reals
from .limits import MAX_MAGNITUDE, MIN_LENGTH

_BLOCK_SAMPLES = 1 << 15
_FEWEST_BLOCK_FRAMES = 64

Result = TypeVar("Result")


class Frames:
    """A batch of frames of the shape (n, M), with a mask of the missing samples.

    ``fmt`` is the format of ``values`` if they are codes. Without ``missing``, floats may hold
    NaN, and are checked only as they are used, so that a large batch passes the cache just once.
    """

    def __init__(
        self,
        values: Reals | Codes,
        missing: Flags | None = None,
        fmt: Format | None = None,
        *,
        single: bool = False,
    ) -> None:
        self._given = values
        self._missing = missing
        self.fmt = fmt
        self.single = single
        """Whether the caller gave no frame axis, and so expects none in the result."""
        self._first_frame = 0
        """The number that a message gives its first frame, which is not 0 in a later block."""

    @classmethod
    def of(cls, frames: Any, length: int | None, missing: Any = None) -> "Frames":
        """Make a batch from an array-like, a masked array or an ``fxpmath.Fxp``.

        NaN is missing. With no ``length``, the length is the array's own.
        """
        values, fmt = _values(frames)
        if not length:
            own_length = values.shape[-1] if values.ndim else 0
            length = max(own_length, MIN_LENGTH)
        if values.ndim not in (1, 2) or values.shape[-1] != length:
            raise InputError(
                f"frames must have the shape (n, {length}) or ({length},), not {values.shape}"
            )
        gaps = mask_of(frames)
        if missing is not None:
            mask = np.asarray(missing)
            if mask.dtype != bool or mask.shape not in (values.shape, (length,)):
                raise InputError(f"missing must be a boolean array of the shape {values.shape}")
            gaps = gaps | mask
        if fmt:
            gaps = np.broadcast_to(gaps, values.shape).reshape(-1, length)
            batch = cls(np.where(gaps, 0, values.reshape(-1, length)), gaps, fmt)
        else:
            marked = np.where(gaps, np.nan, values) if gaps.any() else values
            batch = cls(marked.reshape(-1, length))
        batch.single = values.ndim == 1
        return batch

    def __getitem__(self, rows: slice | np.ndarray) -> "Frames":
        missing = None if self._missing is None else self._missing[rows]
        return Frames(self._given[rows], missing, self.fmt)

    def __len__(self) -> int:
        return len(self._given)

    @cached_property
    def missing(self) -> Flags:
        """The mask of the missing samples."""
        return np.isnan(self._given) if self._missing is None else self._missing

    @cached_property
    def values(self) -> Reals | Codes:
        """The samples or their codes, with zeros where they are ``missing``."""
        if self._missing is not None:
            return self._given
        # Clearing the bits does not branch, and so is several times faster than `np.where`.
        bit_mask = self.missing.view(np.int8) - 1  # all ones where the sample is available
        values = (self._given.view(np.int64) & bit_mask).view(np.float64)
        if max(values.max(initial=0), -values.min(initial=0)) > MAX_MAGNITUDE:
            frame, index = np.argwhere(np.abs(self._given) > MAX_MAGNITUDE)[0]
            value = self._given[frame, index]
            raise InputError(
                f"frame {self._first_frame + frame}, sample {index} is {value}; "
                f"samples must be finite, and at most {MAX_MAGNITUDE:g} in size"
            )
        return values

    @property
    def real(self) -> Reals:
        """The samples as real values, with zeros where they are ``missing``."""
        return self.fmt.real(self.values) if self.fmt else self.values

    def blocks(self) -> Iterator[tuple[slice, "Frames"]]:
        """Split the batch into blocks that stay in the processor's cache, each with its rows."""
        step = max(_BLOCK_SAMPLES // self._given.shape[1], _FEWEST_BLOCK_FRAMES)
        for start in range(0, len(self), step):
            rows = slice(start, start + step)
            block = self[rows]
            block._first_frame = start
            yield rows, block

    def shaped(self, result: Result) -> Result:
        """Drop the frame axis from the dataclass of arrays ``result``, if the caller gave none."""
        if not self.single:
            return result
        record: Any = result
        values = {field.name: getattr(record, field.name) for field in fields(record)}
        firsts = {key: value[0] for key, value in values.items() if isinstance(value, np.ndarray)}
        return replace(record, **firsts)


def mask_of(frames: Any) -> Flags:
    """The mask of a masked array, or of a list of them; for anything else, False.

    A masked array is told by an attribute, because ``numpy.ma`` is slow to load.
    """
    rows = frames if isinstance(frames, list | tuple) else [frames]
    masked = any(hasattr(row, "recordmask") for row in rows)
    return np.ma.getmaskarray(np.ma.array(frames)) if masked else np.asarray(False)


def _values(frames: Any) -> tuple[np.ndarray, Format | None]:
    """Turn a caller's frames into an array, and give its format if it holds integer codes."""
    if hasattr(frames, "n_frac"):  # an Fxp, told without importing fxpmath
        if frames.scaled or "complex" in frames.dtype:
            raise InputError("an Fxp of frames must be real, with no scale or bias")
        return np.asarray(frames.val), Format(frames.signed, frames.n_word + 1, frames.n_frac)
    try:
        values = np.asarray(frames)
        if values.dtype.kind in "iu":
            return values, Format(True, 8 * values.itemsize + 1, 0)
        if values.dtype.kind in "fO":
            return values.astype(np.float64, copy=False), None
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError("frames must be real numbers, in rows of equal length")
