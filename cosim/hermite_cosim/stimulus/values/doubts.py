"""Frames on both sides of each edge between the statuses ``ok`` and ``doubtful``."""

import numpy as np

from hermite_model import Config, FixedModel, FixedReconstruction
from hermite_model.fixed.doubt import least_energy
from hermite_model.fixed.solver import energies, solver_size
from hermite_model.fixedpoint.formats import Flags, Reals
from hermite_model.frames import Frames
from hermite_model.golden.doubt import Doubt, fewest_with_prior, surplus_samples
from hermite_model.golden.solver import Status

from ..batch import Batch
from .frames import fitted, masks, real_batch, sparse_signals
from .priors import drawn_from

_CANDIDATE_SAMPLES, _FEWEST_CANDIDATES, _MOST_CANDIDATES = 1 << 13, 96, 384
_HALVINGS = 16
_EACH = 12

FIT_EDGES = "a fit that only just passes", "a fit that is only just poor"
RAIL_EDGES = (
    "ok with the highest code but one",
    "ok with the lowest code but one",
    "doubtful only for the highest code",
    "doubtful only for the lowest code",
)
SAMPLE_EDGES = "only just enough samples", "one sample too few"
LEVEL_EDGES = "only just loud enough", "only just too faint"


def edges_of(config: Config) -> tuple[str, ...]:
    """The names of the edges that a configuration has."""
    return FIT_EDGES + RAIL_EDGES + SAMPLE_EDGES + (() if config.prior else LEVEL_EDGES)


def on_edges(result: FixedReconstruction) -> dict[str, Flags]:
    """For each edge, flag the frames that lie on it, and whose status nothing else decides."""
    config, samples, margin = result.config, result.raw("samples"), result.fit_margin
    assert margin is not None
    has_gaps = result.available < config.length
    is_passed_on = (config.fill == "gaps") & ~has_gaps
    ok, fits = result.status == Status.OK, margin >= 0

    highest, lowest = samples.max(axis=1), samples.min(axis=1)
    top, bottom = config.sample.max_code, config.sample.min_code
    at_rail = (result.doubt == Doubt.RAIL) & (fits | is_passed_on)
    surplus = surplus_samples(config.length, result.available, result.support)
    if config.prior:
        surplus = result.available - fewest_with_prior(config)
    energy, least = energies(config, samples), least_energy(config)
    is_near_least = np.abs(energy.astype(float) - least) <= least / 16

    flags = [
        ok & ~is_passed_on & (margin == 0),
        (result.doubt == Doubt.POOR_FIT) & (margin == -1),
        ok & (highest == top - 1),
        ok & (lowest == bottom + 1),
        at_rail & (lowest > bottom),
        at_rail & (highest < top),
        ok & has_gaps & (surplus == 0),
        (result.doubt == Doubt.FEW_SAMPLES) & fits & (surplus == -1),
        ok & ~is_passed_on & is_near_least,
        (result.doubt == Doubt.FAINT) & fits & is_near_least,
    ]
    return dict(zip(edges_of(config), flags, strict=False))


