"""Frames on both sides of each edge between the statuses ``ok`` and ``doubtful``."""

from abc import ABC, abstractmethod

import numpy as np

from hermite_model import Config, FixedModel, FixedReconstruction
from hermite_model.config.keys import Fill
from hermite_model.fixed.doubt import least_energy
from hermite_model.fixed.solver import energies
from hermite_model.fixedpoint.formats import Codes, Flags, Reals
from hermite_model.frames import Frames
from hermite_model.golden.doubt import Doubt
from hermite_model.golden.solver import Status
from hermite_model.methods import method_of, solver_of, solver_size
from hermite_model.methods.prior import fewest_with_prior

from ..batch import Batch
from .frames import fitted, masks, real_batch, sparse_signals, wrapped_runs
from .priors import drawn_from

_CANDIDATE_SAMPLES = 1 << 13
_FEWEST_CANDIDATES = 96
_MOST_CANDIDATES = 384
_HALVINGS = 16
_FRAMES_FOR_EACH_EDGE = 12

_JUST_FITS = "a fit that only just passes"
_JUST_POOR = "a fit that is only just poor"


class DoubtEdges(ABC):
    """The edges that every method has, and the search for frames on them."""

    def __init__(self, config: Config, *, tries_with_few_samples: int = 1) -> None:
        self._config = config
        self._tries_with_few_samples = tries_with_few_samples

    @property
    def names(self) -> list[str]:
        """The names of the edges."""
        silence = np.zeros((1, self._config.length))
        return list(self.frames_on(_rebuilt(self._config, silence)))

    def frames_on(self, result: FixedReconstruction) -> dict[str, Flags]:
        """For each edge, flag the frames that lie on it, and whose status nothing else decides."""
        config = self._config
        samples = result.raw("samples")
        margin = result.fit_margin
        assert margin is not None
        ok = result.status == Status.OK
        fits = margin >= 0
        has_gaps = result.available < config.length
        highest, lowest = samples.max(axis=1), samples.min(axis=1)
        top, bottom = config.sample.max_code, config.sample.min_code
        at_rail = (result.doubt == Doubt.RAIL) & (fits | _is_passed_on(result))
        surplus = method_of(config).surplus_samples(config, result.available, result.support)
        return {
            _JUST_FITS: ok & ~_is_passed_on(result) & (margin == 0),
            _JUST_POOR: (result.doubt == Doubt.POOR_FIT) & (margin == -1),
            "ok with the highest code but one": ok & (highest == top - 1),
            "ok with the lowest code but one": ok & (lowest == bottom + 1),
            "doubtful only for the highest code": at_rail & (lowest > bottom),
            "doubtful only for the lowest code": at_rail & (highest < top),
            "only just enough samples": ok & has_gaps & (surplus == 0),
            "one sample too few": (result.doubt == Doubt.FEW_SAMPLES) & fits & (surplus == -1),
        }

    def frames(self, rng: np.random.Generator) -> Batch:
        """Make a few frames on each edge, as far as a bounded search finds them."""
        config = self._config
        clean = self._clean_frames(rng)
        beside_poor_fit = self._beside_a_poor_fit(clean, rng)
        without_gaps = np.nan_to_num(clean[: len(clean) // 3])
        frames = np.vstack(
            [
                beside_poor_fit,
                _at_rails(config, np.vstack([clean, without_gaps])),
                _near_least_energy(config, clean, rng),
                self._with_few_samples(rng),
            ]
        )
        batch = real_batch(config, "beside a poor fit", Frames.of(frames, config.length))
        edges = self.frames_on(_rebuilt(config, frames))
        parts = [
            batch[np.flatnonzero(is_on_edge)[:_FRAMES_FOR_EACH_EDGE]].labelled(name)
            for name, is_on_edge in edges.items()
        ]
        # In a faint frame one LSB is a long step, so such a pair counts without touching the edge.
        touches_edge = (edges[_JUST_FITS] | edges[_JUST_POOR])[: len(beside_poor_fit)]
        parts.append(batch[np.flatnonzero(~touches_edge)])
        # The edges take turns, so that a short run has some of each.
        turns = np.concatenate([np.arange(len(part)) for part in parts])
        return Batch.joined(parts)[turns.argsort(kind="stable")]

    def _beside_a_poor_fit(self, clean: Reals, rng: np.random.Generator) -> Reals:
        """Add noise to some frames: just too little to change their status, and just enough."""
        good = self._at_many_levels(clean, rng)
        good = good[_rebuilt(self._config, good).status == Status.OK][: len(clean) // 4]
        noise = rng.normal(size=good.shape) * np.nanmax(np.abs(good), axis=1, keepdims=True)
        return _last_ok_and_first_not(self._config, good, good + noise)

    @abstractmethod
    def _whole_signals(self, orders: Codes, rng: np.random.Generator) -> Reals:
        """Signals that the method can describe, one for each count of orders."""

    @abstractmethod
    def _samples_needed(self, orders: Codes) -> Codes:
        """The fewest samples that are enough for each count of orders."""

    def _at_many_levels(self, frames: Reals, rng: np.random.Generator) -> Reals:
        """Scale the frames to other levels, as far as the method describes those too."""
        return frames

    def _clean_frames(self, rng: np.random.Generator) -> Reals:
        """Frames of a few orders and a few gaps, which in most of them lie in one run.

        Some runs go round the frame's end, so that two such frames in a row have gaps that touch.
        """
        config = self._config
        length = config.length
        count = _candidate_count(config)
        column = count, 1
        orders = rng.integers(1, min(solver_size(config), 4) + 1, count)
        gaps = np.floor((length / 4 + 1) ** rng.random(count))
        starts = np.where(rng.random(column) < 0.5, -1, rng.integers(length, size=column))
        runs = wrapped_runs(length, starts, gaps[:, None])
        missing = np.where(rng.random(column) < 0.7, runs, masks(length, gaps, rng))
        return np.where(missing, np.nan, self._whole_signals(orders, rng))

    def _with_few_samples(self, rng: np.random.Generator) -> Reals:
        """Frames that have just the samples that their orders need, or one fewer."""
        length = self._config.length
        count = _candidate_count(self._config) * self._tries_with_few_samples
        orders = rng.integers(1, solver_size(self._config) + 1, count)
        gaps = length - self._samples_needed(orders) + rng.integers(2, size=count)
        missing = masks(length, gaps, rng)
        return np.where(missing, np.nan, self._whole_signals(orders, rng))


class LeastSquaresEdges(DoubtEdges):
    """The edges of a fit on detected orders, which can also be too faint."""

    def frames_on(self, result: FixedReconstruction) -> dict[str, Flags]:
        assert result.fit_margin is not None
        energy = energies(self._config, result.raw("samples"))
        least = least_energy(solver_of(self._config))
        is_near = np.abs(energy.astype(float) - least) <= least / 16
        is_judged_ok = (result.status == Status.OK) & ~_is_passed_on(result)
        is_only_faint = (result.doubt == Doubt.FAINT) & (result.fit_margin >= 0)
        return super().frames_on(result) | {
            "only just loud enough": is_judged_ok & is_near,
            "only just too faint": is_only_faint & is_near,
        }

    def _whole_signals(self, orders: Codes, rng: np.random.Generator) -> Reals:
        return fitted(self._config, sparse_signals(self._config, orders, rng), 0.5)

    def _samples_needed(self, orders: Codes) -> Codes:
        return np.minimum(2 * orders, (self._config.length + orders + 1) // 2)

    def _at_many_levels(self, frames: Reals, rng: np.random.Generator) -> Reals:
        return _scaled_down(self._config, frames, rng)


class PriorEdges(DoubtEdges):
    """The edges of a fit with a prior."""

    def _whole_signals(self, orders: Codes, rng: np.random.Generator) -> Reals:
        assert self._config.prior
        return drawn_from(self._config, self._config.prior, np.ones((len(orders), 1)), rng)

    def _samples_needed(self, orders: Codes) -> Codes:
        return np.full(len(orders), fewest_with_prior(self._config))


def _is_passed_on(result: FixedReconstruction) -> Flags:
    """Flag the frames that go out as they came in, since they have no gap to fill."""
    config = result.config
    return (result.available == config.length) & (config.fill is Fill.GAPS)


def _candidate_count(config: Config) -> int:
    return min(max(_CANDIDATE_SAMPLES // config.length, _FEWEST_CANDIDATES), _MOST_CANDIDATES)


def _rebuilt(config: Config, frames: Reals) -> FixedReconstruction:
    model = FixedModel(config)
    batch = Frames.of(frames, config.length)
    return model.rebuild(model.run(batch), batch.missing)


def _scaled_down(config: Config, frames: Reals, rng: np.random.Generator) -> Reals:
    """Scale the frames down by random gains. With declared noise, half come near its level."""
    column = len(frames), 1
    gains = 2 ** -rng.uniform(0, max(config.sample.width - 8, 0), column)
    if config.noise_rms:
        rms = np.sqrt(np.mean(np.nan_to_num(frames) ** 2, axis=1, keepdims=True))
        wanted_rms = config.noise_rms * 2 ** rng.uniform(3, 6, column)
        gains[::2] = np.minimum(wanted_rms / rms.clip(config.sample.lsb), 1)[::2]
    return frames * gains


def _last_ok_and_first_not(config: Config, good: Reals, bad: Reals) -> Reals:
    """Bisect from each frame that is ``ok`` to one that is not, and return both ends."""
    for _ in range(_HALVINGS):
        middle = (good + bad) / 2
        is_ok = (_rebuilt(config, middle).status == Status.OK)[:, None]
        good = np.where(is_ok, middle, good)
        bad = np.where(is_ok, bad, middle)
    return np.vstack([good, bad])


def _at_rails(config: Config, frames: Reals) -> Reals:
    """Scale each frame so that its peak is one of the two highest or the two lowest codes."""
    fmt = config.sample
    known = np.nan_to_num(frames)
    peaks = np.take_along_axis(known, np.abs(known).argmax(axis=1, keepdims=True), axis=1)
    ends = np.array([fmt.highest, fmt.highest - fmt.lsb, fmt.lowest, fmt.lowest + fmt.lsb])
    return frames / np.where(peaks == 0, 1, peaks) * np.resize(ends, len(frames))[:, None]


def _near_least_energy(config: Config, frames: Reals, rng: np.random.Generator) -> Reals:
    """Scale each frame to about the energy under which it is too faint."""
    norms = np.linalg.norm(np.nan_to_num(frames), axis=1, keepdims=True).clip(config.sample.lsb)
    wanted = np.sqrt(float(least_energy(solver_of(config))) * rng.uniform(0.9, 1.05, norms.shape))
    return frames / norms * wanted * config.sample.lsb
