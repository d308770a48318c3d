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
from ..stimulus.lengths import Length
from ..stimulus.source import Timing
from .evidence import SIGNALS, BrokenDesign, Evidence, ask
from .explanation import Explanation
from .probes import FEWEST_FOR_EACH_SAMPLE, finest_probes, first_probes, probes_for

_MOST_ROUNDS = 12
_MOST_AIMED_ROUNDS = 3


@dataclass(frozen=True, kw_only=True)
class Budget:
    """How much a search may do."""

    first_frames: int
    """The count of probes that are chosen with no datapath in mind."""
    aimed_frames: int
    """The count of probes that are aimed at a datapath, in each round that has them."""
    guesses: int
    """The guesses that each stage may try in each round."""
    finest_frames: int = 0
    """The count of probes that lie nearest to a step of T, which are sent once."""

    @classmethod
    def in_full(cls, bench: Bench, interval: int) -> "Budget":
        """A few default runs of a design that takes so many cycles for a frame."""
        length = Length.FULL if bench.build.simulator.compiles else Length.SHORT
        frames = length.frames(Timing(interval, latency=interval, first_latency=interval))
        return cls(
            first_frames=min(2 * frames, 4000),
            aimed_frames=frames // 2,
            guesses=40_000,
            finest_frames=frames // 24,
        )

    @classmethod
    def for_diagnosis(cls, bench: Bench, interval: int) -> "Budget | None":
        """As much as a failed run can afford, or None if the design is too slow for any search."""
        cycles = 100_000_000 if bench.build.simulator.compiles else 300_000
        frames = cycles // interval
        if frames < FEWEST_FOR_EACH_SAMPLE * bench.wiring.hardware.config.length:
            return None
        return cls(
            first_frames=min(frames // 2, 2000), aimed_frames=min(frames // 8, 1000), guesses=8000
        )


@dataclass(frozen=True)
class Found:
    """An explanation, with what bore it out."""

    explanation: Explanation
    unseen_frames: int = 0
    """Frames that the search had not used, and that came out as the explanation says."""
    report: Report | None = None
    """The report of the last run against the datapath. There is none unless that explains all."""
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

    Each round fits a datapath to all the evidence, and then gathers more that may refute it: from
    probes aimed at the datapath while that still changes, then from the finest probes, and then
    from a run of ``confirm``. The ``known`` frames must be explained too.
    """
    hardware = bench.wiring.hardware
    config = hardware.config
    rng = np.random.default_rng(seed)
    evidence = ask(bench, [*first_probes(config, budget.first_frames, rng), *known])
    found = Found(Explanation(config))
    aimed_rounds = 0
    finest_frames = budget.finest_frames
    unseen_frames = 0  # these bear the explanation out, if the next round leaves it unchanged
    for _ in range(_MOST_ROUNDS):
        explanation = found.explanation.improved(evidence, rng, budget.guesses)
        is_settled = explanation == found.explanation and aimed_rounds > 0
        if is_settled and found.report:
            break  # sent plainly, the wrong frames come out right: the fault is not arithmetic
        found = Found(explanation, unseen_frames if is_settled else 0)
        if not explanation.explains_coefficients:
            break

        model = FixedModel(config, explanation.datapath())
        round_seed = int(rng.integers(MAX_SEED))
        if not is_settled and aimed_rounds < _MOST_AIMED_ROUNDS:
            make_source = checks_of(hardware).source
            source = make_source(hardware, bench.design.ports, round_seed, model.datapath)
            more = ask(bench, probes_for(source, budget.aimed_frames))
            aimed_rounds += 1
            unseen_frames = len(more)
        elif not explanation.is_whole:
            break
        elif finest_frames and explanation.threshold_was_fitted:
            more = ask(bench, finest_probes(model, finest_frames, rng))
            finest_frames = 0
            unseen_frames = found.unseen_frames + len(more)
        else:
            report = confirm(model, round_seed)
            confirmed_frames = report.frames if report.passed else 0
            found = Found(explanation, found.unseen_frames + confirmed_frames, report)
            if report.passed or not report.wrong_frames:
                break
            more = ask(bench, report.wrong_frames)
            unseen_frames = 0
        evidence += more
    return replace(found, overflow_bug=_overflow_bug(found.explanation, evidence))


def _overflow_bug(explanation: Explanation, evidence: Evidence) -> str | None:
    """The harmful overflow, if any, in those stages of a design that are explained."""
    if not explanation.explains_threshold:
        evidence = evidence.without_threshold()
    return evidence.overflow_bug(FixedModel(explanation.config, explanation.datapath()))


_CONFIRMING_FRAMES = 300


@dataclass(frozen=True)
class DatapathGuess:
    """What the search made of a design's mismatches: a diagnosis, a hint, or nothing."""

    diagnosis: str | None = None
    hint: str | None = None


def guess_datapath(bench: Bench, report: Report, model: FixedModel, seed: int) -> DatapathGuess:
    """Find out whether the design's own arithmetic explains all that it did."""
    first = report.first_mismatch
    is_arithmetic = first is not None and first.signal in SIGNALS
    shows_coefficients = "coefficient" in bench.design.ports.streams["output"]
    has_other_cause = report.diagnosis or report.failures
    if not is_arithmetic or not shows_coefficients or has_other_cause:
        return DatapathGuess()

    def confirm(model: FixedModel, seed: int) -> Report:
        settings = RunSettings(frames=_CONFIRMING_FRAMES, seed=seed, model=model, fail_fast=True)
        return bench.run(settings).report

    interval = report.cycles_per_frame or report.latency or 1
    budget = Budget.for_diagnosis(bench, interval)
    if budget is None:
        return DatapathGuess(hint="if it rounds in its own way, try `hermite identify`")
    with suppress(BrokenDesign):
        # A frame that comes out otherwise when it is sent plainly met a fault of another kind.
        if ask(bench, report.wrong_frames).refutes(model).all():
            return _concluded(find(bench, budget, seed, confirm, known=report.wrong_frames))
    return DatapathGuess()


def _concluded(found: Found) -> DatapathGuess:
    """Put what a search found in words, if further frames bore it out."""
    explanation = found.explanation
    nodes = "; ".join(explanation.findings())
    if found.overflow_bug:
        return DatapathGuess(diagnosis="; and ".join([*explanation.faults, found.overflow_bug]))
    if not found.unseen_frames or (found.report and not found.report.passed):
        return DatapathGuess()
    if not explanation.explains_threshold:
        hint = f"a datapath explains the coefficients ({nodes}), but none was found for T"
        return DatapathGuess(hint=hint if nodes else None)
    parts = list(explanation.faults)
    parts += [f"it follows `{key}='{value}'`" for key, value in explanation.settings.items()]
    if nodes:
        parts.append(f"it rounds in its own way: {nodes}; `hermite identify` writes that datapath")
    return DatapathGuess(diagnosis="; and ".join(parts) or "it needs no `datapath`")
