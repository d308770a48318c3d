"""Adaptive stimulus, which follows the edges of a design that is allowed a tolerance."""

import numpy as np

from hermite_model import Config, FixedModel
from hermite_model.fixedpoint.formats import Reals

from ..batch import Batch, Observation
from ..cross import Cross
from .edges import Edge, Edges

_ROUNDS = 8
_FRAMES_IN_A_SWEEP = 12
_NARROWEST_REACH = 2


def adaptive_edges(
    model: FixedModel, rng: np.random.Generator, slack: int, *, thresholds: bool
) -> Cross:
    """Sweeps of frames across each edge, for a design that may be ``slack`` LSBs off.

    Each round measures where the design's own outputs lay, and centres the next on its own edge.
    """
    search = Edges(model, rng)
    edges = list(search.range_ends(widest=True))
    if thresholds:
        edges += [*search.threshold(), *search.floor()]
    trackers = [_EdgeTracker(edge, slack) for edge in edges]
    return Cross(
        "the design's own edges",
        np.arange(_ROUNDS if edges else 0),
        lambda rounds: _sweeps(model.config, trackers, len(rounds), rng),
        frames_per_cell=_FRAMES_IN_A_SWEEP * len(edges),
        weight=0,
    )


class _EdgeTracker:
    """Where a design's own edge is thought to lie, in LSBs past the model's."""

    def __init__(self, edge: Edge, slack: int) -> None:
        self.edge = edge
        self._widest_reach = float(slack + _NARROWEST_REACH)
        self._centre = 0.0
        self._reach = self._widest_reach

    def offsets(self, places: Reals) -> Reals:
        """Turn places from −1 to 1 into offsets around the design's edge."""
        return self._centre + self._reach * places

    def update(self, offsets: Reals, distances: Reals) -> None:
        """Take in how far past its edge the design put the frames that had these offsets."""
        errors = distances - offsets
        errors = errors[np.isfinite(errors)]
        if len(errors):
            self._centre = float(0.5 - np.median(errors))
            self._reach = float(np.clip(np.std(errors), _NARROWEST_REACH, self._widest_reach))
        else:  # every frame was out of range
            self._centre -= self._reach


def _sweeps(
    config: Config, trackers: list[_EdgeTracker], rounds: int, rng: np.random.Generator
) -> Batch:
    """Make that many sweeps across each edge, in a batch whose outcome updates the trackers."""
    jitter = rng.uniform(-1, 1, (rounds, _FRAMES_IN_A_SWEEP)) / _FRAMES_IN_A_SWEEP
    places = (np.linspace(-1, 1, _FRAMES_IN_A_SWEEP) + jitter).ravel()
    sweeps = [(tracker, tracker.offsets(places)) for tracker in trackers]

    def update_trackers(seen: Observation) -> None:
        for number, (tracker, offsets) in enumerate(sweeps):
            rows = slice(number * len(places), (number + 1) * len(places))
            tracker.update(offsets, tracker.edge.distances(seen, rows))

    batch = Batch.joined([tracker.edge.moved(config, offsets, rng) for tracker, offsets in sweeps])
    batch.listener = update_trackers
    return batch
