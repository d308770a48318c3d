"""Why a target is out of reach. Nothing is blamed unless changing it was shown to help."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hermite_model.datapath import EXACT
from hermite_model.errors import counted
from hermite_model.fixed.results import FixedReconstruction
from hermite_model.fixedpoint.formats import Flags
from hermite_model.golden.results import Reconstruction

from ..design import DesignPoint
from ..search.explorer import Candidate, Explorer, Targets
from ..workload import Score
from .accuracy import failed_frames, named_failures
from .tradeoffs import free_widths, width_limits, with_widths

_EXTRA_BITS = 8
_HELPS_DB = 1


class Limit(NamedTuple):
    """What holds a search back: a name for programs, and a clause for people."""

    name: str
    reason: str


def limit_of(explorer: Explorer, nearest: Candidate) -> Limit:
    """Find what keeps the nearest candidate from the targets."""
    design, targets = nearest.design, explorer.targets
    wide = {
        key: min(max(width + _EXTRA_BITS, explorer.max_width), width_limits(key)[-1])
        for key, width in free_widths(explorer, design).items()
    }
    formats = {key: width for key, width in wide.items() if key not in design.node_formats}
    ceiling = with_widths(explorer, design, formats) or design
    (score,) = explorer.scores([ceiling])
    if targets.met_by(score):
        together = Limit("formats", "wider formats reach it, though no one of them helps alone")
        return _limiting_format(explorer, nearest, formats) or together
    if design.datapath:
        workload = explorer.workload
        if score.overflows and (bug := workload.overflow_bug(workload.run(*ceiling).fixed)):
            return Limit("datapath", bug)
        ceiling = DesignPoint(ceiling.config, EXACT)
        if _helps(targets, score, exact := explorer.scores([ceiling])[0]):
            node = _limiting_format(explorer, nearest, {n: wide[n] for n in design.node_formats})
            at = f" at {node.name}" if node else ""
            return Limit("datapath", f"the datapath limits it{at}")
        score = exact
    return (
        _beyond_formats(explorer, ceiling, score)
        or _limiting_format(explorer, nearest, formats)
        or Limit("precision", "much wider formats do not reach it either")
    )


def _limiting_format(explorer: Explorer, nearest: Candidate, wide: dict[str, int]) -> Limit | None:
    """Name the format that helps most when it alone is widened, if any does."""
    trials = {key: with_widths(explorer, nearest.design, {key: wide[key]}) for key in wide}
    designs = {key: design for key, design in trials.items() if design}
    scores = dict(zip(designs, explorer.scores(list(designs.values())), strict=True))
    helpful = [key for key in scores if _helps(explorer.targets, nearest.score, scores[key])]
    if not helpful:
        return None
    key = min(helpful, key=lambda key: explorer.targets.shortfall(scores[key]))
    return Limit(key, f"{key} ({nearest.design.formats(solver=True)[key]}) limits it")


def _helps(targets: Targets, before: Score, after: Score) -> bool:
    """Whether a change makes up some of the gravest shortfall, by more than luck would."""
    old, new = targets.shortfall(before), targets.shortfall(after)
    if old[0] or new[0]:
        return new[0] < old[0]
    if old[1] or new[1]:
        return new[1] <= max(old[1] - _HELPS_DB, 0)
    return new[2] <= old[2] / 2


def _beyond_formats(explorer: Explorer, ceiling: DesignPoint, score: Score) -> Limit | None:
    """Look for the cause when even the wide formats of ``ceiling`` miss the targets."""
    workload, targets = explorer.workload.like(ceiling.config), explorer.targets
    if score.overflows:
        frames = counted(score.overflows, "frame")
        return Limit(
            "headroom", f"at any width, the range is too small in {frames}: see `headroom`"
        )
    if workload.has_truth and (own := workload.sqnr(workload.golden_noise)) < targets.sqnr_db:
        return Limit("method", f"more bits buy nothing, as floating point reaches {own:.1f} dB")
    fixed, noise, agrees = workload.run(*ceiling)

    def helps_to_excuse(frames: Flags) -> bool:
        return bool(frames.any()) and _helps(
            targets, score, replace(score, sqnr_db=workload.sqnr(noise * ~frames))
        )

    if isinstance(fixed, FixedReconstruction) and isinstance(workload.golden, Reconstruction):
        if helps_to_excuse(failed_frames(fixed)):
            failures = named_failures(workload, fixed)
            return Limit("failed-frames", f"wider formats do not help, as {failures}")
        agrees = np.asarray((fixed.support == workload.golden.support).all(axis=1))
    if (differing := int((~agrees).sum())) and (
        score.sqnr_db >= targets.sqnr_db or helps_to_excuse(~agrees)
    ):
        frames = counted(differing, "frame")
        return Limit("support", f"even wide formats pick other orders than floats do in {frames}")
    return None
