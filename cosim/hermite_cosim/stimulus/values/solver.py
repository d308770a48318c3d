"""Frames for the solver: its corners, the roundings inside it, and the ends of its range."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hermite_model import Config, FixedModel, FixedReconstruction, Format, GoldenModel, Rounding
from hermite_model.fixed.solver import Solver
from hermite_model.fixedpoint.formats import Flags, Reals
from hermite_model.frames import Frames
from hermite_model.golden.solver import Status
from hermite_model.golden.transform import basis_of
from hermite_model.methods import solver_of, solver_size
from hermite_model.methods.iterated import Stop

from ..batch import Batch
from .frames import (
    Frame,
    at_levels,
    from_reals,
    lowest_rows,
    masks_with_runs,
    ranks,
    real_batch,
    sparse_signals,
    wrapped_runs,
)

_CANDIDATES = 600
_FRAMES_FOR_EACH_CORNER = 2

MOST_ORDERS = "the most orders"
_OVERFLOW = "overflow in the solver"


def solver_frames(
    config: Config, rng: np.random.Generator, *, with_stops: bool = False
) -> Iterator[Frame]:
    """The solver's corner frames. ``with_stops`` adds each way in which the passes can end."""
    candidates = _around_a_long_gap(config, rng)
    yield from _of_each_status(config, candidates)
    if with_stops:
        yield from _of_each_stop(config, candidates, rng)
    yield from _few_samples(config, rng)
    yield from _amplitude_overflows(config, rng)
    yield from _rounding_sensitive_frames(config, rng)


def solvable(config: Config, count: int, rng: np.random.Generator) -> Batch:
    """Frames of every size of support, most of them with few enough gaps for all to be detected."""
    length = config.length
    order_counts = rng.integers(1, solver_size(config) + 2, count)
    # About M (M−1) / (κ² gaps) orders can stand above T.
    most_gaps = length * (length - 1) / (GoldenModel(config).kappa ** 2 * order_counts)
    gaps = np.clip(np.rint(most_gaps * rng.uniform(0, 0.8, count)), 1, length - 1)
    missing = masks_with_runs(length, gaps, run_share=0.3, rng=rng)
    samples = at_levels(config, sparse_signals(config, order_counts, rng), rng)
    return Batch.of(config, "a sparse signal to solve", samples, missing)


def _solved(config: Config, frames: Frames) -> FixedReconstruction:
    model = FixedModel(config)
    return model.solve_unjudged(model.run(frames), frames.missing)


def _around_a_long_gap(config: Config, rng: np.random.Generator) -> Reals:
    """Sums of the lowest orders, most with one long gap, which makes eq. 11 ill-conditioned."""
    length = config.length
    column = _CANDIDATES, 1
    order_counts = rng.integers(1, solver_size(config) + 2, column)
    signs = rng.choice([-1, 1], (_CANDIDATES, config.order_count))
    amplitudes = signs * (np.arange(config.order_count) < order_counts)
    signals = amplitudes @ basis_of(config).inverse.T

    centres = rng.normal(length / 2, length / 16, column)
    half_widths = rng.uniform(-0.2, 1, column) ** 3 * length / 4
    missing = np.abs(np.arange(length) - centres) < half_widths
    peaks = np.abs(signals * ~missing).max(axis=1, keepdims=True, initial=1e-9)
    # Some are large enough for an amplitude, or a sample in the gap, to overflow.
    sizes = config.sample.highest * np.minimum(2 ** rng.uniform(-5, 2, column), 1)
    return np.where(missing, np.nan, signals * sizes / peaks)


def _of_each_status(config: Config, candidates: Reals) -> Iterator[Frame]:
    """Pick frames of each status, by the least singular value of their equations."""
    most = solver_size(config)
    result = _solved(config, Frames.of(candidates, config.length))
    is_ok = result.status == Status.OK
    is_ill_conditioned = result.status == Status.ILL_CONDITIONED
    # Orders that compete for room need not be those that were detected.
    support = np.where(is_ok[:, None], result.support, result.detected)
    order_counts = support.sum(axis=1)

    inverse = basis_of(config).inverse
    singular_values = np.zeros(len(candidates))
    for row in np.flatnonzero((is_ok | is_ill_conditioned) & (order_counts > 0)):
        available = ~np.isnan(candidates[row])
        singular_values[row] = np.linalg.norm(inverse[:, support[row]][available], ord=-2)
    for label, where, key in (
        ("one order", is_ok & (order_counts == 1), singular_values),
        (MOST_ORDERS, is_ok & (order_counts == most), singular_values),
        ("one order too many", order_counts == most + 1, singular_values),
        ("nearly singular", is_ill_conditioned, singular_values),
        ("only just ill-conditioned", is_ill_conditioned, -singular_values),
        ("only just solved", is_ok & (order_counts > 1), singular_values),
        (_OVERFLOW, _overflows_in_solver(result), singular_values),
    ):
        for row in lowest_rows(where, key, _FRAMES_FOR_EACH_CORNER):
            yield from_reals(config, label, candidates[row])


