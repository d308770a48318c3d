"""Quantizing real samples to codes of the sample format: rounded half-even, and saturated."""

import warnings
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from ..config import Config
from ..errors import ClippingWarning, InputError, counted
from ..fixedpoint.casts import cast
from ..fixedpoint.formats import Codes, Flags, Format, Overflow, Reals, Rounding, finest_holding
from ..fixedpoint.integers import integers
from ..frames import Frames
from ..limits import MAX_POINT, MAX_WIDTH

_LEAST_PEAK_LSBS = 16
_FEWEST_CONVERTER_BITS = 8


def quantize(frames: Frames, fmt: Format) -> tuple[Codes, Flags]:
    """Round real samples to codes. Also returns which of them were clipped."""
    values = frames.values
    source = frames.fmt
    if source is None:
        # Floats are rounded here, and limited to a range that is wide enough to show clipping.
        source = Format(True, fmt.width + 2, fmt.fraction)
        reach = 2.0**fmt.width
        values = integers(np.clip(np.rint(values / fmt.lsb), -reach, reach), source.width)
    return cast(values, source, fmt, Rounding.HALF_EVEN, Overflow.SATURATE)


def checked_codes(config: Config, samples: ArrayLike, missing: ArrayLike | None) -> Frames:
    """Check a caller's sample codes, and make a batch of them with zeros in the gaps."""
    fmt = config.sample
    codes = np.asarray(samples)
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
    warn_of_clipping(batch, _clipped_count(batch, fmt), fmt)


def warn_of_clipping(frames: Frames, count: int, fmt: Format) -> None:
    """Warn once for a whole batch, naming a format of the same width that would hold it."""
    if not count:
        return
    subject = "sample was" if count == 1 else "samples were"
    advice = _better_format(frames, fmt, "the sample format {}")
    warnings.warn(
        f"{count} {subject} clipped to {fmt.describe()}; {advice}",
        ClippingWarning,
        stacklevel=3,
    )


def check_default_format(frames: Reals, fmt: Format) -> None:
    """Refuse frames that the default format would clip, or in which it would leave few bits."""
    batch = Frames.of(frames, frames.shape[-1])
    if count := _clipped_count(batch, fmt):
        cause = f"would clip {counted(count, 'sample')}"
    elif 0 < np.abs(batch.real).max() < _LEAST_PEAK_LSBS * fmt.lsb:
        cause = f"is too coarse for these samples, which stay under {_LEAST_PEAK_LSBS} of its LSBs"
    else:
        return
    advice = _better_format(batch, fmt, "`sample='{}'`")
    raise InputError(f"the default sample format, {fmt.describe()}, {cause}; {advice}")


def _clipped_count(frames: Frames, fmt: Format) -> int:
    count = 0
    for _, block in frames.blocks():
        _, clipped = quantize(block, fmt)
        count += int(clipped.sum())
    return count


def _format_of_clipped_codes(samples: Reals) -> Format | None:
    """The format of a converter, if the samples are whole numbers that reach one of its rails."""
    extreme = int(max(samples.max(), -samples.min() - 1))
    fmt = Format(True, extreme.bit_length() + 1, 0)
    is_rail = _FEWEST_CONVERTER_BITS <= fmt.width <= MAX_WIDTH and extreme == fmt.max_code
    return fmt if is_rail and not (samples % 1).any() else None


def _better_format(frames: Frames, fmt: Format, template: str) -> str:
    """Name the finest format of the same width that holds the frames.

    For a converter's codes that reach a rail, name the converter's own, so that the rail is known.
    """
    peak = float(np.abs(frames.real).max())
    offer = _format_of_clipped_codes(frames.real) or finest_holding(peak, fmt.width)
    if abs(offer.fraction) <= MAX_POINT:
        return f"the largest in size is {peak:g}: {template.format(offer)} holds them"
    return f"the largest in size is {peak:g}: scale them {'down' if peak > 1 else 'up'}"
