"""The rounds of asking a design, explaining its answers, and putting that to the test."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from hermite_model import FixedModel
from hermite_model.limits import MAX_SEED

from ..checking.report import Report
from ..cores import checks_of
from ..runs import Bench, RunSettings
from ..stimulus.batch import Batch
from ..stimulus.source import Length, Timing
from .evidence import SIGNALS, BrokenDesign, ask
from .explanation import Explanation
from .probes import FEWEST_FOR_EACH_SAMPLE, finest_probes, first_probes, probes_for

_MOST_ROUNDS = 12
_MOST_AIMED_ROUNDS = 3


@dataclass(frozen=True)
class Budget:
    """How much a search may do."""

    first_frames: int
    aimed_frames: int
    guesses: int
    """For each stage, in each round."""
    finest_frames: int = 0

    @classmethod
    def in_full(cls, bench: Bench, interval: int) -> "Budget":
        """A few default runs of a design that takes so many cycles for a frame."""
        length = Length.FULL if bench.build.simulator.compiles else Length.SHORT
        frames = length.value.frames(Timing(interval, interval, interval))
        return cls(min(2 * frames, 4000), frames // 2, 40_000, frames // 24)

    @classmethod
    def for_diagnosis(cls, bench: Bench, interval: int) -> "Budget | None":
        """As much as a failed run can spare; None if the design is too slow for any search."""
        frames = (100_000_000 if bench.build.simulator.compiles else 300_000) // interval
        if frames < FEWEST_FOR_EACH_SAMPLE * bench.wiring.hardware.config.length:
            return None
        return cls(min(frames // 2, 2000), min(frames // 8, 1000), 8000)


@dataclass(frozen=True)
class Found:
    """An explanation, with what bore it out."""

    explanation: Explanation
    unseen_frames: int = 0
    """Frames that the search had not used, and that came out as the explanation says."""
    report: Report | None = None
    """Of the last run against the datapath. There is none unless that explains all."""
    overflow_bug: str | None = None
    """Set if one of the datapath's nodes overflows, and that spoiled an output."""


def find(
    bench: Bench,
    budget: Budget,
    seed: int,
    confirm: Callable[[FixedModel, int], Report],
    known: Iterable[Batch] = (),
) -> Found:
    """Explain a design. ``confirm`` verifies it against a model, from a seed.

    The ``known`` frames must be explained too.
    """
    hardware, rng = bench.wiring.hardware, np.random.default_rng(seed)
    evidence = ask(bench, [*first_probes(hardware.config, budget.first_frames, rng), *known])
    found, aimed, unseen = Found(Explanation(hardware.config)), 0, 0
    finest = budget.finest_frames
    for _ in range(_MOST_ROUNDS):
        explanation = found.explanation.improved(evidence, rng, budget.guesses)
        settled = explanation == found.explanation and aimed > 0
        if settled and found.report:
            break  # sent plainly, the wrong frames come out right: the fault is not arithmetic
        found = Found(explanation, unseen * settled)
        if not explanation.explains_coefficients:
            break
        model, seed = (
            FixedModel(hardware.config, explanation.datapath()),
            int(rng.integers(MAX_SEED)),
        )
        if not settled and aimed < _MOST_AIMED_ROUNDS:
            source = checks_of(hardware).source(hardware, bench.design.ports, seed, model.datapath)
            more = ask(bench, probes_for(source, budget.aimed_frames))
            aimed, unseen = aimed + 1, len(more)
        elif not explanation.is_whole:
            break
        elif finest and explanation.threshold_was_fitted:
            more, finest = ask(bench, finest_probes(model, finest, rng)), 0
            unseen = found.unseen_frames + len(more)
        elif (report := confirm(model, seed)).passed:
            found = Found(explanation, found.unseen_frames + report.frames, report)
            break
        else:
            found = Found(explanation, found.unseen_frames, report)
            if not report.wrong_frames:
                break
            more, unseen = ask(bench, report.wrong_frames), 0
        evidence += more
    model = FixedModel(hardware.config, found.explanation.datapath())
    if not found.explanation.explains_threshold:
        evidence = evidence.without_threshold()
    return replace(found, overflow_bug=evidence.overflow_bug(model))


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