def _overflows_in_solver(result: FixedReconstruction) -> Flags:
    """Flag the frames that overflow in the solver, and not already in the transform."""
    return (result.status == Status.OVERFLOW) & ~result.overflow


def _of_each_stop(config: Config, clean: Reals, rng: np.random.Generator) -> Iterator[Frame]:
    """For each way in which the passes can end, the frames with the fewest passes and the most."""
    fmt = config.sample
    column = len(clean), 1
    noise = rng.normal(size=clean.shape) * fmt.highest * 2 ** rng.uniform(-12, -1, column)
    noisy = (clean + noise).clip(fmt.lowest, fmt.highest)
    # Faint noise in one short stretch takes on orders until the samples cannot tell them apart.
    starts = rng.integers(config.length, size=column)
    is_kept = wrapped_runs(config.length, starts, solver_size(config))
    faint_noise = rng.uniform(-1, 1, clean.shape) * 2 ** rng.uniform(0, 4, column)
    short = np.where(is_kept, faint_noise * fmt.lsb, np.nan)

    frames = np.vstack([clean, noisy, short])
    result = _solved(config, Frames.of(frames, config.length))
    assert result.passes is not None
    for stop in Stop:
        rows = lowest_rows(np.asarray(result.stop == stop), result.passes, len(frames))
        fewest = rows[:_FRAMES_FOR_EACH_CORNER]
        most = rows[-_FRAMES_FOR_EACH_CORNER:]
        for row in dict.fromkeys([*fewest, *most]):
            yield from_reals(config, f"a stop at {stop}", frames[row])


def _few_samples(config: Config, rng: np.random.Generator) -> Iterator[Frame]:
    """Frames with as many orders as samples, and one more. Only a low P_NN detects so many."""
    most = solver_size(config)
    shape = _CANDIDATES, config.length
    frames = rng.uniform(-0.5, 0.5, shape) * config.sample.highest
    shuffled_places = rng.random(shape).argsort(axis=1)
    sample_counts = rng.integers(1, most + 1, (_CANDIDATES, 1))
    frames[shuffled_places >= sample_counts] = np.nan

    result = FixedModel(config).run(Frames.of(frames, config.length))
    order_counts = result.detected.sum(axis=1)
    reaches_solver = (order_counts <= most) & ~result.overflow
    for label, excess in (("as many orders as samples", 0), ("one order more than samples", 1)):
        rows = np.flatnonzero(reaches_solver & (order_counts == result.available + excess))
        for row in rows[:_FRAMES_FOR_EACH_CORNER]:
            yield from_reals(config, label, frames[row])


def _amplitude_overflows(config: Config, rng: np.random.Generator) -> Iterator[Frame]:
    """Frames of one order whose amplitude is out of range.

    A sample that would be out of range too is either missing or clipped.
    """
    peak = config.sample.highest
    column = _CANDIDATES, 1
    amplitudes = config.amplitude.highest * rng.choice([-1, 1], column) * rng.uniform(1, 2, column)
    orders = rng.integers(config.order_count, size=_CANDIDATES)
    signals = amplitudes * basis_of(config).inverse.T[orders]
    would_be_lost = rng.random(signals.shape) < rng.uniform(0, 2, column)
    missing = (np.abs(signals) > peak) & would_be_lost
    frames = np.where(missing, np.nan, np.clip(signals, -peak, peak))
    result = _solved(config, Frames.of(frames, config.length))
    for row in np.flatnonzero(_overflows_in_solver(result))[:_FRAMES_FOR_EACH_CORNER]:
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
    """A solver with one fault: it rounds from the format named ``source`` in the wrong mode."""

    def __init__(self, config: Config, source: str, mode: Rounding) -> None:
        right = solver_of(config)
        super().__init__(config, right.size, right.pivot_bits)
        self._source = getattr(self, source)
        self._mode = mode

    def rounding(self, source: Format) -> Rounding:
        return self._mode if source is self._source else super().rounding(source)


def _rounding_sensitive_frames(config: Config, rng: np.random.Generator) -> Iterator[Frame]:
    """For each wrong rounding, a frame whose signal shows it, if a bounded search finds one."""
    model = FixedModel(config)
    sought = {
        label: _MisroundingSolver(config, source, mode)
        for label, (source, mode) in _WRONG_ROUNDINGS.items()
    }
    for _ in range(_BATCHES):
        frames = _sparse_with_one_gap(config, rng)
        batch = Frames.of(frames, config.length)
        found = model.run(batch)
        problem = found.raw("samples"), batch.missing, found.detected, found.overflow
        _, right_signal, _ = solver_of(config).solve(*problem)
        for label, faulty_solver in list(sought.items()):
            _, signal, _ = faulty_solver.solve(*problem)
            differs = (signal != right_signal).any(axis=1)
            if differs.any():
                del sought[label]
                yield from_reals(config, label, frames[differs.argmax()])
        if not sought:
            return


