"""A short search after a failed run, for a datapath that would have passed it."""

from contextlib import suppress
from dataclasses import dataclass

from hermite_model import FixedModel

from ..checking.report import Report
from ..runs import Bench, RunSettings
from .evidence import SIGNALS, BrokenDesign, ask
from .search import Budget, Found, find

_CONFIRMING_FRAMES = 300


@dataclass(frozen=True)
class DatapathGuess:
    """What the search made of a design's mismatches: a diagnosis, a hint, or nothing."""

    diagnosis: str | None = None
    hint: str | None = None


def guess_datapath(bench: Bench, report: Report, model: FixedModel, seed: int) -> DatapathGuess:
    """Find out whether the design's own arithmetic explains all that it did."""
    first = report.first_mismatch
    shown = "coefficient" in bench.design.ports.streams["output"]
    if not (first and first.signal in SIGNALS and shown) or report.diagnosis or report.failures:
        return DatapathGuess()

    def confirm(model: FixedModel, seed: int) -> Report:
        settings = RunSettings(frames=_CONFIRMING_FRAMES, seed=seed, model=model, fail_fast=True)
        return bench.run(settings).report

    budget = Budget.for_diagnosis(bench, report.cycles_per_frame or report.latency or 1)
    if budget is None:
        return DatapathGuess(hint="if it rounds in its own way, try `hermite identify`")
    with suppress(BrokenDesign):
        # A frame that comes out otherwise when it is sent plainly met a fault of another kind.
        if ask(bench, report.wrong_frames).refutes(model).all():
            return _concluded(find(bench, budget, seed, confirm, report.wrong_frames))
    return DatapathGuess()


def _concluded(found: Found) -> DatapathGuess:
    explanation = found.explanation
    nodes = "; ".join(explanation.findings())
    if found.overflow_bug:
        return DatapathGuess("; and ".join([*explanation.faults, found.overflow_bug]))
    if not found.unseen_frames or (found.report and not found.report.passed):
        return DatapathGuess()
    if not explanation.explains_threshold:
        hint = f"a datapath explains the coefficients ({nodes}), but none was found for T"
        return DatapathGuess(hint=hint if nodes else None)
    parts = explanation.faults
    parts += [f"it follows `{key}='{value}'`" for key, value in explanation.settings.items()]
    if nodes:
        parts.append(f"it rounds in its own way: {nodes}; `hermite identify` writes that datapath")
    return DatapathGuess("; and ".join(parts) or "it needs no `datapath`")
