"""Loud frames that overflow at several orders, or take σ and T to the ends of their ranges."""

from collections.abc import Iterator

import numpy as np

from hermite_model import Config, FixedDetection, FixedModel, Overflow, Rounding
from hermite_model.basis import hermite_basis
from hermite_model.casts import cast, drop_bits, integers
from hermite_model.formats import Flags, Reals
from hermite_model.frames import Frames
from hermite_model.threshold import product_format
from hermite_model.transform import transform_of

from .frames import Frame, from_reals

_CANDIDATES = 64
_CLIMBS = 32
# Each round of the search for an edge narrows it by the count of the candidates.
_ROUNDS = 4


def several_overflows(config: Config, rng: np.random.Generator) -> Iterator[Frame]:
    """Two orders out of range, each way and both ways: a flag that counts or toggles shows."""
    transform, word = transform_of(config), config.coefficient
    rows = transform.table.astype(float)[rng.integers(config.length, size=(2, 2 * _CANDIDATES))]
    signs = np.sign(np.sum(rows * rng.choice([1, -1], (*rows.shape[:2], 1)), axis=0))
    largest = config.sample.max_code * config.sample.lsb
    # From full scale down to where the coefficients only just overflow.
    least = min(word.max_code * word.lsb / config.length**0.5, largest)
    frames = signs * np.geomspace(least, largest, len(signs))[:, None]
    sums = transform.sums(_run(config, frames).raw("samples"))
    dropped = transform.sum.fraction - word.fraction
    rounded = drop_bits(sums.astype(object), dropped, config.rounding)
    above, below = (rounded > word.max_code).sum(axis=1), (rounded < word.min_code).sum(axis=1)
    for pair in ((2, 0), (0, 2), (1, 1)):
        for row in np.flatnonzero((above == pair[0]) & (below == pair[1]))[:1]:
            yield from_reals(config, "two orders out of range", frames[row])


def loudest_noise(config: Config, rng: np.random.Generator) -> Iterator[Frame]:
    """The largest σ that a search finds; then σ and T on both sides of saturation."""
    loudest = _noisiest(config, rng)
    yield from_reals(config, "the most noise", loudest)

    for name, saturates in (("sigma", _sigma_saturates), ("T", threshold_saturates)):
        if not saturates(_run(config, loudest[None]))[0]:
            continue
        under, over = 0.0, 1.0
        for _ in range(_ROUNDS):
            sizes = np.linspace(under, over, _CANDIDATES)
            first = max(int(saturates(_run(config, sizes[:, None] * loudest)).argmax()), 1)
            under, over = sizes[first - 1 : first + 1]
        yield from_reals(config, f"{name} just inside its range", under * loudest)
        yield from_reals(config, f"{name} just past its range", over * loudest)


def threshold_saturates(result: FixedDetection) -> Flags:
    config = result.config
    exact = product_format(config)
    product = integers(result.raw("sigma"), exact.width) * integers(
        result.raw("kappa"), exact.width
    )
    return cast(product, exact, config.threshold, Rounding.FLOOR, Overflow.SATURATE)[1]


def _noisiest(config: Config, rng: np.random.Generator) -> Reals:
    """Climbs on G Σ c² in floats, with each sample at full scale or missing."""
    forward = hermite_basis(config.length, config.scale).forward
    peak = config.sample.max_code * config.sample.lsb
    top = -config.coefficient.min_code * config.coefficient.lsb
    best, shape = np.zeros(config.length), (_CANDIDATES, config.length)
    for share in np.geomspace(1, 1 / config.length, _CLIMBS):
        changes = rng.choice([-peak, 0, 0, peak], shape)
        frames = np.vstack([best, np.where(rng.random(shape) < share, changes, best)])
        sums = frames @ forward.T
        wraps = config.overflow is Overflow.WRAP
        fitted = (sums + top) % (2 * top) - top if wraps else np.clip(sums, -top, top)
        best = frames[np.argmax(np.sum(frames == 0, axis=1) * np.sum(fitted**2, axis=1))]
    return np.where(best == 0, np.nan, best)


def _sigma_saturates(result: FixedDetection) -> Flags:
    return result.sigma_saturated


def _run(config: Config, frames: Reals) -> FixedDetection:
    return FixedModel(config).run(Frames.of(frames, config.length))