def _sparse_with_one_gap(config: Config, rng: np.random.Generator) -> Reals:
    """Many sums of a few orders, scaled so that they neither clip nor overflow."""
    count = min(_BATCH_SAMPLES // config.length, _MOST_IN_A_BATCH)
    shape = count, min(_ORDERS, solver_of(config).size)
    amplitudes = rng.choice([-1, 1], shape) * rng.uniform(0.7, 1, shape)
    functions = basis_of(config).inverse.T[rng.integers(config.order_count, size=shape)]
    frames = np.einsum("nk,nkm->nm", amplitudes, functions)
    frames /= max(np.abs(frames).max() / config.sample.highest, 2 / config.coefficient.highest)
    frames[np.arange(count), rng.integers(config.length, size=count)] = np.nan
    return frames


_TRIES = 6
_CLIMBS = 20
_HEADROOM = 8
"""The frames are scaled down by this during the search, so that nothing overflows."""


class _RangeUsed(NamedTuple):
    """For each frame, the shares of their ranges that its values fill."""

    signal: Reals
    others: Reals
    """The largest share among its samples, its coefficients and its amplitudes."""


def at_range_ends(config: Config, count: int, rng: np.random.Generator) -> Batch:
    """Frames whose rebuilt signal peaks just inside its range or just outside, if any is found.

    Detection and least squares both scale with a frame. So hill climbing among small frames finds
    those whose signal stands furthest above their other values, and those are then scaled up.
    """
    small_peak = min(config.sample.highest, config.signal.highest) / _HEADROOM
    reals, missing = _peaks_in_gaps(config, count * _TRIES, rng)

    def scaled(signals: Reals, gaps: Flags) -> Reals:
        return signals * ~gaps * small_peak / _peaks(signals * ~gaps)

    reals = scaled(reals, missing)
    used = _range_used(config, Frames(reals, missing))
    for climb in range(_CLIMBS + 1):
        best = np.argsort(used.others / used.signal)[:count]
        reals, missing = reals[best], missing[best]
        used = _RangeUsed(used.signal[best], used.others[best])
        if climb < _CLIMBS:
            changed = scaled(reals + rng.normal(size=reals.shape) * small_peak / 10, missing)
            used = _RangeUsed(*np.hstack([used, _range_used(config, Frames(changed, missing))]))
            reals, missing = np.vstack([reals, changed]), np.vstack([missing, missing])
    margins = np.sign(rng.random(count) - 0.3) * 2 ** -rng.uniform(3, 12, count)
    gains = np.minimum((1 + margins) / used.signal, 0.999 / used.others)
    # The climb settles on a few shapes. Their mirror images and negatives reach the other ends.
    is_mirrored = rng.random((count, 1)) < 0.5
    reals = np.where(is_mirrored, reals[:, ::-1], reals) * rng.choice([-1, 1], (count, 1))
    missing = np.where(is_mirrored, missing[:, ::-1], missing)
    samples = real_batch(config, "", Frames(reals * gains[:, None], missing)).samples
    return Batch.of(config, "a signal at the end of its range", samples, missing)


def _peaks_in_gaps(config: Config, count: int, rng: np.random.Generator) -> tuple[Reals, Flags]:
    """Signals of a few orders that add up at one sample, with their highest samples missing."""
    inverse = basis_of(config).inverse
    column = count, 1
    at_sample = inverse[rng.integers(config.length, size=count)] * rng.choice([-1, 1], column)
    # The orders that are largest at that sample are the likeliest to be chosen.
    scores = np.abs(at_sample) * rng.uniform(0.3, 1, at_sample.shape)
    is_chosen = ranks(-scores) < rng.integers(1, solver_size(config) + 1, column)
    amplitudes = np.sign(at_sample) * is_chosen * rng.uniform(0.6, 1, at_sample.shape)
    signals = amplitudes @ inverse.T
    missing = ranks(-np.abs(signals)) < rng.geometric(0.4, column)
    return signals, missing


def _range_used(config: Config, frames: Frames) -> _RangeUsed:
    def share(values: Reals, fmt: Format) -> Reals:
        return _peaks(values)[:, 0] / fmt.highest

    result = _solved(config, frames)
    others = [
        share(frames.real, config.sample),
        share(result.coefficients, config.coefficient),
        share(result.amplitudes, config.amplitude),
    ]
    return _RangeUsed(share(result.signal, config.signal), np.maximum.reduce(others))


def _peaks(values: Reals) -> Reals:
    """The largest magnitude in each row, as a column that is never 0."""
    return np.abs(values).max(axis=1, keepdims=True, initial=1e-30)
