"""Holds the prover to the faults: none that shows under its schedule may be proved."""

from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hermite_cosim.checking.report import FailureKind, Report
from hermite_cosim.proof.findings import FRAMES, Findings, Frame
from hermite_cosim.proof.result import RESULTS
from hermite_cosim.proving import suspect_batch
from hermite_cosim.runs import Bench, Excerpt, Run, RunSettings
from hermite_cosim.simulators.base import PowerUp
from hermite_cosim.stimulus.batch import Batch, Reset
from hermite_model import ToolError

from ..proofs import findings_of
from .netlist import Netlist

_DRAWN_FRAMES = 4000
_SENT_PAIRS = 128
_BATCHES = 4


@dataclass(frozen=True)
class ProofResult:
    """How many faults showed under the proof's schedule, and which of those were proved."""

    shown: int
    falsely_proved: list[str]


def measure_proofs(built: list[tuple[Netlist, Bench]], folder: Path, seed: int) -> ProofResult:
    """Simulate each fault under the proof's schedule, and try to prove each that shows."""
    shown = 0
    falsely_proved = []
    for netlist, bench in built:
        hardware = bench.wiring.hardware
        netlist.select([])
        if reason := findings_of(hardware, netlist.design).reason:
            raise ToolError(f"the clean netlist is not proved, since {reason}")
        frames = Excerpt(batches=_scheduled_pairs(bench, seed), power_up=PowerUp())
        if _shows(bench.run(RunSettings(frames=frames)).report):
            raise ToolError("the clean netlist fails under the proof's schedule")
        for fault in netlist.faults:
            netlist.select([fault])
            report = bench.run(RunSettings(frames=frames)).report
            if _shows(report):
                shown += 1
                if proved := _falsely_proved(report, findings_of(hardware, netlist.design)):
                    falsely_proved.append(f"{', '.join(sorted(proved))}: {fault.describe(folder)}")
    return ProofResult(shown, falsely_proved)


def _scheduled_pairs(bench: Bench, seed: int) -> list[Batch]:
    """Frames of a default run, in pairs that each follow a reset, under the proof's schedule."""
    config = bench.wiring.hardware.config
    run = Run(bench, RunSettings(frames=_DRAWN_FRAMES, seed=seed))
    with closing(run.outcomes()) as outcomes:
        drawn = Batch.joined([outcome.batch for _, outcome in outcomes])
    frames = list(map(Frame, drawn.samples.tolist(), drawn.missing.tolist()))
    rows = np.random.default_rng(seed).integers(len(frames), size=(_BATCHES, _SENT_PAIRS, FRAMES))
    batches = [
        suspect_batch(config, [tuple(frames[row] for row in pair) for pair in pairs])
        for pairs in rows
    ]
    for batch in batches:
        batch.resets[batch.ends_burst] = Reset(words_out=FRAMES * config.order_count)
    return batches


def _shows(report: Report) -> bool:
    """Whether a run gave a wrong word, hung, or broke the protocol other than during a reset."""
    failures = [
        each
        for each in report.failures
        if each.kind in (FailureKind.HANG, FailureKind.PROTOCOL) and "low in reset" not in each.text
    ]
    return bool(report.wrong_signals or failures)


def _falsely_proved(report: Report, findings: Findings) -> frozenset[str]:
    """The results that are proved, and that a failed run contradicts."""
    is_misframed = report.has_failure(FailureKind.HANG) or report.wrong_signals.difference(RESULTS)
    if is_misframed or findings.reason is None:
        return findings.proved
    return findings.proved & report.wrong_signals
