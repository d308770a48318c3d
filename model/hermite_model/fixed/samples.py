"""Real samples to codes of the sample format: rounded half-even, and saturated."""

import math
import warnings

import numpy as np

from ..errors import ClippingWarning
from ..fixedpoint.casts import cast, integers
from ..fixedpoint.formats import Codes, Flags, Format, Overflow, Reals, Rounding
from ..frames import Frames
from ..limits import MAX_POINT


def quantize(frames: Frames, fmt: Format) -> tuple[Codes, Flags]:
    """The codes, and which samples were clipped."""
    values, source = frames.values, frames.fmt
    if source is None:
        source, reach = Format(True, fmt.width + 2, fmt.fraction), 2.0**fmt.width
        values = integers(np.clip(np.rint(values / fmt.lsb), -reach, reach), source.width)
    return cast(values, source, fmt, Rounding.HALF_EVEN, Overflow.SATURATE)


def warn_if_clipped(frames: Reals, fmt: Format) -> None:
    """For frames that reach the hardware without passing the fixed model's own warning."""
    batch = Frames.of(frames, frames.shape[-1])
    count = sum(int(quantize(block, fmt)[1].sum()) for _, block in batch.blocks())
    warn_of_clipping(batch, count, fmt)


def warn_of_clipping(frames: Frames, count: int, fmt: Format) -> None:
    """One warning for a whole batch, naming a format of the same width that would hold it."""
    if not count:
        return
    peak = float(np.abs(frames.real).max())
    fraction = fmt.width - 1 - math.frexp(peak)[1]
    if round(math.ldexp(peak, fraction)) > fmt.max_code:
        fraction -= 1
    offer = Format(True, fmt.width, fraction)
    advice = (
        f"the sample format {offer} holds them" if fraction >= -MAX_POINT else "scale them down"
    )
    warnings.warn(
        f"{count} {'sample was' if count == 1 else 'samples were'} clipped to "
        f"{fmt.describe()}; the largest in size is {peak:g}: {advice}",
        ClippingWarning,
        stacklevel=3,
    )
