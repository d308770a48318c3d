"""What lies around the winner of a search: the Pareto front, and the effect of each width."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from hermite_model.datapath import EXACT
from hermite_model.limits import MAX_WIDTH, MIN_WIDTH

from ..space import FORMAT_KEYS
from ..workload import Score
from .explorer import DB_PER_BIT, FRONT_STEPS_DB, Candidate, Explorer
from .lattice import KEYS, Point

_SWEPT_BITS = 5
_EXTRA_BITS = 16


def pareto_front(explorer: Explorer, best: Candidate) -> list[Candidate]:
    """Find the Pareto front of SQNR against cost.

    It is filled in about ``best``, with evaluations of up to a tenth of the lattice.
    """
    lattice, score = explorer.lattice, best.score
    steps = FRONT_STEPS_DB[: max(lattice.size // 10 - len(explorer.evaluated), 0)]
    points = [
        point for step in steps for point in _stepped(explorer, lattice.points[best.config], step)
    ]
    explorer.evaluate([lattice.config(point) for point in points])

    # What lies further out is a probe of the bisection, with needlessly wide formats.
    highest = score.sqnr_db + max(FRONT_STEPS_DB) + DB_PER_BIT
    front: list[Candidate] = []
    for c in sorted(explorer.evaluated.values(), key=lambda c: (c.cost, -c.score.sqnr_db)):
        # As accurate and no dearer, yet not the best: it misses the agreement.
        rival = c != best and c.cost <= best.cost and c.score.sqnr_db >= score.sqnr_db
        usable = not (rival or c.score.overflows or c.cost == math.inf or c.score.sqnr_db > highest)
        if usable and (not front or c.score.sqnr_db > front[-1].score.sqnr_db):
            front.append(c)
    return front


def limiting_format(explorer: Explorer, nearest: Candidate) -> str:
    """Name the format that, made much wider, brings ``nearest`` closest to the targets.

    It is "datapath" if exact nodes bring it closer still.
    """
    formats = {key: getattr(nearest.config, key) for key in KEYS}
    widths = {key: min(formats[key].width + _EXTRA_BITS, MAX_WIDTH) for key in _free(explorer)}
    wider = (formats | {key: width} for key, width in widths.items())
    scores = explorer.scores([explorer.ranges.config(choice) for choice in wider])
    shortfalls = [explorer.targets.shortfall(score) for score in scores]
    if (workload := explorer.ranges.workload).datapath:
        exact = replace(workload, datapath=EXACT).score(nearest.config)
        if explorer.targets.shortfall(exact) < min(shortfalls):
            return "datapath"
    return list(widths)[shortfalls.index(min(shortfalls))]


def sensitivity(explorer: Explorer, about: Candidate) -> dict[str, dict[int, Score]]:
    """Score each format at the widths near its own, with the other formats as they are."""
    formats, curves = {key: getattr(about.config, key) for key in KEYS}, {}
    for key in _free(explorer):
        own = formats[key].width
        widths = range(max(own - _SWEPT_BITS, MIN_WIDTH), min(own + _SWEPT_BITS, MAX_WIDTH) + 1)
        choices = (formats if width == own else formats | {key: width} for width in widths)
        scores = explorer.scores([explorer.ranges.config(choice) for choice in choices])
        curves[key] = dict(zip(widths, scores, strict=True))
    return curves


def _free(explorer: Explorer) -> list[str]:
    pinned = explorer.ranges.workload.datapath.pinned_formats
    return [key for key in FORMAT_KEYS if key not in pinned]


def _stepped(explorer: Explorer, best: Point, step_db: float) -> Iterator[Point]:
    """Yield a point, if there is one, that should be ``step_db`` better than the target."""
    if explorer.predicts_sqnr:
        wanted = explorer.targets.sqnr_db + step_db
        yield from islice(explorer.allowed_by_noise((0, 0, 0, *best[3:5]), wanted), 1)
    else:
        bits, tops = round(step_db / DB_PER_BIT), explorer.lattice.widest[:-1]
        yield (*(min(max(best[i] + bits, 0), top) for i, top in enumerate(tops)), best[-1])
