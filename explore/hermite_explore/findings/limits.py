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

# To see whether a format is the limit, it is widened by at least this much.
_EXTRA_BITS = 8
# A smaller gain in SQNR could be luck.
_HELPS_DB = 1


class Limit(NamedTuple):
    """What holds a search back: a name for programs, and a clause for people."""

    name: str
    reason: str


def limit_of(explorer: Explorer, nearest: Candidate) -> Limit:
    """Find what keeps the nearest candidate from the targets.

    It widens all formats, and then makes the datapath exact, and sees which of those helps.
    """
    design = nearest.design
    targets = explorer.targets
    wide = _generous_widths(explorer, design)
    wide_formats = {key: width for key, width in wide.items() if key not in design.node_formats}

    widened = with_widths(explorer, design, wide_formats) or design
    score = explorer.score(widened)
    if targets.met_by(score):
        if limit := _limiting_format(explorer, nearest, wide_formats):
            return limit
        return Limit("formats", "wider formats reach it, though no one of them helps alone")

    if design.datapath:
        if score.overflows:
            run = explorer.workload.run(widened.config, widened.datapath)
            if bug := explorer.workload.overflow_bug(run.fixed):
                return Limit("datapath", bug)
        widened = DesignPoint(widened.config, EXACT)
        exact_score = explorer.score(widened)
        if _helps(targets, score, exact_score):
            wide_nodes = {name: wide[name] for name in design.node_formats}
            node = _limiting_format(explorer, nearest, wide_nodes)
            where = f" at {node.name}" if node else ""
            return Limit("datapath", f"the datapath limits it{where}")
        score = exact_score

    if limit := _beyond_formats(explorer, widened, score):
        return limit
    if limit := _limiting_format(explorer, nearest, wide_formats):
        return limit
    return Limit("precision", "much wider formats do not reach it either")


def _generous_widths(explorer: Explorer, design: DesignPoint) -> dict[str, int]:
    """A width for each format and node that is well over its own, as far as that is allowed."""
    widths = {}
    for key, width in free_widths(explorer, design).items():
        wanted = max(width + _EXTRA_BITS, explorer.max_width)
        widths[key] = min(wanted, max(width_limits(key)))
    return widths


def _limiting_format(explorer: Explorer, nearest: Candidate, wide: dict[str, int]) -> Limit | None:
    """Name the format that helps most when it alone is widened, if any does."""
    trials = {key: with_widths(explorer, nearest.design, {key: wide[key]}) for key in wide}
    designs = {key: design for key, design in trials.items() if design}
    scores = dict(zip(designs, explorer.scores(list(designs.values())), strict=True))
    helpful = [key for key in scores if _helps(explorer.targets, nearest.score, scores[key])]
    if not helpful:
        return None
    key = min(helpful, key=lambda key: explorer.targets.shortfall(scores[key]))
    fmt = nearest.design.formats(solver=True)[key]
    return Limit(key, f"{key} ({fmt}) limits it")


def _helps(targets: Targets, before: Score, after: Score) -> bool:
    """Whether a change makes up some of the gravest shortfall, by more than luck would."""
    old = targets.shortfall(before)
    new = targets.shortfall(after)
    if old.overflows or new.overflows:
        return new.overflows < old.overflows
    if old.sqnr_db or new.sqnr_db:
        return new.sqnr_db <= max(old.sqnr_db - _HELPS_DB, 0)
    return new.agreement <= old.agreement / 2


def _beyond_formats(explorer: Explorer, widened: DesignPoint, score: Score) -> Limit | None:
    """Look for the cause when even a design with wide formats misses the targets."""
    workload = explorer.workload.like(widened.config)
    targets = explorer.targets
    if score.overflows:
        frames = counted(score.overflows, "frame")
        return Limit(
            "headroom", f"at any width, the range is too small in {frames}: see `headroom`"
        )
    if workload.has_truth:
        golden_db = workload.sqnr(workload.golden_noise)
        if golden_db < targets.sqnr_db:
            return Limit(
                "method", f"more bits buy nothing, as floating point reaches {golden_db:.1f} dB"
            )
    fixed, noise, agrees = workload.run(widened.config, widened.datapath)

    def helps_to_ignore(frames: Flags) -> bool:
        """Whether the score would be clearly better if these frames had no error."""
        if not frames.any():
            return False
        sqnr_without = workload.sqnr(noise * ~frames)
        return _helps(targets, score, replace(score, sqnr_db=sqnr_without))

    if isinstance(fixed, FixedReconstruction) and isinstance(workload.golden, Reconstruction):
        if helps_to_ignore(failed_frames(fixed)):
            failures = named_failures(workload, fixed)
            return Limit("failed-frames", f"wider formats do not help, as {failures}")
        agrees = np.asarray((fixed.support == workload.golden.support).all(axis=1))

    differs = ~agrees
    misses_only_agreement = score.sqnr_db >= targets.sqnr_db
    if differs.any() and (misses_only_agreement or helps_to_ignore(differs)):
        frames = counted(int(differs.sum()), "frame")
        return Limit("support", f"even wide formats pick other orders than floats do in {frames}")
    return None
