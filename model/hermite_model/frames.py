"""Frames as a caller hands them over, checked once for both models."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import numpy as np

from .errors import InputError
from .formats import Codes, Flags, Format, Reals
from .limits import MAX_MAGNITUDE

_BLOCK_SAMPLES = 1 << 16

Result = TypeVar("Result")


@dataclass(frozen=True)
class Frames:
    """A batch of shape (n, M), with zeros where ``missing``."""

    values: Reals | Codes
    missing: Flags
    word: Format | None = None
    """The format of ``values`` if they are codes; None if they are floats."""
    single: bool = False
    """The caller gave no frame axis, and expects none."""

    @classmethod
    def of(cls, frames: Any, length: int, missing: Any = None) -> "Frames":
        """From an array-like, a masked array or an ``fxpmath.Fxp``. NaN is missing."""
        values, word = _values(frames)
        if values.ndim not in (1, 2) or values.shape[-1] != length:
            raise InputError(
                f"frames must have the shape (n, {length}) or ({length},), not {values.shape}"
            )
        gaps = np.zeros(values.shape, bool) if word else np.isnan(values)
        if np.ma.isMaskedArray(frames):
            gaps |= np.ma.getmaskarray(frames)
        if missing is not None:
            mask = np.asarray(missing)
            if mask.dtype != bool or mask.shape not in (values.shape, (length,)):
                raise InputError(f"missing must be a boolean array of the shape {values.shape}")
            gaps |= mask
        batch = np.where(gaps, 0, values).reshape(-1, length)
        if not word and max(batch.max(initial=0), -batch.min(initial=0)) > MAX_MAGNITUDE:
            frame, index = np.argwhere(np.abs(batch) > MAX_MAGNITUDE)[0]
            raise InputError(
                f"frame {frame}, sample {index} is {batch[frame, index]}; "
                f"samples must be finite, and at most {MAX_MAGNITUDE:g} in size"
            )
        return cls(batch, gaps.reshape(-1, length), word, values.ndim == 1)

    @property
    def real(self) -> Reals:
        return self.word.real(self.values) if self.word else self.values

    def blocks(self) -> Iterator["Frames"]:
        """In pieces that stay in the processor's cache. An empty batch is one piece."""
        step = max(_BLOCK_SAMPLES // self.values.shape[1], 64)
        for start in range(0, max(len(self.values), 1), step):
            rows = slice(start, start + step)
            yield Frames(self.values[rows], self.missing[rows], self.word)

    def shaped(self, result: Result) -> Result:
        """``result``, a dataclass of arrays by frame, with the frame axis that the caller gave."""
        if not self.single:
            return result
        record: Any = result
        values = {field.name: getattr(record, field.name) for field in fields(record)}
        firsts = {key: value[0] for key, value in values.items() if isinstance(value, np.ndarray)}
        return replace(record, **firsts)


def _values(frames: Any) -> tuple[np.ndarray, Format | None]:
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
