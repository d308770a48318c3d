"""Runs of a design in a simulator, against both models."""

import math
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.toolchain.folders import scratch_folder
from hermite_hdl.toolchain.processes import processors
from hermite_model import FixedModel, InputError
from hermite_model.files.outputs import replacing
from hermite_model.fixedpoint.formats import Reals
from hermite_model.results import Progress, no_progress

from .checking.outcome import Outcome
from .checking.report import Reach, Report, Tried
from .checking.scoreboard import Scoreboard
from .cores import checks_of
from .design.sources import Design
from .dispatcher import Dispatcher
from .players.top import with_top
from .players.wiring import Wiring
from .simulators import WAVES_FILE, Instrumentation, simulator_for
from .simulators.base import Build
from .simulators.process import SimulatorProcess
from .simulators.verilator import COUNTS_FILE, OTHER_STARTS, write_code_coverage
from .simulators.workspace import mirror
from .stimulus.batch import Batch
from .stimulus.plan import StimulusPlan
from .stimulus.source import Length

WAVES_CYCLES = 500_000
"""Verilator's waves hold this many cycles: the first ones, or those that lead up to a fault."""

_EXTRA_STARTS = {-2: OTHER_STARTS[1], -1: OTHER_STARTS[0]}
"""By their numbers, Verilator's extra simulators power up with all ones and with all zeros."""
_CYCLES_AFTER_A_FAULT = 70_000
_SHARE_AFTER_A_MISMATCH = 0.03
"""A run of no set length goes on for this share of its frames after a fault. Under Verilator that
gives every cross another turn, and so puts a diagnosis to the test.
"""


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    """What one run of a design sends, and what it holds the design to."""

    frames: Reals | int | None = None
    """Real frames, or a count of our own, or None for as many of ours as suit the design."""
    seed: int = 0
    every_cycle: int = 0
    tolerance: Mapping[str, int] | None = None
    model: FixedModel | None = None
    soak: bool = False
    processes: int | None = None
    """The count of simulators. By default it is one, or in a soak one for each processor."""
    fail_fast: bool = False
    """Whether to stop at the first fault. A run of no set length stops soon after it anyway."""
    start: str | None = None
    """One of Verilator's ``OTHER_STARTS``, in place of random first values."""
    progress: Progress = no_progress


@dataclass(frozen=True)
class Moment:
    """A cycle in one of a run's simulators."""

    simulator: int = 0
    cycle: int = 0


@dataclass(frozen=True)
class Run:
    """One finished run of a design."""

    settings: RunSettings
    report: Report
    first_fault: Moment | None
    processes: list[SimulatorProcess]

    @property
    def cycles(self) -> int:
        """About how many cycles it simulated."""
        return sum(process.cycle for process in self.processes)


def verify_design(
    hardware: Hardware,
    design: Design,
    settings: RunSettings | None = None,
    simulator: str = "verilator",
) -> Report:
    """Build ``design``, and judge one run of it as an implementation of ``hardware``."""
    with Bench.of(hardware, design, simulator) as bench:
        return bench.run(settings or RunSettings()).report


