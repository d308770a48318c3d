"""The configuration that suits a set of beats."""

import math
import warnings

import numpy as np

from ..advice import estimate_noise, evenly_spaced
from ..config import Config
from ..fixedpoint.formats import Format, Reals
from ..statistics.scale import sparsest_scale
from .recording import bridged

_MOST_BEATS = 512
# The default sample format holds peaks under 2 ** 2. It stays if they leave at most 2 bits unused.
_USUAL_PEAK_BITS = 2
_MOST_UNUSED_BITS = 2


def suggested_scale(frames: Reals) -> float:
    """Find the beats' sparsest scale, and warn if another window might have a better one."""
    best = sparsest_scale(_usable_beats(frames))
    if best.other_length:
        message = (
            f"the scale {best.scale:g} is at the end of this window's range; "
            f"try a {best.other_length} `window`"
        )
        warnings.warn(message, stacklevel=2)
    return best.scale


def matching_config(frames: Reals, config: Config, sample: Format | None = None) -> Config:
    """Adapt ``config`` to the beats: their own noise, and binary points that suit their size.

    It iterates, and fills only the gaps, so that no intact beat is lost. The widths stay as they
    are. A ``sample`` format is taken as it is given.
    """
    beats = _usable_beats(frames)
    config = config.replace(method="iterated", excess="largest")
    if not len(beats):
        return _filling_only_gaps(config.replace(sample=sample))
    _, peak_bits = math.frexp(float(np.nanmax(np.abs(frames))))
    shift = peak_bits - _USUAL_PEAK_BITS
    # Millivolts suit the default formats; microvolts, volts and bare codes do not.
    if not -_MOST_UNUSED_BITS <= shift <= 0:
        config = config.replace(
            sample=_scaled(config.sample, shift), coefficient=_scaled(config.coefficient, shift)
        )
    if sample:
        config = config.replace(sample=sample)
    return _filling_only_gaps(config.replace(noise_rms=estimate_noise(beats, config)))


def _scaled(fmt: Format, shift: int) -> Format:
    """The format of the same width whose range is 2 ** ``shift`` times as large."""
    return Format(fmt.signed, fmt.width, fmt.fraction - shift)


def _filling_only_gaps(config: Config) -> Config:
    """Let available samples pass through, in a ``signal`` that holds them."""
    sample, signal = config.sample, config.signal
    fraction = max(sample.fraction, signal.fraction)
    integer = max(sample.integer_bits, signal.integer_bits)
    holding = Format(True, integer + fraction, fraction)
    return config.replace(fill="gaps", signal=None if holding == signal else holding)


def _usable_beats(frames: Reals) -> Reals:
    """Pick some of the beats that are not flat, and draw straight lines across any gaps."""
    some = evenly_spaced(frames, _MOST_BEATS)
    beats = np.reshape([bridged(beat) for beat in some], some.shape)
    return beats[np.linalg.norm(beats, axis=1) > 0]
