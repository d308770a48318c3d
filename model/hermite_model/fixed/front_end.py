"""The front end, which cuts a frame about each pulse of an endless stream.

It works on the converter's codes, a sample at a time. docs/reference/streams.md has its arithmetic.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..config import Config
from ..errors import InputError
from ..fixedpoint.formats import Flags, Reals
from ..frames import Frames
from ..limits import MAX_SAMPLES, MIN_LENGTH
from .samples import quantize, warn_of_clipping

TIME_BITS = 40
LOST_BITS = 24
QUICK_SAMPLES = 128
"""The mean takes its first samples with a short time constant, so that it settles soon."""
QUICK_TIME_CONSTANT = 16

_CHUNK = 1 << 16

Integers = NDArray[np.int64]


def samples_before(config: Config) -> int:
    """The count of a frame's samples that come before its centre."""
    return config.length // 2


def samples_after(config: Config) -> int:
    """The count of a frame's samples that come after its centre."""
    return config.length - 1 - samples_before(config)


class RunningMean:
    """The baseline: a running mean, whose sum has log₂ ``time_constant`` fraction bits.

    With a time constant of 0, the baseline is always 0.
    """

    def __init__(self, time_constant: int) -> None:
        self._time_constant = time_constant
        self._quick_gain = max(time_constant // QUICK_TIME_CONSTANT, 1)
        self._total = 0
        self._seen = 0
        self.baseline = 0
        self.has_started = time_constant == 0

    def start(self, sample: int) -> None:
        """Set the baseline to the stream's first usable sample."""
        self._total = sample * self._time_constant + self._time_constant // 2
        self.baseline = sample
        self.has_started = True

    def add(self, sample: int) -> None:
        """Move the baseline toward a sample."""
        if not self._time_constant:
            return
        gain = self._quick_gain if self._seen < QUICK_SAMPLES else 1
        self._seen += 1
        self._total += gain * (sample - self.baseline)
        self.baseline = self._total // self._time_constant


class PeakFinder:
    """Finds the centre of each pulse that goes up. Those that go down are given to it negated."""

    def __init__(self, config: Config) -> None:
        self._level = config.trigger_code
        self._samples_after = samples_after(config)
        self._valley = -(1 << config.sample.width)
        self._peak = 0
        self._first_at_peak = 0
        self.centre: int | None = None
        """The centre so far of the pulse that is under way, if one is."""

    def add(self, time: int, sample: int, baseline: int | None) -> None:
        """Take in a sample that is not missing. With no ``baseline`` yet, no pulse starts."""
        if self.centre is None:
            if baseline is not None and sample - max(baseline, self._valley) > self._level:
                self._peak = sample
                self._first_at_peak = self.centre = time
            self._valley = min(self._valley, sample)
            return
        self._valley = sample
        if sample > self._peak:
            self._peak = sample
            self._first_at_peak = self.centre = time
        elif sample == self._peak:
            self.centre = (self._first_at_peak + time + 1) // 2

    def close(self, time: int) -> int | None:
        """If the sample at that time is a frame's last, end the pulse and return its centre."""
        centre = self.centre
        if centre is None or time < centre + self._samples_after:
            return None
        self.centre = None
        return centre


class _Found(NamedTuple):
    time: int
    baseline: int


def _find_pulses(config: Config, samples: Integers, missing: Flags) -> tuple[list[_Found], bool]:
    """Run the front end. Returns the pulses, and whether the stream ends in the middle of one."""
    assert config.trigger
    sign = 1 if config.trigger > 0 else -1
    length = config.length
    is_usable = ~missing & ~_at_rail(config, samples)
    # The mean sees the stream M samples late, when it is known which samples belong to a frame.
    late_samples = np.concatenate([np.zeros(length, np.int64), samples])
    is_late_usable = np.concatenate([np.zeros(length, bool), is_usable])
    mean = RunningMean(config.baseline_samples)
    finder = PeakFinder(config)
    framed_until = -1
    found = []
    rows = _rows(samples, missing, is_usable, late_samples, is_late_usable)
    for time, (sample, is_missing, usable, late_sample, late_usable) in enumerate(rows):
        if not is_missing:
            finder.add(time, sign * sample, sign * mean.baseline if mean.has_started else None)
        if usable and not mean.has_started:
            mean.start(sample)
        if late_usable and time > framed_until:
            mean.add(late_sample)
        centre = finder.close(time)
        if centre is not None:
            found.append(_Found(centre, mean.baseline))
            framed_until = time + length
    return found, finder.centre is not None


def _rows(*columns: np.ndarray) -> Iterator[tuple[Any, ...]]:
    """Go through arrays side by side to the first one's end, as Python's own quick numbers."""
    for start in range(0, len(columns[0]), _CHUNK):
        yield from zip(*(each[start : start + _CHUNK].tolist() for each in columns), strict=False)


def _at_rail(config: Config, samples: Integers) -> Flags:
    return np.asarray((samples == config.sample.min_code) | (samples == config.sample.max_code))


@dataclass(frozen=True, eq=False, kw_only=True)
class Pulses:
    """A stream of samples, and the pulses that the front end finds in it."""

    config: Config
    samples: Integers
    """The whole stream, as the converter's codes."""
    missing: Flags
    time: Integers
    """For each pulse, the index of its centre in the stream."""
    baseline_codes: Integers
    lost: Integers
    """For each pulse, the count of those before it that found no room. The model loses none."""
    ends_in_a_pulse: bool = False
    """Whether a further pulse is under way as the stream ends, and so has no frame."""

    @classmethod
    def of_codes(cls, config: Config, samples: Integers, missing: Flags) -> Self:
        """Run the front end on a stream of codes."""
        found, ends_in_a_pulse = _find_pulses(config, samples, missing)
        if len(found) * config.length > MAX_SAMPLES:
            raise InputError(
                f"{len(found):,} frames of {config.length} are more than {MAX_SAMPLES:,} samples; "
                "raise `trigger`, or split the stream"
            )
        time, baseline = np.array(found, np.int64).reshape(-1, 2).T
        return cls(
            config=config,
            samples=samples,
            missing=missing,
            time=time,
            baseline_codes=baseline,
            lost=np.zeros_like(time),
            ends_in_a_pulse=ends_in_a_pulse,
        )

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice | np.ndarray) -> Self:
        """Some of the pulses, in the same stream."""
        return replace(
            self,
            time=self.time[rows],
            baseline_codes=self.baseline_codes[rows],
            lost=self.lost[rows],
        )

    @property
    def baseline(self) -> Reals:
        """What was subtracted from each frame, in real units."""
        return self.config.sample.real(self.baseline_codes)

    @property
    def ends(self) -> Integers:
        """The index in the stream of each frame's last sample."""
        return self.time + samples_after(self.config)

    @property
    def completions(self) -> Integers:
        """The index of the Mth sample after each frame, with which a core has all of that frame."""
        return self.ends + self.config.length

    @cached_property
    def windows(self) -> Reals:
        """Each frame as the converter gave it, in real units, with NaN where it gave nothing."""
        places = (self.time - samples_before(self.config))[:, None] + np.arange(self.config.length)
        inside = np.maximum(places, 0)
        is_missing = self.missing[inside] | (places < 0)
        return np.where(is_missing, np.nan, self.config.sample.real(self.samples[inside]))

    @cached_property
    def clipped(self) -> Flags:
        """Flag the samples of each frame that lie at a rail."""
        fmt = self.config.sample
        return np.asarray((self.windows == fmt.lowest) | (self.windows == fmt.max_code * fmt.lsb))

    @cached_property
    def frames(self) -> Reals:
        """What the core works on: each frame less its baseline, with NaN for a missing sample."""
        return np.where(self.clipped, np.nan, self.windows - self.baseline[:, None])

    @property
    def stamps(self) -> dict[str, Integers]:
        """The codes that go with each frame on a core's outputs."""
        return {
            "time": self.time % (1 << TIME_BITS),
            "baseline": self.baseline_codes,
            "lost": self.lost % (1 << LOST_BITS),
        }

    def record(self, row: int) -> dict[str, Any]:
        """What a frame's entry in the JSON says of its pulse."""
        return {
            "time": self.time.item(row),
            "baseline": self.baseline_codes.item(row) * self.config.sample.lsb,
            "lost": self.lost.item(row),
        }


def check_stream_shape(samples: Any) -> None:
    """Raise ``InputError`` unless an array is one row of samples."""
    try:
        shape = np.shape(samples)
    except ValueError:
        raise InputError("with `trigger`, the input is one row of samples") from None
    if len(shape) != 1 or not MIN_LENGTH <= shape[0] <= MAX_SAMPLES:
        raise InputError(
            f"with `trigger`, the input is one row of {MIN_LENGTH} to {MAX_SAMPLES:,} samples, but "
            f"this has the shape {shape}"
        )


def find_pulses(config: Config, samples: Any) -> Pulses:
    """Quantize a stream of real samples, in which NaN is missing, and cut it as a core does."""
    if config.trigger is None:
        raise InputError("finding pulses needs a configuration with `trigger`")
    check_stream_shape(samples)
    stream = Frames.of(samples, None)
    codes, clipped = quantize(stream, config.sample)
    warn_of_clipping(stream, int(clipped.sum()), config.sample)
    return Pulses.of_codes(config, codes[0].astype(np.int64), stream.missing[0])
