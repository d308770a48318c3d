"""What lies around the winner of a search: the Pareto front, and the effect of each width."""

from collections.abc import Iterable
from typing import Any

from hermite_model.config.defaults import LEAST_SOLVER
from hermite_model.datapath import CAST_NODES
from hermite_model.errors import InputError
from hermite_model.limits import MAX_NODE_WIDTH, MAX_WIDTH, MIN_WIDTH

from ..design import SIZE_KEYS, DesignPoint
from ..pricing import UNUSABLE
from ..search.explorer import DB_PER_BIT, Candidate, Explorer
from ..search.lattice import Point, moved, moved_to
from ..search.strategy import FRONT_STEPS_DB, allowed_by_noise, evaluation_budget
from ..workload import Score

SAME_ACCURACY_DB = 0.1
"""Two SQNRs that are closer than this count as one on the front."""
# Each format is scored up to this many bits either side of its chosen width.
_SWEPT_BITS = 5

Curves = dict[str, dict[int, Score]]
"""For each format, the design's score at each of some widths of that format."""


def around(explorer: Explorer, best: Candidate) -> list[Candidate]:
    """List the usable candidates, after evaluating more at other accuracies than ``best``'s.

    All evaluations together stay within a tenth of the lattice.
    """
    lattice = explorer.lattice
    centre = lattice.points[best.design]
    evaluations_left = max(evaluation_budget(lattice) - len(explorer.evaluated), 0)
    points = [_stepped(explorer, centre, step) for step in FRONT_STEPS_DB[:evaluations_left]]
    explorer.evaluate([point for point in points if point is not None])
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
        under_best = best.score.sqnr_db - SAME_ACCURACY_DB
        cheaper = [c for c in ordered if c.cost < best.cost and c.score.sqnr_db <= under_best]
        dearer = [c for c in ordered if c.cost > best.cost]
        ordered = [*cheaper, best, *dearer]
    front: list[Candidate] = []
    for c in ordered:
        if not front or c.score.sqnr_db - front[-1].score.sqnr_db >= SAME_ACCURACY_DB:
            front.append(c)
    return front


def _choice_of(explorer: Explorer, design: DesignPoint) -> dict[str, Any]:
    """The value that a design has for each axis and each format, as ``Ranges.design`` takes it."""
    keys = (key for key in explorer.lattice.axes if key not in CAST_NODES)
    formats = design.formats(solver=explorer.workload.rebuilds)
    return {key: getattr(design.config, key) for key in keys} | formats


def free_widths(explorer: Explorer, design: DesignPoint) -> dict[str, int]:
    """The width of each of a design's formats and nodes that its datapath does not pin."""
    formats = design.formats(solver=explorer.workload.rebuilds)
    pinned = design.datapath.pinned_formats
    return {key: fmt.width for key, fmt in formats.items() if key not in pinned}


def width_limits(key: str) -> range:
    """The widths that a format or a node can have."""
    least = LEAST_SOLVER.width if key == "solver" else MIN_WIDTH
    most = MAX_NODE_WIDTH if key in CAST_NODES else MAX_WIDTH
    return range(least, most + 1)


def with_widths(
    explorer: Explorer, design: DesignPoint, widths: dict[str, int]
) -> DesignPoint | None:
    """Give some formats of a design other widths; None if its other formats cannot go with them."""
    choice = _choice_of(explorer, design) | widths
    if design.config.fill == "gaps" and "signal" in choice and "sample" in widths:
        # The signal's format must hold the samples, and only a bare width can grow to do so.
        choice["signal"] = widths.get("signal", design.config.signal.width)
    try:
        return explorer.ranges.design(choice)
    except InputError:
        return None


def sensitivity(explorer: Explorer, design: DesignPoint) -> Curves:
    """Score each format at the widths near its own, with the other formats as they are."""
    curves = {}
    for key, own_width in free_widths(explorer, design).items():
        trials = {}
        for width in width_limits(key):
            if abs(width - own_width) > _SWEPT_BITS:
                continue
            trial = design if width == own_width else with_widths(explorer, design, {key: width})
            if trial is not None:
                trials[width] = trial
        scores = explorer.scores(list(trials.values()))
        curves[key] = dict(zip(trials, scores, strict=True))
    return curves


def _stepped(explorer: Explorer, best: Point, step_db: float) -> Point | None:
    """Find a point that should be ``step_db`` better than the target, if there is one."""
    lattice = explorer.lattice
    if explorer.predicts_sqnr:
        lowest = moved_to(best, lattice.narrowest, lattice.transform_axes)
        return next(allowed_by_noise(explorer, lowest, explorer.targets.sqnr_db + step_db), None)

    # With no noise model, every format moves by the same count of bits.
    bits = round(step_db / DB_PER_BIT)
    point = best
    for key, axis in lattice.axis_of.items():
        if key != "rounding" and key not in SIZE_KEYS:
            index = min(max(best[axis] + bits, 0), lattice.widest[axis])
            point = moved(point, axis, index)
    return point
