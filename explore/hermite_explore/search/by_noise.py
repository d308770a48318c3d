"""The search for a detector: best first by cost, where the noise model allows the target."""

import math
from collections.abc import Iterator

from .explorer import Explorer
from .lattice import Point, moved
from .noise import SOURCES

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
