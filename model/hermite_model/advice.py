"""Warnings about frames that the detector would process exactly, but to no purpose.

An offset, a wrong coding or undeclared noise each has an option that mends it.
"""

import math
import warnings

import numpy as np

from .basis import hermite_basis
from .config import Config
from .errors import AdviceWarning, InputError
from .files import Coding
from .files.reading import RemainderWarning
from .fixed.front_end import Pulses
from .fixedpoint.formats import Format, Reals
from .frames import Frames
from .golden.model import GoldenModel
from .limits import MAX_WIDTH
from .methods import method_of
from .offset import offsets

_MOST_FRAMES = 256
_MOST_SAMPLES = 1 << 16
# In fewer samples than this, chance looks like an offset and any signal like noise.
_FEWEST_AVAILABLE = 16
# The median of |x| for a standard normal x.
_MEDIAN_OF_NORMAL = 0.6745
# A frame looks noisy if its noise is this many times σ, and this share of its orders is detected.
_NOISE_OVER_SIGMA = 1.6
_DETECTED_SHARE = 0.05
# Offset-binary codes have their level at least this high, and within this share of a power of two.
_LEAST_MIDDLE_CODE = 16
_MIDDLE_TOLERANCE = 0.1
# Normal noise passes this many times its rms in one of 3.5 million samples.
_LEAST_TRIGGER_OVER_NOISE = 5


