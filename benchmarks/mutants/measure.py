"""One design's measurement: plant the faults, see which show, and try a default run on each."""

import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial

from hermite_cosim.runs import Bench, RunSettings
from hermite_hdl.toolchain.folders import scratch_folder
from hermite_model import ToolError
from hermite_model.config.keys import Step

from .designs import SUBJECTS, Subject
from .netlist import Fault, Netlist, Planter
from .proofs import ProofResult, measure_proofs
from .search import culprits, shown_faults

# The time to compile a netlist grows faster than its count of faults.
FAULTS_PER_BUILD = 100


@dataclass(frozen=True)
class Plan:
    """How large a measurement is, and the seed of its faults and of all its runs."""

    seed: int = 0
    faults: int | None = None
    """The count of faults, in place of each subject's own."""
    factor: int | None = None
    """The length of the long run in default runs, in place of each subject's own."""
    groups: int = 2
    """Into how many groups the long run divides the faults that have not shown yet."""


@dataclass(frozen=True)
class Result:
    """What became of one design's faults. A fault that a default run caught counts as shown."""

    planted: int
    caught: int
    survivors: list[str]
    """Each fault that showed and was not caught: where it is, and how it showed."""
    default_frames: int
    long_frames: int
    seconds: float
    proofs: ProofResult | None = None
    """What the prover made of the faults, if it takes the design."""

    @property
    def shown(self) -> int:
        """The count of faults that are known to show at the ports."""
        return self.caught + len(self.survivors)

    @property
    def share(self) -> float:
        """The share of the shown faults that were caught; 0 if none showed."""
        return self.caught / max(self.shown, 1)


def measure_named(name: str, plan: Plan) -> Result:
    """Measure one of ``SUBJECTS``. Its name goes before each stage on stderr, and any error."""
    try:
        return measure(
            SUBJECTS[name], plan, lambda stage: print(f"[{name}: {stage}]", file=sys.stderr)
        )
    except ToolError as error:
        raise ToolError(f"{name}: {error}") from error


def measure(subject: Subject, plan: Plan, progress: Callable[[str], None]) -> Result:
    """Measure one design, and tell ``progress`` of each stage."""
    hardware, started = subject.hardware, time.monotonic()
    with subject.design(hardware) as design, scratch_folder() as folder, ExitStack() as stack:
        planter = Planter(design, folder)
        faults = planter.draw(plan.faults or subject.faults, plan.seed)

        progress("building the netlists, and verifying each with no fault on")
        benches, built = [], []
        for first in range(0, len(faults), FAULTS_PER_BUILD):
            netlist = planter.plant(faults[first : first + FAULTS_PER_BUILD], f"default{first}")
            bench = stack.enter_context(Bench.of(hardware, netlist.design))
            clean = bench.run(RunSettings(seed=plan.seed, fail_fast=True)).report
            if not clean.passed:
                raise ToolError(f"the clean netlist fails a default run: {clean.problems}")
            built.append((netlist, bench))
            benches.append((netlist, partial(_default_run, bench, netlist, plan.seed)))

        frames = (plan.factor or subject.factor) * clean.frames
        progress(f"random run of {frames:,} frames")
        shown = shown_faults(
            hardware, planter, faults, frames=frames, groups=plan.groups, seed=plan.seed
        )

        progress(f"default run on each of the {len(shown)} faults that showed")
        caught: list[Fault] = []
        for netlist, problem in benches:
            caught += [fault for fault in netlist.faults if fault in shown and problem([fault])]
            caught += culprits([fault for fault in netlist.faults if fault not in shown], problem)

        survivors = [
            f"fault {fault.number}, {fault.describe(design.sources.folder)}\n"
            f"In the random run: {how}"
            for fault, how in shown.items()
            if fault not in caught
        ]
        proofs = None
        if Step.SOLVER not in hardware.steps:
            progress("proof of each fault that shows under the proof's schedule")
            proofs = measure_proofs(built, design.sources.folder, plan.seed)
    seconds = time.monotonic() - started
    return Result(len(faults), len(caught), survivors, clean.frames, frames, seconds, proofs)


def _default_run(bench: Bench, netlist: Netlist, seed: int, on: Sequence[Fault]) -> str | None:
    netlist.select(on)
    report = bench.run(RunSettings(seed=seed, fail_fast=True)).report
    return None if report.passed else "\n".join(["FAIL", *report.problems])