def around_doubts(config: Config, rng: np.random.Generator) -> Batch:
    """A few frames on each edge, as far as a bounded search finds them."""
    clean = _clean_frames(config, rng)
    good = clean if config.prior else _turned_down(config, clean, rng)
    good = good[_rebuilt(config, good).status == Status.OK][: len(clean) // 4]
    noise = rng.normal(size=good.shape) * np.nanmax(np.abs(good), axis=1, keepdims=True)
    ends = _last_ok_and_first_not(config, good, good + noise)
    with_whole = np.vstack([clean, np.nan_to_num(clean[: len(clean) // 3])])
    frames = np.vstack(
        [
            ends,
            _at_rails(config, with_whole),
            _near_least_energy(config, clean, rng),
            _with_few_samples(config, rng),
        ]
    )
    batch = real_batch(config, "beside a poor fit", Frames.of(frames, config.length))
    edges = on_edges(_rebuilt(config, frames))
    # In a quiet frame one LSB is a long step, so such a pair counts without touching the edge.
    between = ~np.any([edges[name][: len(ends)] for name in FIT_EDGES], axis=0)
    parts = [batch[np.flatnonzero(on)[:_EACH]].labelled(name) for name, on in edges.items()]
    parts.append(batch[np.flatnonzero(between)])
    # The edges take turns, so that a short run has some of each.
    turns = np.concatenate([np.arange(len(part)) for part in parts])
    return Batch.joined(parts)[turns.argsort(kind="stable")]


def _candidates(config: Config) -> int:
    return min(max(_CANDIDATE_SAMPLES // config.length, _FEWEST_CANDIDATES), _MOST_CANDIDATES)


def _rebuilt(config: Config, frames: Reals) -> FixedReconstruction:
    model, batch = FixedModel(config), Frames.of(frames, config.length)
    return model.rebuild(model.run(batch), batch.missing)


def _whole_signals(config: Config, orders: np.ndarray, rng: np.random.Generator) -> Reals:
    """Signals that the method can describe: of that many orders, or like the prior's."""
    if config.prior:
        return drawn_from(config, config.prior, np.ones((len(orders), 1)), rng)
    return fitted(config, sparse_signals(config, orders, rng), 0.5)


def _clean_frames(config: Config, rng: np.random.Generator) -> Reals:
    """Frames of a few orders and a few gaps, which in most of them lie in one run.

    Some runs go round the frame's end, so that two such frames in a row have gaps that touch.
    """
    length, count = config.length, _candidates(config)
    orders, shape = rng.integers(1, min(solver_size(config), 4) + 1, count), (count, 1)
    gaps = np.floor((length / 4 + 1) ** rng.random(count))
    starts = np.where(rng.random(shape) < 0.5, -1, rng.integers(length, size=shape))
    in_run = (np.arange(length) - starts) % length < gaps[:, None]
    missing = np.where(rng.random(shape) < 0.7, in_run, masks(length, gaps, rng))
    return np.where(missing, np.nan, _whole_signals(config, orders, rng))


def _turned_down(config: Config, frames: Reals, rng: np.random.Generator) -> Reals:
    """The frames at many levels. With declared noise, half are so quiet that it counts."""
    shape = len(frames), 1
    gains = 2 ** -rng.uniform(0, max(config.sample.width - 8, 0), shape)
    if config.noise_rms:
        rms = np.sqrt(np.mean(np.nan_to_num(frames) ** 2, axis=1, keepdims=True))
        quiet = config.noise_rms * 2 ** rng.uniform(3, 6, shape) / rms.clip(config.sample.lsb)
        gains[::2] = np.minimum(quiet[::2], 1)
    return frames * gains


def _last_ok_and_first_not(config: Config, good: Reals, bad: Reals) -> Reals:
    """Halve the way from each frame that is ``ok`` to one that is not, and return both ends."""
    for _ in range(_HALVINGS):
        middle = (good + bad) / 2
        is_ok = (_rebuilt(config, middle).status == Status.OK)[:, None]
        good, bad = np.where(is_ok, middle, good), np.where(is_ok, bad, middle)
    return np.vstack([good, bad])


def _at_rails(config: Config, frames: Reals) -> Reals:
    """Each frame, scaled so that its peak is one of the two highest or the two lowest codes."""
    fmt, known = config.sample, np.nan_to_num(frames)
    peaks = np.take_along_axis(known, np.abs(known).argmax(axis=1, keepdims=True), axis=1)
    ends = np.array([fmt.highest, fmt.highest - fmt.lsb, fmt.lowest, fmt.lowest + fmt.lsb])
    return frames / np.where(peaks == 0, 1, peaks) * np.resize(ends, len(frames))[:, None]


def _near_least_energy(config: Config, frames: Reals, rng: np.random.Generator) -> Reals:
    """Each frame, scaled to about the energy under which it is too faint."""
    norms = np.linalg.norm(np.nan_to_num(frames), axis=1, keepdims=True).clip(config.sample.lsb)
    wanted = np.sqrt(float(least_energy(config)) * rng.uniform(0.9, 1.05, norms.shape))
    return frames / norms * wanted * config.sample.lsb


def _with_few_samples(config: Config, rng: np.random.Generator) -> Reals:
    """Frames that have just the samples that their orders need, or one fewer.

    One pass seldom detects anything in so few, and so gets more tries.
    """
    length, count = config.length, _candidates(config) * (8 if config.method == "single" else 1)
    orders = rng.integers(1, solver_size(config) + 1, count)
    needed = np.minimum(2 * orders, (length + orders + 1) // 2)
    if config.prior:
        needed = np.full(count, fewest_with_prior(config))
    missing = masks(length, length - needed + rng.integers(2, size=count), rng)
    return np.where(missing, np.nan, _whole_signals(config, orders, rng))