def advise(frames: Reals, config: Config, coding: Coding | None = None) -> None:
    """Give at most one :class:`AdviceWarning`, judging from a few of the frames.

    ``coding`` is how they were read.
    """
    if not method_of(config).detects:  # both kinds of advice are about the threshold
        return
    some = evenly_spaced(frames, min(_MOST_FRAMES, _MOST_SAMPLES // config.length))
    long_enough = np.isfinite(some).sum(axis=1) >= _FEWEST_AVAILABLE
    if long_enough.mean() <= 0.5:
        return
    some = some[long_enough]
    # An offset also gets most orders detected, so it must be mended first.
    message = _offset_advice(some, config, coding) if config.trigger is None else None
    if message is None:
        message = _noise_advice(some, config.framed)
    if message is not None:
        warnings.warn(message, AdviceWarning, stacklevel=2)


def check_pulses(pulses: Pulses) -> None:
    """Refuse a stream that has no pulse, and warn if its trigger lies in its noise."""
    config = pulses.config
    assert config.trigger
    stream = config.sample.real(pulses.samples[~pulses.missing])
    if not len(pulses):
        raise InputError(_why_no_pulse(pulses, stream))
    if pulses.ends_in_a_pulse:
        message = "left out a pulse at the stream's end, since its frame is not whole"
        warnings.warn(message, RemainderWarning, stacklevel=2)
    steps = np.abs(np.diff(stream[:_MOST_SAMPLES]))
    noise = np.median(steps) / _MEDIAN_OF_NORMAL / math.sqrt(2) if len(steps) else 0
    if abs(config.trigger) < _LEAST_TRIGGER_OVER_NOISE * noise:
        warnings.warn(
            f"the stream's noise is about {noise:.2g}, so some frames may hold nothing else; a "
            f"`trigger` of {_LEAST_TRIGGER_OVER_NOISE} times that or more keeps it out",
            AdviceWarning,
            stacklevel=2,
        )


def _why_no_pulse(pulses: Pulses, stream: Reals) -> str:
    if pulses.ends_in_a_pulse:
        return "the stream ends before the frame of its first pulse does"
    if not len(stream):
        return "every sample of the stream is missing"
    middle = np.median(stream)
    return (
        f"no pulse passes `trigger={pulses.config.trigger:g}`: the stream reaches "
        f"{stream.max() - middle:.4g} above its median, and {middle - stream.min():.4g} below"
    )


def evenly_spaced(frames: Reals, most: int) -> Reals:
    """Pick at most ``most`` of the frames, evenly spaced."""
    return frames[:: max(math.ceil(len(frames) / most), 1)]


def estimate_noise(frames: Reals, config: Config) -> float:
    """Estimate ``noise_rms`` from the median coefficient, which a sparse signal does not move."""
    forward = hermite_basis(config.length, config.scale).forward
    sizes = np.abs(np.nan_to_num(frames) @ forward.T) / np.linalg.norm(forward, axis=1)
    return float(f"{np.median(sizes) / _MEDIAN_OF_NORMAL:.2g}")


def _noise_advice(frames: Reals, config: Config) -> str | None:
    floor = np.full(len(frames), config.threshold_floor)
    whole = config.replace(highest_order=None, lanes=None)
    found = GoldenModel(whole).run(Frames.of(frames, config.length), floor=floor)
    # If σ were the noise's level, half of the orders would lie under two thirds of it.
    median = np.median(np.abs(found.coefficients), axis=1)
    is_above_sigma = median > _NOISE_OVER_SIGMA * _MEDIAN_OF_NORMAL * found.sigma
    detects_many = found.detected.mean(axis=1) > _DETECTED_SHARE
    is_noisy = is_above_sigma & (median > floor) & detects_many
    if is_noisy.mean() <= 0.5:
        return None
    available_share = np.median(found.available[is_noisy]) / config.length
    noise = estimate_noise(frames[is_noisy], config) / math.sqrt(available_share)
    return (
        "in most frames the noise lies well above sigma, which knows only of missing samples, and "
        f"many orders are detected; if the samples are noisy, try `noise_rms={noise:.2g}`"
    )


def _offset_advice(frames: Reals, config: Config, coding: Coding | None) -> str | None:
    levels = offsets(frames, config)
    large = np.abs(levels) > np.maximum(_rms(frames - levels[:, None]), config.sample.lsb)
    most_are_large = large.mean() > 0.5
    if most_are_large:
        fmt = _offset_binary_format(frames, float(np.median(levels)), config, coding)
        if fmt:
            return (
                f"the frames carry an offset, at the middle of the codes of {fmt.width} bits; "
                f"try `codes='offset-binary'` `sample='{fmt}'`, or else `remove_offset=True`"
            )
    if coding and _top_bit_is_wrong(frames, coding):
        other = "signed" if coding.offset_binary else "offset-binary"
        return (
            "the samples crowd at full scale, as codes with an offset of half their range do; "
            f"try `codes='{other}'`"
        )
    if not most_are_large:
        return None
    typical = np.sort(levels[large])[large.sum() // 2]
    return (
        f"the frames carry an offset of about {typical:.3g}, larger than their signal, which "
        "hides components; try `remove_offset=True`"
    )


def _offset_binary_format(
    frames: Reals, level: float, config: Config, coding: Coding | None
) -> Format | None:
    """The sample format to suggest, if the frames look like offset-binary codes.

    They do if they are whole numbers about the middle of an unsigned range.
    """
    lsb = coding.word.lsb if coding else 1
    zero = coding.zero if coding else 0
    codes = frames[np.isfinite(frames)] / lsb + zero
    middle = level / lsb + zero
    if middle < _LEAST_MIDDLE_CODE or codes.min() < 0 or (codes % 1).any():
        return None
    width = round(math.log2(middle)) + 1
    is_off_centre = abs(middle / 2 ** (width - 1) - 1) > _MIDDLE_TOLERANCE
    if is_off_centre or codes.max() >= 2**width or width > MAX_WIDTH:
        return None
    if coding and width >= coding.word.width:
        return None
    return Format(True, width, width - config.sample.integer_bits)


def _top_bit_is_wrong(frames: Reals, coding: Coding) -> bool:
    """Whether most frames become far smaller when the top bit of each code is inverted."""
    full_scale = -coding.word.lowest
    flipped = frames - np.copysign(full_scale, frames)
    return bool(np.mean(3 * _rms(flipped) < _rms(frames)) > 0.5)


def _rms(frames: Reals) -> Reals:
    return np.sqrt(np.nanmean(frames**2, axis=1))
