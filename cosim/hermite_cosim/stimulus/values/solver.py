"""Frames for the solver: its corners, the roundings inside it, and the ends of its range."""

from collections.abc import Iterator

import numpy as np

from hermite_model import Config, FixedModel, Format, GoldenModel, Rounding
from hermite_model.fixed.solver import Solver
from hermite_model.fixedpoint.formats import Flags, Reals
from hermite_model.frames import Frames
from hermite_model.golden.solver import Status
from hermite_model.golden.transform import basis_of
from hermite_model.methods import solver_of, solver_size
from hermite_model.methods.iterated import Stop

from ..batch import Batch
from .frames import Frame, at_levels, from_reals, masks, real_batch, sparse_signals

_CANDIDATES = 600
_EACH = 2

MOST_ORDERS = "the most orders"

_TOO_MANY, _SINGULAR, _OVERFLOW = (
    "one order too many",
    "nearly singular",
    "overflow in the solver",
)


def solver_frames(
    config: Config, rng: np.random.Generator, *, with_stops: bool = False
) -> Iterator[Frame]:
    """Frames of each status, most of them low orders around one long gap, which troubles eq. 11."""
    length, most = config.length, solver_size(config)
    places, shape = np.arange(length), (_CANDIDATES, 1)
    counts = rng.integers(1, most + 2, shape)
    inverse = basis_of(config).inverse
    signs = rng.choice([-1, 1], (_CANDIDATES, config.order_count))
    signals = (signs * (places[: config.order_count] < counts)) @ inverse.T
    gaps = (
        np.abs(places - rng.normal(length / 2, length / 16, shape))
        < rng.uniform(-0.2, 1, shape) ** 3 * length / 4
    )
    peaks = np.abs(signals * ~gaps).max(axis=1, keepdims=True, initial=1e-9)
    # Some are loud enough for an amplitude, or a sample in the gap, to overflow.
    sizes = config.sample.highest * np.minimum(2 ** rng.uniform(-5, 2, shape), 1)
    frames = np.where(gaps, np.nan, signals * sizes / peaks)

    model, batch = FixedModel(config), Frames.of(frames, length)
    result = model.solve_unjudged(model.run(batch), batch.missing)
    found, ok = result.detected.sum(axis=1), result.status == Status.OK
    weak = result.status == Status.ILL_CONDITIONED
    # Orders that compete for room need not be those that were detected.
    support = np.where(ok[:, None], result.support, result.detected)
    found = np.where(ok, support.sum(axis=1), found)
    least = np.zeros(_CANDIDATES)
    for row in np.flatnonzero((ok | weak) & (found > 0)):
        least[row] = np.linalg.norm(inverse[:, support[row]][~gaps[row]], -2)
    for label, where, rank in (
        ("one order", ok & (found == 1), least),
        (MOST_ORDERS, ok & (found == most), least),
        (_TOO_MANY, found == most + 1, least),
        (_SINGULAR, weak, least),
        ("only just ill-conditioned", weak, -least),
        ("only just solved", ok & (found > 1), least),
        (_OVERFLOW, (result.status == Status.OVERFLOW) & ~result.overflow, least),
    ):
        rows = np.flatnonzero(where)
        for row in rows[np.argsort(rank[rows], kind="stable")][:_EACH]:
            yield from_reals(config, label, frames[row])
    if with_stops:
        yield from _stops(config, frames, rng)
    yield from _few_samples(config, rng)
    yield from _loud_amplitudes(config, rng)
    yield from rounding_sensitive_frames(config, rng)


def _stops(config: Config, frames: Reals, rng: np.random.Generator) -> Iterator[Frame]:
    """For each way in which the passes can end, the frames with the fewest passes and the most."""
    noisy = frames + rng.normal(size=frames.shape) * config.sample.highest * 2 ** rng.uniform(
        -12, -1, (len(frames), 1)
    )
    # Faint noise in one short stretch takes on orders until the samples cannot tell them apart.
    starts = rng.integers(config.length, size=(len(frames), 1))
    is_kept = (np.arange(config.length) - starts) % config.length < solver_size(config)
    noise = rng.uniform(-1, 1, frames.shape) * 2 ** rng.uniform(0, 4, starts.shape)
    short = np.where(is_kept, noise * config.sample.lsb, np.nan)
    frames = np.vstack([frames, noisy.clip(config.sample.lowest, config.sample.highest), short])
    model, batch = FixedModel(config), Frames.of(frames, config.length)
    result = model.solve_unjudged(model.run(batch), batch.missing)
    assert result.passes is not None
    for stop in Stop:
        rows = sorted(np.flatnonzero(result.stop == stop), key=result.passes.__getitem__)
        for row in dict.fromkeys(rows[:_EACH] + rows[-_EACH:]):
            yield from_reals(config, f"a stop at {stop}", frames[row])


