"""Streams that aim at the front end's corners.

They are written for pulses that go up, and are inverted for a trigger that is negative. The model
says what is in them, so a stream needs only to be likely to reach its corner.
"""

from typing import Any

import numpy as np

from hermite_model import Config, Pulses
from hermite_model.fixed.front_end import QUICK_SAMPLES, samples_after
from hermite_model.fixedpoint.formats import Reals
from hermite_model.golden.transform import basis_of

from ..values.priors import drawn_from

_MOST_ORDERS = 6
_LONGEST_SETTLING = 2048


class StreamWriter:
    """Builds one stream from reset, piece by piece. Heights are in LSBs over ``baseline``."""

    def __init__(self, config: Config, rng: np.random.Generator, *, position: float = 0.25) -> None:
        """``position`` puts the baseline from the lowest code, at 0, to the highest of use."""
        fmt = config.sample
        self.config = config
        self.rng = rng
        self.level = config.trigger_code
        highest = max(fmt.max_code - 2 * self.level - 4, fmt.min_code + 1)
        self.baseline = fmt.min_code + 1 + int(position * (highest - fmt.min_code - 1))
        if not config.baseline_samples:
            self.baseline = 0
        self.to_rail = fmt.max_code - self.baseline
        """The height of the upper rail."""
        self._pieces: list[Reals] = []
        self._labels: list[str] = []
        self._size = 0

    def __len__(self) -> int:
        return self._size

    def add(self, label: str, heights: Any) -> None:
        """Append samples, with NaN for those that are missing."""
        self._pieces.append(np.asarray(heights, float))
        self._labels.append(label)
        self._size += len(self._pieces[-1])

    def rest(self, frames: float = 2) -> None:
        """Append the bare baseline for as long as that many frames."""
        label = self._labels[-1] if self._labels else "the stream's start"
        self.add(label, np.zeros(int(frames * self.config.length) + 1))

    def height(self) -> int:
        """Draw a height that triggers, and that stays under the rail if there is room."""
        lowest = self.level + 2
        highest = max(self.to_rail - 2, lowest)
        return int(lowest * (highest / lowest) ** self.rng.random())

    def noise(self, count: int) -> Reals:
        """Draw noise that seldom triggers, though it moves the baseline's sum in every step."""
        return self.rng.normal(0, max(self.level / self.rng.choice([6, 20]), 0.4), count)

    def pulse(self) -> Reals:
        """Draw a frame of a few low orders, or one like the prior's. Some pass the rail."""
        config = self.config
        rng = self.rng
        assert config.trigger
        if config.prior and rng.random() < 0.7:
            spread = np.array([[2 ** max(rng.uniform(-3, 4), 0)]])
            (signal,) = drawn_from(config.framed, config.prior, spread, rng)
            return np.asarray(np.sign(config.trigger) * signal / config.sample.lsb)
        functions = basis_of(config).inverse[:, :_MOST_ORDERS]
        others = functions.shape[1] - 1
        amplitudes = np.append(1, rng.normal(0, 0.3, others) * (rng.random(others) < 0.4))
        shape = functions @ amplitudes
        peak = self.to_rail * rng.uniform(1, 3) if rng.random() < 0.2 else self.height()
        return np.asarray(peak * shape / np.abs(shape).max())

    def finished(self) -> tuple[Pulses, np.ndarray]:
        """Run the model on the stream. Returns its pulses, and the label of each."""
        config = self.config
        fmt = config.sample
        assert config.trigger
        heights = np.concatenate(self._pieces)
        missing = np.isnan(heights)
        upward = np.rint(np.nan_to_num(heights) + self.baseline)
        codes = upward.clip(fmt.min_code, fmt.max_code).astype(np.int64)
        if config.trigger < 0:
            codes = ~codes if config.baseline_samples else np.maximum(-codes, fmt.min_code)
            codes[upward >= fmt.max_code] = fmt.min_code
            codes = np.minimum(codes, fmt.max_code)
        pulses = Pulses.of_codes(config, codes, missing)
        piece_ends = np.cumsum([len(piece) for piece in self._pieces])
        pieces = np.searchsorted(piece_ends, pulses.time, "right")
        return pulses, np.array(self._labels, object)[pieces]


