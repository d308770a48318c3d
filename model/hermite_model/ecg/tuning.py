"""The configuration that suits a set of beats."""

import math
import warnings

import numpy as np

from ..advice import estimate_noise, evenly_spaced
from ..basis.uniform import default_scale
from ..config import Config
from ..fixedpoint.formats import Format, Reals
from .recording import bridged

_MOST_BEATS = 512
_ORDERS = 48
_COMPONENTS = 16
# Eight to the octave, just inside the range that the uniform grid allows.
_STEPS = 2 ** (np.arange(-7, 8) / 8)
# The default sample format holds peaks under 2 ** 2. It stays if they leave at most 2 bits unused.
_USUAL_PEAK_BITS = 2
_MOST_UNUSED_BITS = 2


def sparsest_scale(frames: Reals) -> float:
    """Find the uniform grid's scale at which a few components describe the beats best."""
    beats = _usable_beats(frames)
    default = default_scale(frames.shape[1])
    # The scales nearest to the default come first, so that they win a tie.
    steps = sorted(_STEPS, key=lambda step: abs(step - 1))
    scales = [float(f"{default * step:.3g}") for step in steps]
    if not len(beats):
        return scales[0]
    best = min(scales, key=lambda scale: _log_residual(beats, scale))
    if best in (min(scales), max(scales)):
        other = "shorter" if best == min(scales) else "longer"
        message = f"the scale {best:g} is at the end of this window's range; try a {other} `window`"
        warnings.warn(message, stacklevel=2)
    return best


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


def _log_residual(beats: Reals, scale: float) -> float:
    """The mean logarithm of the energy that the largest 1, 2 … 16 components leave."""
    length = beats.shape[1]
    t = (np.arange(length) - (length - 1) / 2) / scale
    # The exact table takes seconds at long lengths, and only its low orders matter here.
    functions = np.polynomial.hermite.hermvander(t, min(length, _ORDERS) - 1)
    columns = np.linalg.qr(functions * np.exp(-t * t / 2)[:, None]).Q
    shares = (beats / np.linalg.norm(beats, axis=1, keepdims=True) @ columns) ** 2
    kept = np.sort(shares, axis=1)[:, ::-1][:, :_COMPONENTS].cumsum(axis=1)
    return float(np.log(np.maximum(1 - kept, 1e-12)).mean())
