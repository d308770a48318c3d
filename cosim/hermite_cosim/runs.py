"""Runs of a design in a simulator, against both models."""

import math
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.toolchain.folders import scratch_folder
from hermite_hdl.toolchain.processes import processors
from hermite_model import FixedModel, InputError
from hermite_model.files.outputs import replacing
from hermite_model.fixedpoint.formats import Reals
from hermite_model.results import Progress, no_progress

from .checking.outcome import Outcome
from .checking.report import Report, Tried
from .checking.scoreboard import Scoreboard
from .cores import checks_of
from .dealer import deal
from .design.sources import Design
from .player.top import with_top
from .player.wiring import Wiring
from .simulators import WAVES_FILE, Instrumentation, simulator_for
from .simulators.build import Build
from .simulators.code_coverage import COUNTS_FILE, write_code_coverage
from .simulators.simulation import SimulatorProcess
from .simulators.verilator import OTHER_STARTS
from .simulators.workspace import mirror
from .stimulus.batch import Batch
from .stimulus.lengths import Length
from .stimulus.plan import StimulusPlan
from .stimulus.timing import PHASES

WAVES_CYCLES = 500_000
"""Verilator's waves hold this many cycles: the first ones, or those that lead up to a fault."""

_SPARE_STARTS = {-2: OTHER_STARTS[1], -1: OTHER_STARTS[0]}
_CYCLES_AFTER_A_FAULT = 70_000
# Under Verilator that gives every cross another turn, and so puts a diagnosis to the test.
_SHARE_AFTER_A_MISMATCH = 0.03


def verify_design(
    hardware: Hardware,
    design: Design,
    frames: Reals | int | None = None,
    *,
    simulator: str = "verilator",
    waves: Path | None = None,
    code_coverage: Path | None = None,
    **options: Any,
) -> Report:
    """Judge ``design`` as an implementation of ``hardware``. ``options`` go to `Bench.verify`."""
    probes = Instrumentation(waves is not None, code_coverage is not None)
    with Bench.of(hardware, design, simulator, probes) as bench:
        return bench.record(frames, waves, code_coverage, **options)


@dataclass(frozen=True)
class _Moment:
    """A cycle in one of a run's simulators."""

    simulator: int = 0
    cycle: int = 0


