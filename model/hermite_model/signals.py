"""Sparse test signals, and random gaps in them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .arguments import real_number, whole_argument
from .basis import hermite_basis
from .config import Config
from .errors import InputError, quoted
from .fixedpoint.formats import Reals
from .limits import MAX_LENGTH, MAX_MAGNITUDE, MAX_SAMPLES
from .options import Options, option

_PAPER_LENGTH = 200


@dataclass(frozen=True)
class SparseSignal:
    """A signal that is a sum of a few Hermite functions (eq. 13)."""

    orders: Sequence[int]
    amplitudes: Sequence[float]

    def at(self, length: int) -> "SparseSignal":
        """Move one of the paper's signals to another frame length, scaling its orders."""
        orders = (order * length // _PAPER_LENGTH for order in self.orders)
        components = dict(zip(orders, self.amplitudes, strict=True))
        return SparseSignal(tuple(components), tuple(components.values()))

    def samples(self, config: Config | None = None) -> Reals:
        """Sample the signal on the configuration's grid, or by default on the paper's."""
        config = config or Config()
        inverse = hermite_basis(config.length, config.scale).inverse
        return inverse[:, list(self.orders)] @ np.array(self.amplitudes)


EXAMPLE_3 = SparseSignal((20, 54, 94, 162, 192), (1, 0.7, 0.5, 0.3, 0.2))
EXAMPLE_5 = SparseSignal(
    (20, 124, 84, 162, 37, 44, 149, 189), (2.5, 3.3, 2.6, 3.1, 2.7, 3.5, 2.3, 3.4)
)


def described_signal(
    length: int, orders: Sequence[int] | None, amplitudes: Sequence[float] | None
) -> SparseSignal:
    """Check a user's components and make their signal; with none, give the paper's Example 5."""
    if orders is None and amplitudes is None:
        return EXAMPLE_5.at(length)
    if orders is None or amplitudes is None:
        raise InputError("`orders` and `amplitudes` go together")
    if len(orders) != len(amplitudes):
        raise InputError(f"`orders` lists {len(orders)} values, but `amplitudes` {len(amplitudes)}")
    if len(set(orders)) < len(orders) or not all(order in range(length) for order in orders):
        raise InputError(f"`orders` must all differ, and run from 0 to {length - 1}")
    if not all(1 / MAX_MAGNITUDE <= abs(value) <= MAX_MAGNITUDE for value in amplitudes):
        raise InputError(f"`amplitudes` must be {1 / MAX_MAGNITUDE:g} to {MAX_MAGNITUDE:g} in size")
    return SparseSignal(tuple(map(int, orders)), tuple(amplitudes))


def check_available(available: int | None, length: int) -> None:
    """Raise ``InputError`` unless a frame of that length can keep that many samples."""
    if available is None:
        return
    if whole_argument("available", available, 1, MAX_SAMPLES) > length:
        raise InputError(f"`available` is at most the length, {length}, not {available}")


def available_after(drop: float, length: int) -> int:
    """The samples that a frame keeps when the share ``drop`` of them is lost."""
    if not 0 <= real_number(drop) < 1:
        raise InputError(f"`drop` is a share from 0 to under 1, such as 0.25, not {quoted(drop)}")
    return length - round(real_number(drop) * length)


def with_gaps(frames: Reals, available: int, rng: np.random.Generator, burst: int = 1) -> Reals:
    """Copy frames so that each keeps ``available`` samples at random, and the rest are NaN.

    They are lost in runs of ``burst``, and one shorter run if that leaves any over. Runs may touch.
    """
    length = frames.shape[-1]
    available = min(max(available, 0), length)
    burst = whole_argument("burst", burst, 1, MAX_LENGTH)
    runs, rest = divmod(length - available, burst)
    # A frame is a shuffle of pieces. The first ``available`` pieces are one kept sample each, and
    # each of the others is a run of gaps.
    short_runs = 1 if rest else 0
    sizes = np.repeat([1, burst, rest], [available, runs, short_runs])
    pieces = np.broadcast_to(
        np.arange(len(sizes), dtype=np.int16), (*frames.shape[:-1], len(sizes))
    )
    order = rng.permuted(pieces, axis=-1).ravel()
    keep = order < available
    if burst > 1:
        keep = np.repeat(keep, sizes[order])
    return np.where(keep.reshape(frames.shape), frames, np.nan)


def _numbers(kind: type[int | float], text: str) -> list[float]:
    """Parse a flag's list of numbers, which has commas between them."""
    try:
        return [kind(item) for item in text.split(",")]
    except ValueError:
        noun = "whole numbers" if kind is int else "numbers"
        raise InputError(f"takes {noun} with commas between them, not {quoted(text)}") from None


def burst_option() -> Any:
    """Declare the length of the runs in which samples are dropped."""
    return option(1, "Drop samples in runs of this many.", metavar="N", limits=(1, MAX_LENGTH))


@dataclass(frozen=True, kw_only=True)
class SignalOptions(Options):
    """A sparse signal as a user describes it, and the samples that it loses."""

    HEADING = "The signal"

    orders: Sequence[int] | None = option(
        None, "The orders of a signal's components.", metavar="P,...", parse=partial(_numbers, int)
    )
    amplitudes: Sequence[float] | None = option(
        None, "Their amplitudes.", metavar="A,...", parse=partial(_numbers, float)
    )
    available: int | None = option(
        None, "Samples left in a frame, at random.", metavar="N", limits=(1, MAX_SAMPLES)
    )
    burst: int = burst_option()

    def refuse_beside_input(self) -> None:
        """Raise ``InputError`` if a signal is described, in a job that has an input."""
        if self.orders is not None or self.amplitudes is not None:
            raise InputError("give either `input` or a signal's description, not both")
