"""What lies around the winner of a search: the Pareto front, and the effect of each width."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from hermite_model.config.defaults import LEAST_SOLVER
from hermite_model.datapath import CAST_NODES
from hermite_model.errors import InputError
from hermite_model.limits import MAX_NODE_WIDTH, MAX_WIDTH, MIN_WIDTH

from ..design import SIZE_KEYS, DesignPoint
from ..pricing import UNUSABLE
from ..search.explorer import DB_PER_BIT, Candidate, Explorer
from ..search.lattice import Point
from ..search.strategy import FRONT_STEPS_DB, allowed_by_noise
from ..workload import Score

SAME_ACCURACY_DB = 0.1
"""Two SQNRs that are closer than this count as one on the front."""
_SWEPT_BITS = 5


def around(explorer: Explorer, best: Candidate) -> list[Candidate]:
    """List the usable candidates, after evaluating more at other accuracies than ``best``'s.

    All evaluations together stay within a tenth of the lattice.
    """
    lattice, centre = explorer.lattice, explorer.lattice.points[best.design]
    steps = FRONT_STEPS_DB[: max(lattice.size // 10 - len(explorer.evaluated), 0)]
    explorer.evaluate([point for step in steps for point in _stepped(explorer, centre, step)])
    # What lies further out is a probe of the bisection, with needlessly wide formats.
    highest = best.score.sqnr_db + max(FRONT_STEPS_DB) + DB_PER_BIT
    return [
        c
        for c in explorer.evaluated.values()
        if not c.score.overflows and c.cost < UNUSABLE and c.score.sqnr_db <= highest
    ]


def pareto_front(candidates: Iterable[Candidate], best: Candidate | None) -> list[Candidate]:
    """Pick ``best``, and the candidates that are each more accurate than every cheaper one."""
    ordered = sorted(candidates, key=lambda c: (c.cost, -c.score.sqnr_db))
    if best:
        # One that is as accurate and no dearer, yet not the best, misses the agreement.
        under = best.score.sqnr_db - SAME_ACCURACY_DB
        cheaper = [c for c in ordered if c.cost < best.cost and c.score.sqnr_db <= under]
        ordered = [*cheaper, best, *(c for c in ordered if c.cost > best.cost)]
    front: list[Candidate] = []
    for c in ordered:
        if not front or c.score.sqnr_db - front[-1].score.sqnr_db >= SAME_ACCURACY_DB:
            front.append(c)
    return front


def choice_of(explorer: Explorer, design: DesignPoint) -> dict[str, Any]:
    """The value that a design has for each axis and each format, as ``Ranges.design`` takes it."""
    keys = (key for key in explorer.lattice.axes if key not in CAST_NODES)
    formats = design.formats(solver=explorer.workload.rebuilds)
    return {key: getattr(design.config, key) for key in keys} | formats


def free_widths(explorer: Explorer, design: DesignPoint) -> dict[str, int]:
    """The width of each format and node that could be another."""
    formats = design.formats(solver=explorer.workload.rebuilds).items()
    return {key: fmt.width for key, fmt in formats if key not in design.datapath.pinned_formats}


def width_limits(key: str) -> range:
    """The widths that a format or a node can have."""
    least = LEAST_SOLVER.width if key == "solver" else MIN_WIDTH
    return range(least, (MAX_NODE_WIDTH if key in CAST_NODES else MAX_WIDTH) + 1)


def with_widths(
    explorer: Explorer, design: DesignPoint, widths: dict[str, int]
) -> DesignPoint | None:
    """Give some formats of a design other widths; None if its other formats cannot go with them."""
    choice = choice_of(explorer, design) | widths
    if design.config.fill == "gaps" and "signal" in choice and "sample" in widths:
        choice["signal"] = widths.get("signal", design.config.signal.width)  # It holds the samples.
    try:
        return explorer.ranges.design(choice)
    except InputError:
        return None


def sensitivity(explorer: Explorer, about: DesignPoint) -> dict[str, dict[int, Score]]:
    """Score each format at the widths near its own, with the other formats as they are."""
    curves = {}
    for key, own in free_widths(explorer, about).items():
        near = [width for width in width_limits(key) if abs(width - own) <= _SWEPT_BITS]
        trials = {w: about if w == own else with_widths(explorer, about, {key: w}) for w in near}
        designs = {width: design for width, design in trials.items() if design}
        curves[key] = dict(zip(designs, explorer.scores(list(designs.values())), strict=True))
    return curves


def _stepped(explorer: Explorer, best: Point, step_db: float) -> Iterator[Point]:
    """Yield a point, if there is one, that should be ``step_db`` better than the target."""
    if explorer.predicts_sqnr:
        wanted = explorer.targets.sqnr_db + step_db
        yield from islice(allowed_by_noise(explorer, (0, 0, 0, *best[3:-1]), wanted), 1)
        return
    bits, lattice = round(step_db / DB_PER_BIT), explorer.lattice
    yield tuple(
        place if key in (*SIZE_KEYS, "rounding") else min(max(place + bits, 0), top)
        for key, place, top in zip(lattice.axes, best, lattice.widest, strict=True)
    )
