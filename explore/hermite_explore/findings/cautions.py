"""What a user should know of a winner: the checks that it fails, and then the lesser things."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from hermite_hdl.export.folder import stale_files
from hermite_hdl.fpga.families import FAMILIES, shortages

from ..confirmation import Confirmation
from ..workload import HELD_OUT_SHARE
from .accuracy import FEWEST_FOR_SQNR, failed_frames, frames_to_support, named_failures
from .tradeoffs import with_widths
from .winner import Winner

_POOR_AGREEMENT = 0.9
# The winner sits on its target by design, so chance alone can put a narrow interval just under it.
_SLACK = {"SQNR": 0.5, "agreement": 0.01}
# Within this of the golden model's own SQNR, rounding makes under half of the error.
_NEAR_THE_METHOD_DB = 3
# If a smaller share of an input's frames reach a pooled SQNR by themselves, the user is told.
_FEW_FRAMES_REACH = 0.5
# A width of σ and κ that shows how well the design could detect.
_AMPLE_THRESHOLD_BITS = 16


class _Interval(NamedTuple):
    """The confidence interval of one figure on the held-out frames, beside its target."""

    name: str
    target: float
    low: float
    high: float


def failed_checks(winner: Winner, confirmation: Confirmation | None) -> Iterator[str]:
    """The reasons for which a winner that meets its targets still fails."""
    config = winner.best.config
    yield from _missed_on_held_out(winner)
    for key, peak in winner.explorer.ranges.too_narrow(config).items():
        fmt = getattr(config, key)
        yield f"`no_overflow`: {key} is pinned to {fmt}, and can reach {peak:.3g}."
    if confirmation:
        yield from confirmation.problems
        fmax_mhz = confirmation.fmax_mhz
        clock_mhz = (winner.pricing.clock or 0) / 1e6
        if fmax_mhz and fmax_mhz < clock_mhz:
            yield f"It reaches {fmax_mhz:.1f} MHz, and `clock` asks for {clock_mhz:g}."


def cautions(
    winner: Winner, confirmation: Confirmation | None, rtl_folder: Path | None
) -> Iterator[str]:
    """What does not fail a winner, but bears on trusting it."""
    yield from _accuracy_cautions(winner)
    yield from _detection_cautions(winner)
    yield from _evidence_cautions(winner)
    if not winner.pricing.datapath:
        yield from _hardware_cautions(winner, confirmation, rtl_folder)


def _accuracy_cautions(winner: Winner) -> Iterator[str]:
    """Say what the SQNR hides: failed frames, the method's own error, and weak frames."""
    fixed = winner.model_run.fixed
    if failed_frames(fixed).any() and winner.limited_by != "failed-frames":
        yield f"The figures count every frame, though {named_failures(winner.workload, fixed)}."
    if not winner.reached:
        return

    golden = [each.golden_sqnr_db for each in winner.inputs if each.golden_sqnr_db is not None]
    if golden and min(golden) < winner.best.score.sqnr_db + _NEAR_THE_METHOD_DB:
        yield f"Floating point reaches {min(golden):.1f} dB, so more bits would buy little."

    shares = [each.share for each in winner.inputs if each.share is not None]
    if winner.workload.share is None and shares and min(shares) < _FEW_FRAMES_REACH:
        yield (
            f"The SQNR is pooled, and only {min(shares):.0%} of an input's frames reach it by "
            "themselves: `share` holds each frame to it."
        )


def _detection_cautions(winner: Winner) -> Iterator[str]:
    """Say so if a detector detects poorly, because the search had no target for its agreement."""
    is_detector = winner.hardware.has_threshold and not winner.workload.rebuilds
    if not is_detector or winner.targets.agreement is not None:
        return
    if winner.best.score.support_agreement >= _POOR_AGREEMENT:
        return
    pinned = winner.pricing.datapath.pinned_formats
    widths = {key: _AMPLE_THRESHOLD_BITS for key in ("sigma", "kappa") if key not in pinned}
    wider = with_widths(winner.explorer, winner.best.design, widths) or winner.best.design
    agreement = winner.workload.score(wider.config, wider.datapath).support_agreement
    yield (
        f"Detection suffers, with `agreement=0`. With {_AMPLE_THRESHOLD_BITS} bits for sigma and "
        f"kappa it would be {agreement:.1%}."
    )


