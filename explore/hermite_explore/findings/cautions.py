"""What a user should know of a winner: the checks that it fails, and then the lesser things."""

import math
from collections.abc import Iterator

from hermite_hdl.export.folder import stale_files
from hermite_hdl.fpga.families import FAMILIES, shortages

from ..workload import HELD_OUT_SHARE
from .accuracy import FEWEST_FOR_SQNR, failed_frames, frames_to_support, named_failures
from .tradeoffs import with_widths
from .winner import Winner

_POOR_AGREEMENT = 0.9
# The winner sits on its target by design, so chance alone can put a narrow interval just under it.
_SLACK = {"SQNR": 0.5, "agreement": 0.01}
# Within this of the golden model's own SQNR, rounding makes under half of the error.
_NEAR_THE_METHOD_DB = 3


def failed_checks(result: Winner) -> Iterator[str]:
    """The reasons for which a winner that meets its targets still fails."""
    yield from _missed_on_held_out(result)
    for key, peak in result.explorer.ranges.too_narrow(result.best.config).items():
        fmt = getattr(result.best.config, key)
        yield f"`no_overflow`: {key} is pinned to {fmt}, and can reach {peak:.3g}."
    if result.confirmation:
        yield from result.confirmation.problems
        fmax, clock = result.confirmation.fmax_mhz, (result.pricing.clock or 0) / 1e6
        if fmax and fmax < clock:
            yield f"It reaches {fmax:.1f} MHz, and `clock` asks for {clock:g}."


def cautions(result: Winner) -> Iterator[str]:
    """What does not fail a winner, but bears on trusting it."""
    yield from _of_accuracy(result)
    yield from _of_evidence(result)
    if not result.pricing.datapath:
        yield from _of_hardware(result)


def _of_accuracy(result: Winner) -> Iterator[str]:
    fixed, score, targets = result.run.fixed, result.best.score, result.targets
    if failed_frames(fixed).any() and result.limited_by != "failed-frames":
        yield f"The figures count every frame, though {named_failures(result.workload, fixed)}."
    own = [each.golden_sqnr_db for each in result.inputs if each.golden_sqnr_db is not None]
    if own and result.reached and min(own) < score.sqnr_db + _NEAR_THE_METHOD_DB:
        yield f"Floating point reaches {min(own):.1f} dB, so more bits would buy little."
    shares = [each.share for each in result.inputs if each.share is not None]
    if result.reached and result.workload.share is None and min(shares, default=1) < 0.5:
        yield (
            f"The SQNR is pooled, and only {min(shares):.0%} of an input's frames reach it by "
            "themselves: `share` holds each frame to it."
        )
    if (
        result.hardware.has_threshold
        and not result.workload.rebuilds
        and targets.agreement is None
        and score.support_agreement < _POOR_AGREEMENT
    ):
        wider = dict.fromkeys({"sigma", "kappa"} - {*result.pricing.datapath.pinned_formats}, 16)
        design = with_widths(result.explorer, result.best.design, wider) or result.best.design
        yield (
            "Detection suffers, with `agreement=0`. With 16 bits for sigma and kappa "
            f"it would be {result.workload.score(*design).support_agreement:.1%}."
        )


def _of_evidence(result: Winner) -> Iterator[str]:
    workload, targets = result.workload, result.targets
    needs = {"SQNR": FEWEST_FOR_SQNR, "agreement": frames_to_support(targets.agreement or 0)}
    if workload.is_pooled:
        has, kept, each = _held_out(result), HELD_OUT_SHARE, ""
    else:
        needs["share"] = frames_to_support(workload.share or 0)
        has, kept, each = min(map(len, workload.scored)), 1, " in each input"
    for name, needed in needs.items():
        if has < needed:
            more = "no number would do"
            if needed < math.inf:
                more = f"give {math.ceil(needed / kept):,}{each}"
            yield f"There are too few frames to support the {name} target: {more}."
    lows = [each.share_interval[0] for each in result.inputs if each.share_interval]
    if result.reached and workload.share and has >= needs["share"] and min(lows) < workload.share:
        yield (
            f"The share's interval reaches down to {min(lows):.1%}, so other frames may miss it: "
            "give more frames, or ask for a little more."
        )
    for name, target, (low, _) in _intervals(result):
        if low < target and has >= needs[name] and not _missed_on_held_out(result):
            yield f"The {name}'s interval reaches under its target: ask for a little more."


def _of_hardware(result: Winner) -> Iterator[str]:
    pricing, rtl = result.pricing, result.rtl_folder
    part = FAMILIES[pricing.family].part()
    short = shortages(pricing.resources(result.best.config), part)
    if short and result.reached and not (result.confirmation or pricing.part):
        yield f"By its estimate it does not fit the {part.name} ({'; '.join(map(str, short))})."
    if result.reached and result.lanes.left_at_default:
        yield "The lanes are at their default, and fewer cost less: `part` or `rate` searches them."
    is_renewed = result.confirmation and result.confirmation.verified
    if rtl and not is_renewed and rtl.is_dir() and stale_files(result.hardware, rtl):
        yield f"{rtl} is from another run, and is not this result: `confirm` renews it."


def _intervals(result: Winner) -> Iterator[tuple[str, float, tuple[float, float]]]:
    if result.validation and result.reached:
        yield "SQNR", result.targets.sqnr_db, result.validation.sqnr_interval
        if result.targets.agreement is not None:
            yield "agreement", result.targets.agreement, result.validation.agreement_interval


def _missed_on_held_out(result: Winner) -> list[str]:
    """Name each target that the held-out frames clearly miss."""
    return [
        f"On the unseen frames the {name} is clearly under its target: give more frames."
        for name, target, (_, high) in _intervals(result)
        if high < target - _SLACK[name] and _held_out(result) >= FEWEST_FOR_SQNR
    ]


def _held_out(result: Winner) -> int:
    return result.validation.frames if result.validation else 0