@dataclass
class Bench:
    """A design that is built once, and can then be run any number of times."""

    wiring: Wiring
    design: Design
    build: Build
    scratch: Path
    _simulations: dict[int, SimulatorProcess] = field(default_factory=dict)
    _first_fault: _Moment | None = None
    _trace_from: _Moment | None = None

    @classmethod
    @contextmanager
    def of(
        cls,
        hardware: Hardware,
        design: Design,
        name: str = "verilator",
        probes: Instrumentation | None = None,
    ) -> Iterator["Bench"]:
        """Build the design under the simulator of that name, for as long as the block lasts."""
        sources, probes = design.sources, probes or Instrumentation()
        simulator = simulator_for(name, sources)
        if simulator.compiles and sources.top == "TOP":
            raise InputError("Verilator keeps the name TOP: rename it, or use `simulator='icarus'`")
        wiring = Wiring.of(hardware, design)
        # Between products, BLAS's threads would spin on the simulators' processors.
        with scratch_folder() as scratch, threadpool_limits(1):
            if simulator.hosts_player or sources.vhdl:
                sources = with_top(wiring, design, scratch)
            build = Build.of(simulator, sources, scratch, probes)
            yield cls(wiring, design, build, scratch)

    def verify(
        self,
        frames: Reals | int | None = None,
        *,
        seed: int = 0,
        every_cycle: int = 0,
        tolerance: Mapping[str, int] | None = None,
        model: FixedModel | None = None,
        soak: bool = False,
        processes: int | None = None,
        fail_fast: bool = False,
        start: str | None = None,
        progress: Progress = no_progress,
    ) -> Report:
        """Send these real frames, or that many of our own, or as many as suit the design.

        A soak is longer, and runs ``processes`` simulators: by default, one for each processor.
        A run of no set length stops soon after a mismatch, and with ``fail_fast`` any run at once.
        ``start`` is one of Verilator's ``OTHER_STARTS``, in place of random first values.
        """
        hardware, ports = self.wiring.hardware, self.design.ports
        model = model or FixedModel(hardware.config)
        is_input = not (frames is None or isinstance(frames, int))
        scoreboard = Scoreboard(hardware, ports, tolerance, model, counts_every_frame=is_input)
        plan = StimulusPlan(hardware, ports, seed, scoreboard.slack, model.datapath)
        length = Length.SOAK if soak else self._default_length
        if frames is None or isinstance(frames, int):
            batches = plan.own(length if frames is None else frames, every_cycle)
        elif len(frames):
            batches = plan.given(frames)
        else:
            raise InputError("there are no frames")
        processes = processes or (processors() if soak else 1)
        spares = len(OTHER_STARTS) * self.build.simulator.compiles
        self._simulations, self._first_fault, enough = {}, None, math.inf
        simulate = partial(self._start, main_start=start)
        with closing(deal(self.wiring, batches, simulate, processes, spares, model)) as outcomes:
            for number, outcome in outcomes:
                seen = scoreboard.judge(outcome)
                if scoreboard.failed and not self._first_fault:
                    wrong = scoreboard.first_mismatch
                    cycle = wrong.cycle if wrong else outcome.last_cycle
                    self._first_fault = _Moment(number, cycle or self._simulations[number].cycle)
                    if fail_fast or frames is None:
                        more = _SHARE_AFTER_A_MISMATCH * plan.total
                        enough = scoreboard.frames + more * (not fail_fast)
                if outcome.ends_run or scoreboard.frames >= enough or self._has_traced():
                    break
                if seen and outcome.batch.listener:
                    outcome.batch.listener(seen)
                progress(scoreboard.frames, plan.total)

        report = scoreboard.report(*["the stimulus did not reach it"] * (frames is None))
        if report.passed and report.frames != plan.total:
            return replace(
                report, failures=[f"{report.frames} of {plan.total} frames were compared"]
            )
        back_to_back = ports.overlaps or bool(ports.addressing)
        return replace(
            report,
            short_run=frames is None and length in (Length.SHORT, Length.SHORT_NETLIST),
            back_to_back=back_to_back,
            **_reach(plan),
        )

    def record(
        self, frames: Reals | int | None, waves: Path | None, coverage: Path | None, **options: Any
    ) -> Report:
        """Make the run of :meth:`verify`, and write its waves and its code coverage if asked to."""
        report = self.verify(frames, **options)
        if coverage:
            report = replace(report, unreached_lines=self._write_code_coverage(coverage))
        if waves:
            self._write_waves(waves, frames, **options)
        return report

    @property
    def cycles(self) -> int:
        """About how many cycles the last run simulated."""
        return sum(simulation.cycle for simulation in self._simulations.values())

    def play(self, batches: Iterable[Batch]) -> Iterator[Outcome]:
        """Each batch's outcome in one simulator, up to the first that ends the run."""
        return (outcome for _, outcome in deal(self.wiring, batches, self._start))

    @property
    def _default_length(self) -> Length:
        compiles = self.build.simulator.compiles
        if self.design.sources.netlist:
            return Length.NETLIST if compiles else Length.SHORT_NETLIST
        if not compiles:
            return Length.SHORT
        return checks_of(self.wiring.hardware).full_length

    def _write_code_coverage(self, target: Path) -> dict[str, list[int]] | None:
        """Of the last run, as LCOV. Returns each file's unreached lines."""
        counts = [each.jobs / COUNTS_FILE for each in self._simulations.values()]
        counts = [path for path in counts if path.exists()]
        return write_code_coverage(counts, self.scratch, target) if counts else None

    def _write_waves(self, target: Path, frames: Reals | int | None, **options: Any) -> None:
        """Of the last run. Verilator makes that run again, and traces it up to the fault."""
        if self.build.simulator.compiles:
            fault = self._first_fault or _Moment()
            first = max(fault.cycle + _CYCLES_AFTER_A_FAULT - WAVES_CYCLES, 0)
            self._trace_from, options["fail_fast"] = _Moment(fault.simulator, first), True
            self.verify(frames, **options)
            self._trace_from = None
        if (waves := mirror(self.design.sources, self.scratch) / WAVES_FILE).exists():
            with waves.open("rb") as source, replacing(target) as file:
                shutil.copyfileobj(source, file)

    def _has_traced(self) -> bool:
        """Whether this is a run for its waves, and they are complete."""
        if not (start := self._trace_from):
            return False
        traced = self._simulations.get(start.simulator)
        return traced is not None and traced.cycle > start.cycle + WAVES_CYCLES

    def _start(self, number: int, latency: int, main_start: str | None = None) -> SimulatorProcess:
        jobs, arguments = Path(tempfile.mkdtemp(dir=self.scratch)), [f"+latency={latency}"]
        if self.build.simulator.compiles:
            arguments.append(f"+verilator+coverage+file+{jobs / COUNTS_FILE}")
            if first_values := _SPARE_STARTS.get(number, main_start):
                arguments.append(first_values)
            if (start := self._trace_from) and start.simulator == number:
                arguments.append(f"+waves={start.cycle},{start.cycle + WAVES_CYCLES}")
        elif self.build.probes.waves:
            arguments.append("+waves")
        folder = mirror(self.design.sources, self.scratch)
        simulation = SimulatorProcess(self.build, self.design, self.wiring, folder, jobs, arguments)
        self._simulations[number] = simulation
        return simulation


def _reach(plan: StimulusPlan) -> dict[str, Any]:
    crosses = [Tried(cross.name, cross.size, cross.tried) for cross in plan.crosses]
    sweeps = [cross for cross in crosses if cross.name.startswith(PHASES)]
    share = sum(c.tried for c in sweeps) / sum(c.cells for c in sweeps) if sweeps else None
    return {"crosses": crosses, "phases_tried": share}