@dataclass(frozen=True)
class Bench:
    """A design that is built once, and can then be run any number of times."""

    wiring: Wiring
    design: Design
    build: Build
    scratch: Path

    @classmethod
    @contextmanager
    def of(
        cls,
        hardware: Hardware,
        design: Design,
        name: str = "verilator",
        instrumentation: Instrumentation | None = None,
    ) -> Iterator["Bench"]:
        """Build the design under the simulator of that name, for as long as the block lasts."""
        sources = design.sources
        simulator = simulator_for(name, sources)
        if simulator.compiles and sources.top == "TOP":
            raise InputError("Verilator keeps the name TOP: rename it, or use `simulator='icarus'`")
        wiring = Wiring.of(hardware, design)
        # Between products, BLAS's threads would spin on the simulators' processors.
        with scratch_folder() as scratch, threadpool_limits(1):
            if simulator.hosts_player or sources.vhdl:
                sources = with_top(wiring, design, scratch)
            build = Build.of(simulator, sources, scratch, instrumentation or Instrumentation())
            yield cls(wiring, design, build, scratch)

    def run(self, settings: RunSettings, trace_from: Moment | None = None) -> Run:
        """Send the stimulus, and judge what comes out.

        With ``trace_from``, Verilator writes waves from that moment, and the run ends with them.
        """
        hardware = self.wiring.hardware
        ports = self.design.ports
        model = settings.model or FixedModel(hardware.config)
        is_input = isinstance(settings.frames, np.ndarray)
        scoreboard = Scoreboard(
            hardware, ports, settings.tolerance, model, counts_every_frame=is_input
        )
        plan = StimulusPlan(
            hardware, ports, settings.seed, slack=scoreboard.slack, datapath=model.datapath
        )
        simulators = _Simulators(self, first_values=settings.start, trace_from=trace_from)
        dispatcher = Dispatcher(
            self.wiring,
            simulators.start,
            processes=_process_count(settings),
            extras=len(_EXTRA_STARTS) if self.build.simulator.compiles else 0,
            model=model,
        )

        first_fault = None
        enough_frames = math.inf
        with closing(dispatcher.outcomes(self._batches(plan, settings))) as outcomes:
            for number, outcome in outcomes:
                seen = scoreboard.judge(outcome)
                if scoreboard.failed and first_fault is None:
                    mismatch = scoreboard.first_mismatch
                    cycle = mismatch.cycle if mismatch else outcome.last_cycle
                    first_fault = Moment(number, cycle or simulators.started[number].cycle)
                    enough_frames = scoreboard.frames + _frames_after_a_fault(settings, plan)
                has_enough = scoreboard.frames >= enough_frames
                if outcome.ends_run or has_enough or simulators.have_traced():
                    break
                if seen and outcome.batch.listener:
                    outcome.batch.listener(seen)
                settings.progress(scoreboard.frames, plan.total)
        report = scoreboard.report(self._reach(plan, settings))
        return Run(settings, report, first_fault, list(simulators.started.values()))

    def play(self, batches: Iterable[Batch]) -> Iterator[Outcome]:
        """Run batches in one simulator. Yield their outcomes, up to the first that ends the run."""
        dispatcher = Dispatcher(self.wiring, _Simulators(self).start)
        return (dispatched.outcome for dispatched in dispatcher.outcomes(batches))

    def write_code_coverage(self, run: Run, target: Path) -> dict[str, list[int]] | None:
        """Write a run's code coverage as LCOV, and return each file's unreached lines."""
        counts = [process.jobs / COUNTS_FILE for process in run.processes]
        counts = [path for path in counts if path.exists()]
        return write_code_coverage(counts, self.scratch, target) if counts else None

    def write_waves(self, run: Run, target: Path) -> None:
        """Write the waves of the latest run. Verilator repeats it, and traces up to the fault."""
        if self.build.simulator.compiles:
            fault = run.first_fault or Moment()
            first_cycle = max(fault.cycle + _CYCLES_AFTER_A_FAULT - WAVES_CYCLES, 0)
            trace_from = Moment(fault.simulator, first_cycle)
            self.run(replace(run.settings, fail_fast=True), trace_from)
        waves = mirror(self.design.sources, self.scratch) / WAVES_FILE
        if waves.exists():
            with waves.open("rb") as source, replacing(target) as file:
                shutil.copyfileobj(source, file)

    def _length(self, settings: RunSettings) -> Length:
        """How long the run is, if its frames are not counted."""
        compiles = self.build.simulator.compiles
        if settings.soak:
            return Length.SOAK
        if self.design.sources.netlist:
            return Length.NETLIST if compiles else Length.SHORT_NETLIST
        return checks_of(self.wiring.hardware).full_length if compiles else Length.SHORT

    def _batches(self, plan: StimulusPlan, settings: RunSettings) -> Iterator[Batch]:
        frames = settings.frames
        if frames is None:
            return plan.own(self._length(settings), settings.every_cycle)
        if isinstance(frames, int):
            return plan.own(frames, settings.every_cycle)
        if not len(frames):
            raise InputError("there are no frames")
        return plan.given(frames)

    def _reach(self, plan: StimulusPlan, settings: RunSettings) -> Reach:
        """How far the stimulus of a finished run went."""
        ports = self.design.ports
        is_default = settings.frames is None
        is_short = self._length(settings) in (Length.SHORT, Length.SHORT_NETLIST)
        sweeps = [cross for cross in plan.crosses if cross.sweeps_phases]
        phases_tried = None
        if sweeps:
            phases = sum(cross.size for cross in sweeps)
            phases_tried = sum(cross.tried for cross in sweeps) / phases
        return Reach(
            frames_due=plan.total,
            unreached="the stimulus did not reach it" if is_default else Reach.unreached,
            crosses=[Tried(cross.name, cross.size, cross.tried) for cross in plan.crosses],
            phases_tried=phases_tried,
            short_run=is_default and is_short,
            back_to_back=ports.overlaps or bool(ports.addressing),
        )


def _process_count(settings: RunSettings) -> int:
    if settings.processes:
        return settings.processes
    return processors() if settings.soak else 1


def _frames_after_a_fault(settings: RunSettings, plan: StimulusPlan) -> float:
    """How many more frames a run compares once something has gone wrong."""
    if settings.fail_fast:
        return 0
    if settings.frames is None:
        return _SHARE_AFTER_A_MISMATCH * plan.total
    return math.inf


@dataclass
class _Simulators:
    """Starts the simulators of one run, and keeps them by their numbers."""

    bench: Bench
    first_values: str | None = None
    trace_from: Moment | None = None
    started: dict[int, SimulatorProcess] = field(default_factory=dict)

    def start(self, number: int, latency: int) -> SimulatorProcess:
        """Start the simulator of that number, for a design with that latency."""
        bench, trace_from = self.bench, self.trace_from
        jobs = Path(tempfile.mkdtemp(dir=bench.scratch))
        arguments = [f"+latency={latency}"]
        if bench.build.simulator.compiles:
            arguments.append(f"+verilator+coverage+file+{jobs / COUNTS_FILE}")
            if first_values := _EXTRA_STARTS.get(number, self.first_values):
                arguments.append(first_values)
            if trace_from and trace_from.simulator == number:
                arguments.append(f"+waves={trace_from.cycle},{trace_from.cycle + WAVES_CYCLES}")
        elif bench.build.instrumentation.waves:
            arguments.append("+waves")
        self.started[number] = SimulatorProcess(
            bench.build,
            bench.design,
            bench.wiring,
            folder=mirror(bench.design.sources, bench.scratch),
            jobs=jobs,
            arguments=arguments,
        )
        return self.started[number]

    def have_traced(self) -> bool:
        """Whether this is a run for its waves, and they are complete."""
        if not self.trace_from:
            return False
        traced = self.started.get(self.trace_from.simulator)
        return traced is not None and traced.cycle > self.trace_from.cycle + WAVES_CYCLES
