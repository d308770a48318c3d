"""Quantizing real samples to codes of the sample format: rounded half-even, and saturated."""

import warnings
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from ..config import Config
from ..errors import ClippingWarning, InputError
from ..fixedpoint.casts import cast
from ..fixedpoint.formats import Codes, Flags, Format, Overflow, Reals, Rounding, finest_holding
from ..fixedpoint.integers import integers
from ..frames import Frames
from ..limits import MAX_POINT


def quantize(frames: Frames, fmt: Format) -> tuple[Codes, Flags]:
    """Round real samples to codes. Also returns which of them were clipped."""
    values, source = frames.values, frames.fmt
    if source is None:
        source, reach = Format(True, fmt.width + 2, fmt.fraction), 2.0**fmt.width
        values = integers(np.clip(np.rint(values / fmt.lsb), -reach, reach), source.width)
    return cast(values, source, fmt, Rounding.HALF_EVEN, Overflow.SATURATE)


def checked_codes(config: Config, samples: ArrayLike, missing: ArrayLike | None) -> Frames:
    """Check a caller's sample codes, and make a batch of them with zeros in the gaps."""
    fmt, codes = config.sample, np.asarray(samples)
    if codes.dtype.kind not in "iu" and not all(isinstance(c, Integral) for c in codes.flat):
        raise InputError("samples must be integer codes; detect takes real values")
    frames = Frames.of(np.zeros(codes.shape, np.int8), config.length, missing)
    codes = np.where(frames.missing, 0, codes.reshape(frames.missing.shape))
    if int(codes.min(initial=0)) < fmt.min_code or int(codes.max(initial=0)) > fmt.max_code:
        raise InputError(f"samples must be codes of {fmt}, from {fmt.min_code} to {fmt.max_code}")
    return Frames(integers(codes, fmt.width), frames.missing, fmt, single=frames.single)


def warn_if_clipped(frames: Reals, fmt: Format) -> None:
    """Warn of clipped samples, in frames that reach the hardware without the fixed model."""
    batch = Frames.of(frames, frames.shape[-1])
    count = sum(int(quantize(block, fmt)[1].sum()) for _, block in batch.blocks())
    warn_of_clipping(batch, count, fmt)


def warn_of_clipping(frames: Frames, count: int, fmt: Format) -> None:
    """Warn once for a whole batch, naming a format of the same width that would hold it."""
    if not count:
        return
    peak = float(np.abs(frames.real).max())
    offer = finest_holding(peak, fmt.width)
    if offer.fraction >= -MAX_POINT:
        advice = f"the sample format {offer} holds them"
    else:
        advice = "scale them down"
    warnings.warn(
        f"{count} {'sample was' if count == 1 else 'samples were'} clipped to "
        f"{fmt.describe()}; the largest in size is {peak:g}: {advice}",
        ClippingWarning,
        stacklevel=3,
    )