def _evidence_cautions(winner: Winner) -> Iterator[str]:
    """Say where the frames are too few, or an interval too wide, to show that a target is met."""
    workload = winner.workload
    needed = {
        "SQNR": FEWEST_FOR_SQNR,
        "agreement": frames_to_support(winner.targets.agreement or 0),
    }
    if workload.is_pooled:
        available = _held_out_count(winner)
    else:
        available = min(len(rows) for rows in workload.scored)
        needed["share"] = frames_to_support(workload.share or 0)

    for name, count in needed.items():
        if available < count:
            advice = _frames_to_give(count, is_pooled=workload.is_pooled)
            yield f"There are too few frames to support the {name} target: {advice}."

    if winner.reached and workload.share and available >= needed["share"]:
        lowest = min(each.share_interval[0] for each in winner.inputs if each.share_interval)
        if lowest < workload.share:
            yield (
                f"The share's interval reaches down to {lowest:.1%}, so other frames may miss it: "
                "give more frames, or ask for a little more."
            )

    if _missed_on_held_out(winner):
        return  # That is a failed check, and says more than the caution below.
    for interval in _intervals(winner):
        if interval.low < interval.target and available >= needed[interval.name]:
            yield f"The {interval.name}'s interval reaches under its target: ask for a little more."


def _frames_to_give(needed: float, *, is_pooled: bool) -> str:
    """Advise how many frames to give, for a target that takes ``needed`` frames of evidence."""
    if needed == math.inf:
        return "no number would do"
    if is_pooled:
        return f"give {math.ceil(needed / HELD_OUT_SHARE):,}"
    return f"give {math.ceil(needed):,} in each input"


def _hardware_cautions(
    winner: Winner, confirmation: Confirmation | None, rtl_folder: Path | None
) -> Iterator[str]:
    """Say if the core is too large for the default part, has spare lanes, or has stale RTL."""
    pricing = winner.pricing
    if winner.reached and not confirmation and not pricing.part:
        part = FAMILIES[pricing.family].part()
        if short := shortages(pricing.resources(winner.best.config), part):
            details = "; ".join(map(str, short))
            yield f"By its estimate it does not fit the {part.name} ({details})."
    if winner.reached and winner.lanes.left_at_default:
        yield "The lanes are at their default, and fewer cost less: `part` or `rate` searches them."

    if confirmation and confirmation.verified:
        return  # It has just written the RTL.
    if rtl_folder and rtl_folder.is_dir() and stale_files(winner.hardware, rtl_folder):
        yield f"{rtl_folder} is from another run, and is not this result: `confirm` renews it."


def _intervals(winner: Winner) -> Iterator[_Interval]:
    """The interval of each figure that has a target, if the winner reached its targets."""
    validation = winner.validation
    targets = winner.targets
    if validation and winner.reached:
        yield _Interval("SQNR", targets.sqnr_db, *validation.sqnr_interval)
        if targets.agreement is not None:
            yield _Interval("agreement", targets.agreement, *validation.agreement_interval)


def _missed_on_held_out(winner: Winner) -> list[str]:
    """Name each target that the held-out frames clearly miss."""
    if _held_out_count(winner) < FEWEST_FOR_SQNR:
        return []
    return [
        f"On the unseen frames the {interval.name} is clearly under its target: give more frames."
        for interval in _intervals(winner)
        if interval.high < interval.target - _SLACK[interval.name]
    ]


def _held_out_count(winner: Winner) -> int:
    return winner.validation.frames if winner.validation else 0