def solvable(config: Config, count: int, rng: np.random.Generator) -> Batch:
    """Frames of every size of support, most of them with few enough gaps for all to be detected."""
    length, orders = config.length, rng.integers(1, solver_size(config) + 2, count)
    # About M (M−1) / (κ² gaps) orders can stand above T.
    room = length * (length - 1) / (GoldenModel(config).kappa ** 2 * orders)
    gaps = np.clip(np.rint(room * rng.uniform(0, 0.8, count)), 1, length - 1)
    runs = np.abs(np.arange(length) - rng.uniform(0, length, (count, 1))).argsort().argsort()
    missing = np.where(rng.random((count, 1)) < 0.3, runs < gaps[:, None], masks(length, gaps, rng))
    samples = at_levels(config, sparse_signals(config, orders, rng), rng)
    return Batch.of(config, "a sparse signal to solve", samples, missing)


def _few_samples(config: Config, rng: np.random.Generator) -> Iterator[Frame]:
    """As many orders as samples, and one more. Only a low P_NN detects so many."""
    shape, most = (_CANDIDATES, config.length), solver_size(config)
    frames = rng.uniform(-0.5, 0.5, shape) * config.sample.highest
    frames[rng.random(shape).argsort(axis=1) >= rng.integers(1, most + 1, (_CANDIDATES, 1))] = (
        np.nan
    )
    result = FixedModel(config).run(Frames.of(frames, config.length))
    found = result.detected.sum(axis=1)
    for excess, label in enumerate(("as many orders as samples", "one order more than samples")):
        fitting = (found == result.available + excess) & (found <= most) & ~result.overflow
        for row in np.flatnonzero(fitting)[:_EACH]:
            yield from_reals(config, label, frames[row])


def _loud_amplitudes(config: Config, rng: np.random.Generator) -> Iterator[Frame]:
    """One order at an amplitude out of range. Where it would clip, it is missing or held there."""
    length, inverse = config.length, basis_of(config).inverse
    peak, top = (fmt.highest for fmt in (config.sample, config.amplitude))
    sizes = top * rng.choice([-1, 1], (_CANDIDATES, 1)) * rng.uniform(1, 2, (_CANDIDATES, 1))
    signals = sizes * inverse.T[rng.integers(config.order_count, size=_CANDIDATES)]
    lost = (np.abs(signals) > peak) & (rng.random(signals.shape) < rng.uniform(0, 2, sizes.shape))
    frames = np.where(lost, np.nan, np.clip(signals, -peak, peak))
    model, batch = FixedModel(config), Frames.of(frames, length)
    result = model.solve_unjudged(model.run(batch), batch.missing)
    for row in np.flatnonzero((result.status == Status.OVERFLOW) & ~result.overflow)[:_EACH]:
        yield from_reals(config, _OVERFLOW, frames[row])


_BATCH_SAMPLES = 1 << 17
_MOST_IN_A_BATCH = 2048
_BATCHES = 8
_ORDERS = 4

# The format that is rounded from, and the likeliest wrong rounding there that is hard to see.
_WRONG_ROUNDINGS = {
    "the normal equations' rounding": ("gram_sum", Rounding.FLOOR),
    "the right side's rounding": ("sample_sum", Rounding.FLOOR),
    "the solver's rounding": ("dot", Rounding.FLOOR),
    "a tie in an amplitude": ("solution", Rounding.HALF_UP),
    "a tie in a rebuilt sample": ("signal_sum", Rounding.HALF_UP),
}


class _MisroundingSolver(Solver):
    def __init__(self, config: Config, source: str, mode: Rounding) -> None:
        right = solver_of(config)
        super().__init__(config, right.size, right.pivot_bits)
        self._source, self._mode = getattr(self, source), mode

    def rounding(self, source: Format) -> Rounding:
        return self._mode if source is self._source else super().rounding(source)