def near_the_level(stream: StreamWriter, excess: int, over_a_valley: int) -> None:
    """One sample that lies ``excess`` LSBs past the trigger, over the baseline or over a tail."""
    length = stream.config.length
    if over_a_valley:
        tail = int(stream.rng.integers(1, stream.level + 2))
        label = f"{excess:+} LSB from the trigger, on another pulse's tail"
        stream.add(label, [tail + stream.level + 3, *[tail] * (length - 2)])
        stream.add(label, [tail + stream.level + excess])
    else:
        stream.add(f"{excess:+} LSB from the trigger", [stream.level + excess])
    stream.rest()


TOPS = ("a flat top", "a clipped top", "two equal peaks", "a clipped top with gaps")


def with_a_top(stream: StreamWriter, width: int, kind: int) -> None:
    """A pulse whose highest samples are ``width`` apart, from the first to the last."""
    height = stream.to_rail if kind % 2 else stream.height()
    top = np.full(width + 1, float(height))
    if TOPS[kind] == "two equal peaks":
        top[1:-1] -= 1
    elif TOPS[kind] == "a clipped top with gaps":
        top[stream.rng.random(len(top)) < 0.4] = np.nan
    stream.add(f"{TOPS[kind]}, {width + 1} wide", [height // 2, *top, height // 2])
    stream.rest()


def two_pulses(stream: StreamWriter, distance: int, excess: int) -> None:
    """Two peaks, of which the second is ``excess`` LSBs higher."""
    height = stream.height()
    between = stream.noise(distance - 1)
    stream.add(f"two pulses {distance} apart", [height, *between, height + excess])
    stream.rest()


MOVES = ("a step up", "a step down", "a drift up", "a drift down", "samples at both rails")


def moving_baseline(stream: StreamWriter, move: int, size: int) -> None:
    """Small pulses on a baseline that moves by ``size`` times the trigger."""
    config = stream.config
    count = QUICK_SAMPLES + min(4 * config.baseline_samples, _LONGEST_SETTLING) + 8 * config.length
    distance = (-1) ** move * size * stream.level
    course = np.zeros(count)
    if MOVES[move] == "samples at both rails":
        at_rail = stream.rng.random(count) < size / 200
        course[at_rail] = stream.rng.choice([-1, 1], at_rail.sum()) * 2.0**config.sample.width
    elif MOVES[move].startswith("a step"):
        course[int(stream.rng.integers(count // 2)) :] = distance
    else:
        course = np.linspace(0, distance, count)
    course[:: 3 * config.length + 1] += 3 * stream.level
    course[0] = 0
    stream.add(MOVES[move], course + stream.noise(count))


STARTS = ("the baseline", "missing samples", "samples at a rail", "a pulse's tail")


def early_pulse(stream: StreamWriter, time: int, kind: int) -> None:
    """A pulse so soon after the reset, before which there is one of ``STARTS``."""
    height = stream.height()
    before = [
        np.zeros(time),
        np.full(time, np.nan),
        np.full(time, -np.inf),
        np.linspace(height, 0, time),
    ]
    label = f"a pulse after {time} of {STARTS[kind]}"
    stream.add(label, np.maximum(before[kind], -(2.0**stream.config.sample.width)))
    stream.add(label, [0, height] if time else [height])
    stream.rest()
    stream.add(label, stream.pulse())


def random_pulses(stream: StreamWriter, count: int, label: str, *, spacing: float) -> None:
    """Pulses in noise, with gaps, whose mean distance is about ``spacing`` frames."""
    rng = stream.rng
    length = stream.config.length
    closest = samples_after(stream.config) + 1
    distances = closest + rng.exponential(max(spacing * length - closest, 1), count).astype(int)
    starts = distances.cumsum()
    size = int(starts[-1]) + length
    heights = stream.noise(size) + stream.level * np.sin(np.arange(size) / (100 * length))
    for start in starts.tolist():
        heights[start : start + length] += stream.pulse()
    heights[rng.random(size) < rng.choice([0, 0.03, 0.03, 0.3])] = np.nan
    stream.add(label, heights)
