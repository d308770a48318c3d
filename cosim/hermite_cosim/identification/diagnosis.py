"""A short search after a failed run, for a datapath that would have passed it."""

from contextlib import suppress
from dataclasses import replace

from hermite_model import FixedModel

from ..checking.report import Report
from ..runs import Bench
from .evidence import SIGNALS, BrokenDesign, ask
from .search import Budget, Found, find

_CONFIRMING_FRAMES = 300


def with_datapath_diagnosis(bench: Bench, report: Report, model: FixedModel, seed: int) -> Report:
    """The report, with a diagnosis if the design's own arithmetic explains all that it did."""
    first = report.first_mismatch
    shown = "coefficient" in bench.design.ports.streams["output"]
    if not (first and first.signal in SIGNALS and shown) or report.diagnosis or report.failures:
        return report

    def confirm(model: FixedModel, seed: int) -> Report:
        return bench.verify(_CONFIRMING_FRAMES, seed=seed, model=model, fail_fast=True)

    budget = Budget.for_diagnosis(bench, report.cycles_per_frame or report.latency or 1)
    if budget is None:
        return replace(report, failures=["if it rounds in its own way, try `hermite identify`"])
    with suppress(BrokenDesign):
        # A frame that comes out otherwise when it is sent plainly met a fault of another kind.
        if ask(bench, report.wrong_frames).refutes(model).all():
            return _concluded(report, find(bench, budget, seed, confirm, report.wrong_frames))
    return report


def _concluded(report: Report, found: Found) -> Report:
    explanation = found.explanation
    nodes = "; ".join(explanation.findings())
    if found.overflow_bug:
        return replace(report, diagnosis="; and ".join([*explanation.faults, found.overflow_bug]))
    if not found.unseen_frames or (found.report and not found.report.passed):
        return report
    if not explanation.explains_threshold:
        hint = f"a datapath explains the coefficients ({nodes}), but none was found for T"
        return replace(report, failures=[hint] * bool(nodes))
    parts = explanation.faults
    parts += [f"it follows `{key}='{value}'`" for key, value in explanation.settings.items()]
    if nodes:
        parts.append(f"it rounds in its own way: {nodes}; `hermite identify` writes that datapath")
    return replace(report, diagnosis="; and ".join(parts) or "it needs no `datapath`")
