"""The course of a search, with few runs of the fixed model."""

import math
from collections.abc import Iterator

from ..design import DesignPoint
from ..pricing import UNUSABLE
from .explorer import Candidate, Explorer, Targets
from .lattice import Lattice, Point, moved, moved_to
from .noise import SOURCES

FRONT_STEPS_DB = (6, -6, 12, -12, 18, -18, 3, -3, 24, -24, 9, -9, 30, 36)
"""The offsets from the target SQNR at which the Pareto front gets points of its own.

They are taken in order, as far as evaluations are left.
"""

# The noise model adds three noises and leaves out their cross terms, which stay well inside this.
_NOISE_MARGIN_DB = 0.5
# Two noise levels that are closer than this count as the same.
_SAME_DB = 0.04
# A narrower design can be lucky, but not by this much.
_HOPELESS_DB = 3
# Neighbours are tried until the search has made this many evaluations, or run this many samples.
_MOST_EVALUATIONS = 500
_MOST_SAMPLES = 100_000_000
# Where the SQNR is erratic, even a small lattice is worth this many evaluations.
_FEW_EVALUATIONS = 150
# A step that costs nothing is priced at this share of the design's cost, so that it can be ranked.
_LEAST_STEP_COST = 1e-4


def search(explorer: Explorer) -> Candidate:
    """Find the cheapest candidate that meets the targets; failing that, the nearest."""
    lattice = explorer.lattice
    targets = explorer.targets
    if explorer.predicts_sqnr and targets.agreement is None:
        _search_by_noise(explorer, lattice.narrowest)
    elif explorer.meets(lattice.widest):
        lowest = _lower_bound(explorer)
        if explorer.predicts_sqnr:
            _search_by_noise(explorer, lowest)
        else:
            _climb(explorer, lowest)

    if not any(targets.met_by(candidate.score) for candidate in explorer.evaluated.values()):
        explorer.evaluate([lattice.widest])

    if targets.shortfall(explorer.best().score).sqnr_db < _HOPELESS_DB:
        evaluations = evaluation_budget(lattice) - len(FRONT_STEPS_DB)
        is_smooth = explorer.predicts_sqnr and explorer.workload.share is None
        if not is_smooth:
            _try_neighbours(explorer, max(evaluations, _FEW_EVALUATIONS))
        elif targets.agreement is not None:
            _try_neighbours(explorer, evaluations)
    return explorer.best()


def evaluation_budget(lattice: Lattice) -> int:
    """The evaluations that a search and its Pareto front aim to stay within: a tenth of all."""
    return lattice.size // 10


def allowed_by_noise(explorer: Explorer, lowest: Point, sqnr_db: float) -> Iterator[Point]:
    """Walk the points from ``lowest`` up whose noise allows that SQNR, the cheapest first.

    Only the transform's formats are widened: the sample, the basis and the coefficient. Every
    rounding mode is walked.
    """
    lattice = explorer.lattice
    noise = explorer.noise

    # Skip the widths at which one format's noise is too much by itself.
    for source in SOURCES:
        axis = lattice.axis_of[source]
        while lowest[axis] < lattice.widest[axis]:
            alone = lattice.design(moved(lattice.widest, axis, lowest[axis])).config
            if noise.sqnr(alone, [source]) >= sqnr_db:
                break
            lowest = moved(lowest, axis, lowest[axis] + 1)

    def axes_worth_widening(point: Point) -> list[int]:
        sources = noise.significant_sources(lattice.design(point).config)
        return [lattice.axis_of[source] for source in sources]

    points = lattice.by_cost(lattice.with_each_rounding(lowest), axes_worth_widening)
    return (point for point in points if explorer.predicted_sqnr(point) >= sqnr_db)


