"""Frames to send, and the ordinary ones among them: the paper's signals, and noise."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hermite_model import Config
from hermite_model.basis import hermite_basis
from hermite_model.fixed.samples import quantize
from hermite_model.fixedpoint.formats import Codes, Flags, Reals
from hermite_model.frames import Frames
from hermite_model.signals import EXAMPLE_3, EXAMPLE_5, with_gaps


@dataclass(frozen=True, eq=False)
class Frame:
    label: str
    samples: Codes
    missing: Flags
    reals: Reals
    """The samples before they were quantized."""


def from_reals(config: Config, label: str, reals: Reals) -> Frame:
    """NaN is missing."""
    batch = Frames.of(reals, config.length)
    return Frame(label, quantize(batch, config.sample)[0][0], batch.missing[0], batch.real[0])


def headroom(config: Config, signal: Reals) -> float:
    """The factor at which ``signal`` comes within a tenth of clipping or overflowing."""
    samples = np.nan_to_num(signal)
    coefficients = hermite_basis(config.length, config.scale).forward @ samples
    shares = [
        np.abs(values).max() / (fmt.max_code * fmt.lsb)
        for values, fmt in ((samples, config.sample), (coefficients, config.coefficient))
    ]
    return 0.9 / float(max(shares) or 1)


def fitted(config: Config, signal: Reals) -> Reals:
    return signal * headroom(config, signal)


def ordinary_frames(config: Config, rng: np.random.Generator) -> Iterator[Frame]:
    """Without end. Each has at least one gap, and at least one sample."""
    length, inverse = config.length, hermite_basis(config.length, config.scale).inverse

    def gapped(signal: Reals, share: float) -> Reals:
        return with_gaps(signal, min(max(round(share * length), 1), length - 1), rng)

    while True:
        for label, example, share in (
            ("the paper's Example 5", EXAMPLE_5, 135 / 200),
            ("the paper's Example 3", EXAMPLE_3, rng.uniform(0.4, 0.9)),
        ):
            signal = gapped(example.at(length).samples(config), share)
            room = headroom(config, signal)
            # At the paper's own amplitudes, if the formats suit them.
            yield from_reals(config, label, signal if 1 <= room <= 16 else signal * room)

        orders = rng.integers(length, size=rng.integers(1, 7))
        sparse = gapped(inverse[:, orders] @ rng.normal(size=len(orders)), rng.uniform(0.3, 1))
        yield from_reals(config, "a sparse signal", fitted(config, sparse))

        noise = fitted(config, gapped(rng.normal(size=length), rng.uniform()))
        yield from_reals(config, "noise", noise * rng.choice([1, 2 ** -rng.uniform(0, 8)]))
