"""Frames as words on a stream, with the idles and stalls that go between them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hermite_model import Config
from hermite_model.fixedpoint.integers import integers

from .bursts import Burst, Counts
from .frames import Frame

# A prime, so that the pattern meets every word of a frame in turn.
_STALL_PATTERN = 509


@dataclass(frozen=True)
class Traffic:
    """The shares of input words that come after an idle, and of output words that stall."""

    idle: float = 0
    stall: float = 0


SMOOTH = Traffic()


def burst_of(
    config: Config, frames: Sequence[Frame], rng: np.random.Generator, traffic: Traffic = SMOOTH
) -> Burst:
    """Well framed, with junk in place of each missing sample."""
    fmt, length = config.sample, config.length
    missing = np.concatenate([frame.missing for frame in frames])
    junk = rng.integers(fmt.min_code, fmt.max_code, len(missing), endpoint=True)
    samples = np.concatenate([frame.samples for frame in frames])
    return Burst(
        samples=np.where(missing, integers(junk, fmt.width), samples),
        missing=missing,
        last=np.arange(len(missing)) % length == length - 1,
        idles=_pauses(rng, traffic.idle, len(missing)),
        reals=np.concatenate([frame.reals for frame in frames]),
        labels=tuple(frame.label for frame in frames),
        stalls=stall_pattern(rng, traffic.stall),
    )


def stall_pattern(rng: np.random.Generator, share: float) -> Counts:
    return _pauses(rng, share, _STALL_PATTERN) * rng.choice([1, -1], _STALL_PATTERN)


def cut(burst: Burst, length: int, sizes: Sequence[int], closed: Sequence[bool]) -> Burst:
    """Only the first ``sizes`` words of each frame, with ``last`` on those that are ``closed``."""
    kept = (np.arange(length) < np.array(sizes)[:, None]).ravel()
    last = np.zeros(sum(sizes), bool)
    last[np.cumsum(sizes) - 1] = closed
    return replace(burst.only(kept), last=last)


def _pauses(rng: np.random.Generator, share: float, count: int) -> Counts:
    """Mostly a cycle or two, and now and then enough to drain a pipeline."""
    lengths = rng.geometric(np.where(rng.random(count) < 0.05, 0.05, 0.6))
    return np.where(rng.random(count) < share, lengths, 0)