def _lower_bound(explorer: Explorer) -> Point:
    """Bisect each axis for its narrowest choice that meets the targets, with the rest widest.

    The axes are bisected side by side, so that each round's evaluations can run in parallel.
    """
    lattice = explorer.lattice
    low = list(lattice.narrowest)
    high = list(lattice.widest)
    while low != high:
        open_axes = [axis for axis in lattice.width_axes if low[axis] < high[axis]]
        middles = {axis: (low[axis] + high[axis]) // 2 for axis in open_axes}
        points = [moved(lattice.widest, axis, middles[axis]) for axis in open_axes]
        for axis, trial in zip(open_axes, explorer.evaluate(points), strict=True):
            if explorer.targets.met_by(trial.score):
                high[axis] = middles[axis]
            else:
                low[axis] = middles[axis] + 1
    return tuple(low)


def _climb(explorer: Explorer, lowest: Point) -> None:
    """Widen from ``lowest`` until the targets are met, each time where that pays best."""
    no_gain = (0, 0, 0)
    point = lowest
    while not explorer.meets(point):
        steps = explorer.lattice.wider(point)
        here, *wider = explorer.evaluate([point, *steps])
        gains = [_gain(explorer.targets, here, candidate) for candidate in wider]
        if max(gains) > no_gain:
            point = steps[gains.index(max(gains))]
        else:
            # No step helps alone, so take them all at once.
            point = tuple(max(indices) for indices in zip(point, *steps, strict=True))


def _gain(targets: Targets, old: Candidate, new: Candidate) -> tuple[float, ...]:
    """How much of each part of the shortfall a step makes up, for each unit of its cost."""
    before = targets.shortfall(old.score)
    after = targets.shortfall(new.score)
    cost_without_penalty = old.cost % UNUSABLE
    price = max(new.cost - old.cost, _LEAST_STEP_COST * cost_without_penalty)
    # Equal parts are not subtracted, since both may be infinite.
    return tuple((a - b) / price if a != b else 0 for a, b in zip(before, after, strict=True))


def _try_neighbours(explorer: Explorer, evaluations: int) -> None:
    """Try the cheaper neighbours of what came close, since wider is not always more accurate."""
    lattice = explorer.lattice
    targets = explorer.targets
    affordable = _MOST_SAMPLES // explorer.workload.frames.values.size
    budget = min(evaluations, affordable, _MOST_EVALUATIONS)
    room_for_a_round = 2 * len(lattice.axes)
    least_sqnr = targets.sqnr_db - _NOISE_MARGIN_DB

    visited: set[DesignPoint] = set()
    while len(explorer.evaluated) + room_for_a_round <= budget:
        best = explorer.best()
        cost_to_beat = best.cost if targets.met_by(best.score) else math.inf
        unvisited = [c for c in explorer.evaluated.values() if c.design not in visited]
        if not unvisited:
            return
        nearest = min(
            unvisited, key=lambda c: (c.cost > cost_to_beat, targets.shortfall(c.score), -c.cost)
        )
        visited.add(nearest.design)
        promising = [
            point
            for point in lattice.neighbours(lattice.points[nearest.design])
            if lattice.price(point) < cost_to_beat and explorer.predicted_sqnr(point) >= least_sqnr
        ]
        explorer.evaluate(promising)


def _search_by_noise(explorer: Explorer, lowest: Point) -> None:
    """Evaluate points from ``lowest`` up, until no cheaper one can meet the targets."""
    lattice = explorer.lattice
    cost_to_beat = math.inf
    failed_levels: list[list[float]] = []
    for point in allowed_by_noise(explorer, lowest, explorer.targets.sqnr_db - _NOISE_MARGIN_DB):
        if lattice.price(point) >= cost_to_beat:
            return
        config = lattice.design(point).config
        levels = [explorer.noise.sqnr(config, [source]) for source in SOURCES]
        if any(_is_no_better(levels, failed) for failed in failed_levels):
            continue
        cost = _widen_threshold_formats(explorer, point, cost_to_beat)
        if cost is None:
            failed_levels.append(levels)
        else:
            cost_to_beat = min(cost_to_beat, cost)


def _is_no_better(levels: list[float], others: list[float]) -> bool:
    """Whether no format's own SQNR in ``levels`` is clearly above its SQNR in ``others``."""
    return all(level <= other + _SAME_DB for level, other in zip(levels, others, strict=True))


def _widen_threshold_formats(explorer: Explorer, point: Point, cost_to_beat: float) -> float | None:
    """Widen σ and κ until the targets are met or ``cost_to_beat`` is reached, and return the cost.

    It returns None if no width of those two meets the targets.
    """
    lattice = explorer.lattice
    (first,) = explorer.evaluate([point])
    if explorer.targets.met_by(first.score):
        return first.cost
    if first.score.sqnr_db < explorer.targets.sqnr_db:
        return None
    if not explorer.meets(moved_to(point, lattice.widest, lattice.threshold_axes)):
        return None
    for trial in lattice.by_cost([point], lambda _: lattice.threshold_axes):
        if lattice.price(trial) >= cost_to_beat or explorer.meets(trial):
            return lattice.price(trial)
    return math.inf
