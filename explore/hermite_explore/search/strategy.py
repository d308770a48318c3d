"""The course of a search, with few runs of the fixed model."""

import math
from collections.abc import Iterator

from ..pricing import UNUSABLE
from .explorer import Candidate, Explorer
from .lattice import Point, moved
from .noise import SOURCES

FRONT_STEPS_DB = (6, -6, 12, -12, 18, -18, 3, -3, 24, -24, 9, -9, 30, 36)
"""The offsets from the target SQNR at which the Pareto front gets points of its own.

They are taken in order, as far as evaluations are left.
"""
_NEIGHBOUR_EVALUATIONS = 500
_NEIGHBOUR_SAMPLES = 100_000_000
_FEW_EVALUATIONS = 150
# A narrower design can be lucky, but not by this much.
_HOPELESS_DB = 3


def search(explorer: Explorer) -> Candidate:
    """Find the cheapest candidate that meets the targets; failing that, the nearest."""
    widest, targets = explorer.lattice.widest, explorer.targets
    if explorer.predicts_sqnr and targets.agreement is None:
        search_by_noise(explorer, (0,) * (len(widest) - 1))
    elif explorer.meets(widest):
        (search_by_noise if explorer.predicts_sqnr else _climb)(explorer, _lowest(explorer))
    if not any(targets.met_by(c.score) for c in explorer.evaluated.values()):
        explorer.meets(widest)
    is_smooth = explorer.predicts_sqnr and explorer.workload.share is None
    if targets.shortfall(explorer.best().score)[1] < _HOPELESS_DB:
        tenth = explorer.lattice.size // 10 - len(FRONT_STEPS_DB)
        if not is_smooth:
            _try_neighbours(explorer, max(tenth, _FEW_EVALUATIONS))
        elif targets.agreement is not None:
            _try_neighbours(explorer, tenth)
    return explorer.best()


def _lowest(explorer: Explorer) -> Point:
    """Bisect each axis for its narrowest choice that meets the targets, with the rest widest."""
    widest = explorer.lattice.widest
    low, high = [0] * (len(widest) - 1), list(widest[:-1])
    while low != high:
        middles = {i: (low[i] + high[i]) // 2 for i in range(len(low)) if low[i] < high[i]}
        trials = explorer.evaluate([moved(widest, i, middle) for i, middle in middles.items()])
        for (i, middle), trial in zip(middles.items(), trials, strict=True):
            if explorer.targets.met_by(trial.score):
                high[i] = middle
            else:
                low[i] = middle + 1
    return tuple(low)


def _climb(explorer: Explorer, lowest: Point) -> None:
    """Widen from ``lowest`` until the targets are met, each time where that pays best."""
    lattice, point = explorer.lattice, (*lowest, 0)
    while not explorer.meets(point):
        steps = lattice.wider(point)
        here, *wider = explorer.evaluate([point, *steps])
        gains = [_gain(explorer, here, candidate) for candidate in wider]
        if max(gains) > (0, 0, 0):
            point = steps[gains.index(max(gains))]
        else:
            point = tuple(map(max, point, *steps))


def _gain(explorer: Explorer, old: Candidate, new: Candidate) -> tuple[float, ...]:
    """How much of each shortfall a step makes up, for each unit of its cost."""
    before, after = (explorer.targets.shortfall(c.score) for c in (old, new))
    price = max(new.cost - old.cost, 1e-4 * (old.cost % UNUSABLE))
    return tuple((a - b) / price if a != b else 0 for a, b in zip(before, after, strict=True))


def _try_neighbours(explorer: Explorer, evaluations: int) -> None:
    """Try the cheaper neighbours of what came close, since wider is not always more accurate."""
    lattice, targets = explorer.lattice, explorer.targets
    affordable = _NEIGHBOUR_SAMPLES // explorer.workload.frames.values.size
    budget, opened = min(evaluations, affordable, _NEIGHBOUR_EVALUATIONS), set()
    while len(explorer.evaluated) + 2 * len(lattice.axes) <= budget:
        best = explorer.best()
        cheapest = best.cost if targets.met_by(best.score) else math.inf
        if not (closed := [c for c in explorer.evaluated.values() if c.design not in opened]):
            return
        nearest = min(
            closed, key=lambda c: (c.cost > cheapest, targets.shortfall(c.score), -c.cost)
        )
        opened.add(nearest.design)
        near = lattice.neighbours(lattice.points[nearest.design])
        cheaper = (point for point in near if lattice.price(point) < cheapest)
        least_sqnr = targets.sqnr_db - MARGIN_DB
        explorer.evaluate([p for p in cheaper if explorer.predicted_sqnr(p) >= least_sqnr])


MARGIN_DB = 0.5
"""The three noises miss the whole by their cross terms, which stay well inside this."""
_SAME_DB = 0.04


def search_by_noise(explorer: Explorer, lowest: Point) -> None:
    """Evaluate points from ``lowest`` up, until no cheaper one can meet the targets."""
    lattice, cheapest = explorer.lattice, math.inf
    failed: list[list[float]] = []
    for point in allowed_by_noise(explorer, lowest, explorer.targets.sqnr_db - MARGIN_DB):
        if lattice.price(point) >= cheapest:
            return
        levels = [explorer.noise.sqnr(lattice.design(point).config, [each]) for each in SOURCES]
        if any(all(a <= b + _SAME_DB for a, b in zip(levels, f, strict=True)) for f in failed):
            continue
        if found := _with_threshold_formats(explorer, point, cheapest):
            cheapest = min(cheapest, found)
        else:
            failed.append(levels)


def allowed_by_noise(explorer: Explorer, lowest: Point, sqnr_db: float) -> Iterator[Point]:
    """Walk the points from ``lowest`` up whose noise allows that SQNR, the cheapest first.

    Only the transform's formats are widened: the sample, the basis and the coefficient.
    """
    lattice, noise = explorer.lattice, explorer.noise
    for i, source in enumerate(SOURCES):
        while lowest[i] < lattice.widest[i]:
            alone = lattice.design(moved(lattice.widest, i, lowest[i])).config
            if noise.sqnr(alone, [source]) >= sqnr_db:
                break
            lowest = moved(lowest, i, lowest[i] + 1)
    starts = [(*lowest, rounding) for rounding in range(lattice.roundings)]
    points = lattice.by_cost(starts, lambda p: noise.that_matter(lattice.design(p).config))
    return (point for point in points if explorer.predicted_sqnr(point) >= sqnr_db)


def _with_threshold_formats(explorer: Explorer, point: Point, budget: float) -> float | None:
    """Widen σ and κ until the targets are met, and return the cost; None if they never are."""
    lattice, (first,) = explorer.lattice, explorer.evaluate([point])
    if explorer.targets.met_by(first.score):
        return first.cost
    widest = (*point[:3], *lattice.widest[3:-1], point[-1])
    if first.score.sqnr_db < explorer.targets.sqnr_db or not explorer.meets(widest):
        return None
    for trial in lattice.by_cost([point], lambda _: range(3, len(point) - 1)):
        if lattice.price(trial) >= budget or explorer.meets(trial):
            return lattice.price(trial)
    return math.inf
