"""Real samples to codes of the sample format: rounded half-even, and saturated."""

import math
import warnings

import numpy as np

from ..errors import ClippingWarning
from ..fixedpoint.casts import cast, integers
from ..fixedpoint.formats import Codes, Flags, Format, Overflow, Reals, Rounding
from ..frames import Frames
from ..limits import MAX_POINT


def quantize(frames: Frames, word: Format) -> tuple[Codes, Flags]:
    """The codes, and which samples were clipped."""
    values, source = frames.values, frames.word
    if source is None:
        source, reach = Format(True, word.width + 2, word.fraction), 2.0**word.width
        values = integers(np.clip(np.rint(values / word.lsb), -reach, reach), source.width)
    return cast(values, source, word, Rounding.HALF_EVEN, Overflow.SATURATE)


def warn_if_clipped(frames: Reals, word: Format) -> None:
    """For frames that reach the hardware without passing the fixed model's own warning."""
    batch = Frames.of(frames, frames.shape[-1])
    count = sum(int(quantize(block, word)[1].sum()) for _, block in batch.blocks())
    warn_of_clipping(batch, count, word)


def warn_of_clipping(frames: Frames, count: int, word: Format) -> None:
    """One warning for a whole batch, naming a format of the same width that would hold it."""
    if not count:
        return
    peak = float(np.abs(frames.real).max())
    fraction = word.width - 1 - math.frexp(peak)[1]
    if round(math.ldexp(peak, fraction)) > word.max_code:
        fraction -= 1
    offer = Format(True, word.width, fraction)
    advice = (
        f"the sample format {offer} holds them" if fraction >= -MAX_POINT else "scale them down"
    )
    warnings.warn(
        f"{count} {'sample was' if count == 1 else 'samples were'} clipped to "
        f"{word.describe()}; the largest in size is {peak:g}: {advice}",
        ClippingWarning,
        stacklevel=3,
    )
