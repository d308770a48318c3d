"""The proof as a part of ``verify``: when one is tried, and what the verdict makes of it."""

from contextlib import ExitStack
from dataclasses import replace
from typing import Self

import numpy as np

from hermite_model import Config, FixedModel, InputError, ToolError
from hermite_model.config.keys import Step
from hermite_model.fixedpoint.integers import integers
from hermite_model.own_model import replaced_steps
from hermite_model.results import no_progress

from .checking.gates import Gate
from .checking.verdict import Verdict
from .design.sources import Design
from .options import VerifyOptions
from .proof.effort import OUT_OF_EFFORT
from .proof.findings import FRAMES, Findings, Frame, idles_before, stall_of
from .proof.process import PROVING_YOSYS, ProofRun, proving
from .proof.result import RESULTS, Proof, Status
from .runs import Bench, Excerpt
from .simulation import Simulated, SimulationJob
from .simulators.base import PowerUp
from .stimulus.batch import Batch

DEFAULT_EFFORT = 60_000_000
REQUIRED_EFFORT = 4 * DEFAULT_EFFORT
_MOST_SUSPECTS = 128


class ProofJob:
    """The proof of a simulation job's design. It runs while a ``with`` block lasts, if one is due.

    Before the design is built, it refuses a proof that is required and cannot be tried.
    """

    def __init__(self, options: VerifyOptions, job: SimulationJob, model: FixedModel) -> None:
        self._job = job
        self._model = model
        self._is_required = options.proof.require_proof
        self._why_none = _out_of_scope(options, job, model) if options.asks_for_proof else None
        self._is_due = options.asks_for_proof and not self._why_none
        if self._is_required and self._why_none:
            raise InputError(f"`require_proof` cannot be met, since {self._why_none}")
        if self._is_required:
            PROVING_YOSYS.find()
        self._stack = ExitStack()
        self._run: ProofRun | None = None
        self._findings = Findings(reason="its VHDL was not run as Verilog, which a proof needs")

    def __enter__(self) -> Self:
        if self._is_due and not self._job.bench.design.sources.vhdl:
            self._start(self._job.bench)
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    def _start(self, bench: Bench) -> None:
        effort = REQUIRED_EFFORT if self._is_required else DEFAULT_EFFORT
        macro = bench.build.simulator.macro
        try:
            self._run = self._stack.enter_context(
                proving(bench.wiring, bench.design, self._model, macro=macro, effort=effort)
            )
        except ToolError as error:
            self._findings = Findings(reason=str(error))

    def follow_up(self, simulated: Simulated) -> Simulated:
        """Wait for the proof, and simulate its suspect frames. Returns the run that counts."""
        if not (self._is_due and simulated.report.passed):
            self._stack.close()
            self._findings = Findings(reason="the simulation failed first")
            return simulated
        if conversion := self._job.conversion(simulated.run.settings):
            self._start(conversion)
        if self._run:
            self._findings = self._run.findings()
        if self._findings.reason == OUT_OF_EFFORT and not self._is_required:
            reason = f"{OUT_OF_EFFORT} (`require_proof` allows four times as much)"
            self._findings = replace(self._findings, reason=reason)
        if not self._findings.suspects:
            return simulated
        batch = suspect_batch(self._model.config, self._findings.suspects)
        frames = Excerpt(batches=[batch], power_up=PowerUp())
        settings = replace(simulated.run.settings, frames=frames, progress=no_progress)
        run = self._job.bench.run(settings)
        if run.report.passed:
            return simulated
        return Simulated(run, further_run="on frames that the prover found")

    def added_to(self, verdict: Verdict) -> Verdict:
        """A verdict with what became of the proof."""
        if not self._is_due:
            return replace(verdict, why_no_proof=self._why_none)
        proof = proof_of(self._findings, self._job.bench.design, self._model.config)
        proof = proof.with_wrong(verdict.report.wrong_signals)
        gates = list(verdict.gates)
        if self._is_required and verdict.report.passed:
            failure = None if proof.is_complete else f"{proof.account} That fails `require_proof`."
            gates.append(Gate("`require_proof`", failure))
        return replace(verdict, proof=proof, gates=gates)


def _out_of_scope(options: VerifyOptions, job: SimulationJob, model: FixedModel) -> str | None:
    """Why proofs do not take this design, if they do not."""
    if Step.SOLVER in job.hardware.steps:
        return "proofs take the detector and the transform, and not the reconstructor"
    if job.hardware.has_front_end:
        return "proofs take a core that is given frames, and not one with a `trigger`"
    if job.hardware.sparse:
        return "proofs take an output of every order, and not a `sparse` one"
    if replaced_steps(model):
        return "proofs know our own steps, and not those of a `model`"
    if options.gates.tolerance:
        return "a proof is of equal bits, and not of a `tolerance`"
    if options.netlist:
        return "proofs take RTL, and not the gates of a `netlist`"
    return None


def proof_of(findings: Findings, design: Design, config: Config) -> Proof:
    """What a verdict says of some findings."""
    ports = design.ports
    values = "all samples and all gaps" if "missing" in ports.streams["input"] else "all samples"
    start = "any state that a reset leaves" if ports.reset else "power-up"
    cover = f"{values}, in two frames in a row under one schedule of idles and stalls, from {start}"
    if config.runtime_threshold:
        cover += ", with the registers at their reset values"
    if ports.other_clocks:
        cover += ", with all its clocks in step"
    if design.sources.vhdl:
        cover += ", as converted to Verilog"
    if findings.is_synthesis_only:
        cover += ", as synthesis reads it and without the code that only a simulator sees"
    statuses = {
        signal: Status.PROVED if signal in findings.proved else Status.UNPROVED
        for signal in RESULTS
        if signal in ports.streams["output"]
    }
    return Proof(statuses=statuses, cover=cover, reason=findings.reason)


def suspect_batch(config: Config, suspects: list[tuple[Frame, ...]]) -> Batch:
    """The suspect frames, each pair under the idles and the stalls of the proof."""
    frames = [frame for pair in suspects[:_MOST_SUSPECTS] for frame in pair]
    samples = integers(np.array([frame.samples for frame in frames], object), config.sample.width)
    missing = np.array([frame.missing for frame in frames])
    batch = Batch.of(config, "found by the proof", samples, missing)
    for row in range(len(batch)):
        place, orders = row % FRAMES, config.order_count
        first_sample = place * config.length
        batch.idles[row, 1:] = [idles_before(first_sample + m) for m in range(1, config.length)]
        batch.stalls[row, 0, :orders] = [stall_of(place * orders + p) for p in range(orders)]
        batch.ends_burst[row] = place == FRAMES - 1
    return batch
