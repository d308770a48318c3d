"""Warnings about frames that the detector would process exactly, but to no purpose.

An offset, a wrong coding or undeclared noise each has an option that mends it.
"""

import math
import warnings

import numpy as np

from .basis import hermite_basis
from .config import Config
from .errors import AdviceWarning
from .files import Coding
from .fixedpoint.formats import Format, Reals
from .frames import Frames
from .golden.model import GoldenModel
from .methods import method_of
from .offset import offsets

_MOST_FRAMES = 256
_MOST_SAMPLES = 1 << 16
# In fewer samples than this, chance looks like an offset and any signal like noise.
_FEWEST_AVAILABLE = 16
_MEDIAN_OF_NORMAL = 0.6745  # of its magnitude
_UNDERSTATED, _FLOODED_SHARE = 1.6, 0.05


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
    if message := _offset_advice(some, config, coding) or _noise_advice(some, config):
        warnings.warn(message, AdviceWarning, stacklevel=2)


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
    understated = (median > _UNDERSTATED * _MEDIAN_OF_NORMAL * found.sigma) & (median > floor)
    flooded = understated & (found.detected.mean(axis=1) > _FLOODED_SHARE)
    if flooded.mean() <= 0.5:
        return None
    share = np.median(found.available[flooded]) / config.length
    noise = estimate_noise(frames[flooded], config) / math.sqrt(share)
    return (
        "in most frames the noise lies well above sigma, which knows only of missing samples, and "
        f"many orders are detected; if the samples are noisy, try `noise_rms={noise:.2g}`"
    )


def _offset_advice(frames: Reals, config: Config, coding: Coding | None) -> str | None:
    levels = offsets(frames, config)
    large = np.abs(levels) > np.maximum(_rms(frames - levels[:, None]), config.sample.lsb)
    level = float(np.median(levels))
    if large.mean() > 0.5 and (fmt := _offset_binary_format(frames, level, config, coding)):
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
    if large.mean() <= 0.5:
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
    lsb, zero = (coding.word.lsb, coding.zero) if coding else (1, 0)
    codes, middle = frames[np.isfinite(frames)] / lsb + zero, level / lsb + zero
    if middle < 16 or codes.min() < 0 or (codes % 1).any():
        return None
    width = round(math.log2(middle)) + 1
    if abs(middle / 2 ** (width - 1) - 1) > 0.1 or codes.max() >= 2**width or width > 64:
        return None
    if coding and width >= coding.word.width:
        return None
    return Format(True, width, width - (config.sample.width - config.sample.fraction))


def _top_bit_is_wrong(frames: Reals, coding: Coding) -> bool:
    full_scale = -coding.word.lowest
    flipped = frames - np.copysign(full_scale, frames)
    return bool(np.mean(3 * _rms(flipped) < _rms(frames)) > 0.5)


def _rms(frames: Reals) -> Reals:
    return np.sqrt(np.nanmean(frames**2, axis=1))