def rounding_sensitive_frames(config: Config, rng: np.random.Generator) -> Iterator[Frame]:
    """One for each wrong rounding, as far as a bounded search among sparse signals finds it."""
    model, length = FixedModel(config), config.length
    inverse = basis_of(config).inverse
    sought = {
        label: _MisroundingSolver(config, *fault) for label, fault in _WRONG_ROUNDINGS.items()
    }
    count = min(_BATCH_SAMPLES // length, _MOST_IN_A_BATCH)
    for _ in range(_BATCHES):
        shape = count, min(_ORDERS, solver_of(config).size)
        amplitudes = rng.choice([-1, 1], shape) * rng.uniform(0.7, 1, shape)
        frames = np.einsum(
            "nk,nkm->nm", amplitudes, inverse.T[rng.integers(config.order_count, size=shape)]
        )
        reach = max(
            np.abs(frames).max() / config.sample.highest,
            2 / config.coefficient.highest,
        )
        frames /= reach
        frames[np.arange(count), rng.integers(length, size=count)] = np.nan
        batch = Frames.of(frames, length)
        found = model.run(batch)
        problem = found.raw("samples"), batch.missing, found.detected, found.overflow
        _, right, _ = solver_of(config).solve(*problem)
        for label, wrong in list(sought.items()):
            for row in np.flatnonzero((wrong.solve(*problem)[1] != right).any(axis=1))[:1]:
                del sought[label]
                yield from_reals(config, label, frames[row])
        if not sought:
            return


_TRIES = 6
_CLIMBS = 5
_QUIET = 8


def at_range_ends(config: Config, count: int, rng: np.random.Generator) -> Batch:
    """Frames whose rebuilt signal peaks just inside its range or just outside, if any is found.

    Detection and least squares both scale with a frame. So this climbs among quiet frames to those
    whose signal stands furthest above their other values, and then turns them up.
    """
    reals, missing = _peaks_in_gaps(config, count * _TRIES, rng)
    for _ in range(_CLIMBS):
        reals = np.concatenate([reals, reals + rng.normal(size=reals.shape) * _peaks(reals) / 10])
        missing = np.concatenate([missing, missing])
        reals *= ~missing
        reals *= min(config.sample.highest, config.signal.highest) / _QUIET / _peaks(reals)
        signal, others = _shares_of_range(config, Frames(reals, missing))
        best = np.argsort(others / signal)[:count]
        reals, missing = reals[best], missing[best]
    margins = np.sign(rng.random(count) - 0.3) * 2 ** -rng.uniform(3, 12, count)
    gains = np.minimum((1 + margins) / signal[best], 0.999 / others[best])
    loud = real_batch(config, "", Frames(reals * gains[:, None], missing))
    return Batch.of(config, "a signal at the end of its range", loud.samples, missing)


def _peaks_in_gaps(config: Config, count: int, rng: np.random.Generator) -> tuple[Reals, Flags]:
    """A few orders that add up at one sample, with the highest samples missing."""
    inverse, shape = basis_of(config).inverse, (count, 1)
    there = inverse[rng.integers(config.length, size=count)] * rng.choice([-1, 1], shape)
    ranks = (-np.abs(there) * rng.uniform(0.3, 1, there.shape)).argsort().argsort()
    chosen = ranks < rng.integers(1, solver_size(config) + 1, shape)
    signals = (np.sign(there) * chosen * rng.uniform(0.6, 1, there.shape)) @ inverse.T
    return signals, (-np.abs(signals)).argsort().argsort() < rng.geometric(0.4, shape)


def _shares_of_range(config: Config, frames: Frames) -> tuple[Reals, Reals]:
    """How much of its range each frame's signal fills, and the most that any other value does."""
    model = FixedModel(config)
    result = model.solve_unjudged(model.run(frames), frames.missing)
    signal, *others = (
        _peaks(values)[:, 0] / fmt.highest
        for values, fmt in (
            (result.signal, config.signal),
            (frames.real, config.sample),
            (result.coefficients, config.coefficient),
            (result.amplitudes, config.amplitude),
        )
    )
    return signal, np.maximum.reduce(others)


def _peaks(values: Reals) -> Reals:
    return np.abs(values).max(axis=1, keepdims=True, initial=1e-30)
