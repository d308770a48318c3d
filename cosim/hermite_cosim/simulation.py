"""A job that simulates a design: its build, its runs and its verdict.

A passing run under Verilator may not have shown an X or a Z, so further short runs look for those.
"""

import shlex
import warnings
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from hermite_hdl.fpga.families import family_named
from hermite_model import FixedModel, InputError, Pulses, ToolError
from hermite_model.errors import counted
from hermite_model.files.outputs import check_outputs, is_written
from hermite_model.results import Progress, no_progress

from .checking.gates import Gate
from .checking.report import Failure, FailureKind, Report
from .checking.verdict import ShrunkFailure, Verdict
from .debugging.port_trials import longest_held_packet, port_hints, reset_that_suffices
from .debugging.repeats import write_waves
from .debugging.replays import account, keep_replay
from .debugging.shrinking import shrink
from .debugging.wide_ports import refuse_second_sample_port, refuse_several_a_clock
from .design.netlist import netlist_design
from .design.sources import Design
from .options import SimulationOptions
from .runs import Bench, Excerpt, Run, RunSettings
from .simulators import Instrumentation, simulator_named
from .simulators.base import PowerUp
from .stimulus.lengths import Length
from .vhdl.runner import VhdlRun, VhdlRunner

_FURTHER_FRAMES = 300
"""Enough frames to meet every cross."""


@dataclass(frozen=True)
class Simulated:
    """What the runs of one job showed."""

    run: Run
    """The main run, unless a further one failed."""
    unreached_lines: dict[str, list[int]] | None = None
    further_run: str | None = None
    """What set the further run apart, if ``run`` is one."""
    vhdl: VhdlRun | None = None

    @property
    def report(self) -> Report:
        """The report that counts."""
        return self.run.report

    @property
    def is_replay(self) -> bool:
        """Whether only the frames of an earlier failure were sent."""
        return isinstance(self.run.settings.frames, Excerpt) and not self.further_run


class _FurtherRun(NamedTuple):
    """A short run that a user's design must pass too."""

    bench: Bench
    power_up: PowerUp | None
    difference: str
    """What sets it apart from the main run, in words."""


class SimulationJob:
    """A design with its configuration, its frames and its gates.

    With ``netlist``, the design is our core as synthesized for the family of that name. The design
    is built as a ``with`` block starts, and the build lasts until that ends.
    """

    bench: Bench

    def __init__(
        self, options: SimulationOptions, progress: Progress | None, netlist: str | None = None
    ) -> None:
        self._options = options
        run = options.run
        self._family = None if netlist is None else family_named(netlist)
        default_simulator = "ghdl" if options.design.vhdl else "verilator"
        self._simulator = run.simulator or default_simulator
        if run.soak and run.simulator not in (None, "verilator"):
            raise InputError("`soak` runs under Verilator only")
        if run.code_coverage and self._simulator != "verilator":
            raise InputError("`code_coverage` runs under Verilator only")
        self._coverage = None if run.code_coverage is None else Path(run.code_coverage)
        check_outputs(self._coverage)

        config, frames = options.reading.stimulus(run.input, options.settings.given(), run.frames)
        self.hardware = options.core.hardware_for_job(config)
        self.settings = RunSettings(
            frames=Length.SOAK if run.soak and frames is None else frames,
            seed=run.seed,
            every_cycle=run.every_cycle,
            tolerance=options.gates.tolerance,
            progress=progress or no_progress,
        )
        self._four_state: Bench | None = None
        self._vhdl: VhdlRunner | None = None

    def __enter__(self) -> Self:
        simulator_named(self._simulator, vhdl=self._options.design.vhdl).tool.find()
        instrumentation = Instrumentation(code_coverage=self._coverage is not None)
        with ExitStack() as stack:
            design = stack.enter_context(self._design())
            self.bench = stack.enter_context(
                Bench.of(self.hardware, design, self._simulator, instrumentation)
            )
            if not self._options.run.two_state:
                self._four_state = stack.enter_context(_four_state_bench(self.bench))
            self._builds = stack.pop_all()
        if self._options.design.vhdl and not self._options.run.simulator:
            self._vhdl = VhdlRunner(self.bench, self._builds)
        return self

    def __exit__(self, *exception: object) -> None:
        self._builds.close()

    def simulate(self, settings: RunSettings) -> Simulated:
        """Make one run, and any that look for an X or a Z. Write the code coverage.

        A user's design that turns out to hold its input until TLAST is run again as such.
        """
        simulated = self._simulate(settings)
        if simulated.report.passed or not self.bench.design.connections:
            return simulated
        if simulated.run.failed_at_once:
            refuse_second_sample_port(self.bench.design.connections)
            refuse_several_a_clock(self.bench)
        if longest_packet := longest_held_packet(simulated.run):
            return self._simulate(replace(settings, longest_packet=longest_packet))
        return simulated

    def _simulate(self, settings: RunSettings) -> Simulated:
        if self._vhdl:
            vhdl = self._vhdl.run(settings)
            return Simulated(vhdl.run, vhdl=vhdl)
        run = self.bench.run(settings)
        unreached = run.write_code_coverage(self._coverage) if self._coverage else None
        if run.report.passed:
            short = _shortened(settings)
            for bench, power_up, difference in self._further_runs():
                further = bench.run(replace(short, power_up=power_up))
                if not further.report.passed:
                    return Simulated(further, further_run=difference)
        return Simulated(run, unreached)

    def conversion(self, settings: RunSettings) -> Bench | None:
        """The Verilog of a VHDL design, if a run shows that it can stand in for that."""
        return self._vhdl.conversion(settings) if self._vhdl else None

    def verdict(
        self,
        simulated: Simulated,
        *,
        datapath_diagnosis: str | None = None,
        hints: Sequence[str] = (),
        command: Sequence[str] = (),
    ) -> Verdict:
        """Apply the gates to what was simulated, shrink a failure, and write the waves.

        ``command`` is the one that made this run, from which that of a replay is made.
        """
        settings = simulated.run.settings
        sources = self.bench.design.sources
        if simulated.further_run:
            hints = [f"this came in a further run {simulated.further_run}", *hints]
        shrunk, shown = self._shrunk(simulated)
        if self.bench.design.connections and not simulated.report.passed:
            hints = [*self._reset_hint(simulated.run, shown if shrunk else None), *hints]
        if self._waves:
            write_waves(shown, self._waves)
        return Verdict(
            report=simulated.report,
            name=sources.top,
            hardware=self.hardware,
            model=settings.model or FixedModel(self.hardware.config),
            gates=self._gates(simulated),
            simulator=_simulators(self.bench, simulated.run.bench),
            seed=settings.seed,
            waves=str(self._waves) if self._waves and is_written(self._waves) else None,
            replay=None if simulated.report.passed else self._replay(command, shrunk),
            shrunk=shrunk,
            is_replay=simulated.is_replay,
            ghdl_frames=simulated.vhdl.ghdl_frames if simulated.vhdl else None,
            netlist=sources.netlist,
            datapath_diagnosis=datapath_diagnosis,
            hints=hints,
            unreached_lines=simulated.unreached_lines,
        )

    def hints(self, failures: Sequence[Failure]) -> Iterator[str]:
        """Yield the reasons for which a user's design may have failed though it is right."""
        design = self.bench.design
        if connections := design.connections:
            if connections.zeroed:
                yield f"inputs outside the port map were held at 0: {', '.join(connections.zeroed)}"
            if connections.undriven:
                yield f"if it reads these, [tie] them: {', '.join(connections.undriven)}"
            yield from port_hints(design.ports)
        if any(failure.kind is FailureKind.HANG for failure in failures):
            cycles = design.timeout_cycles
            yield f"it stood still for {cycles:,} cycles; if it is that slow, raise `timeout`"

    def _reset_hint(self, run: Run, shrunk: Run | None) -> Iterator[str]:
        """Yield the diagnosis of a reset that is too short, if that is why a run failed."""
        if enough := reset_that_suffices(run, shrunk):
            yield (
                f"the reset is too short for it: with one of {enough.cycles} cycles it passes on "
                f"{counted(enough.frames, 'frame')}. If it may need so long, write reset_cycles = "
                f"{enough.cycles} at the top of the port map. If not, a register lacks its reset"
            )

    def _gates(self, simulated: Simulated) -> list[Gate]:
        """The gates, unless a few chosen frames were sent, which say nothing of any figure."""
        if isinstance(simulated.run.settings.frames, Excerpt):
            return []
        gates = self._options.gates
        if self._options.run.input is not None:
            gates = gates.for_input(self.hardware)
        return list(gates.applied(simulated.report))

    def _shrunk(self, simulated: Simulated) -> tuple[ShrunkFailure | None, Run]:
        """The few frames that are enough for a failure, if any, and the run to show in waves."""
        run = simulated.run
        if simulated.vhdl and simulated.vhdl.in_ghdl:
            shrunk, run = simulated.vhdl.shrunk, simulated.vhdl.in_ghdl
        elif simulated.is_replay:
            shrunk = None
        else:
            shrunk = shrink(run)
        if not shrunk:
            return None, run
        try:
            file = keep_replay(shrunk.excerpt, self.bench.wiring)
        except OSError as error:
            warnings.warn(f"the failure's frames could not be kept: {error}", stacklevel=2)
            return None, run
        failure = ShrunkFailure(
            file=str(file),
            frames=account(shrunk.excerpt, self.bench.wiring),
            problem=shrunk.run.report.problems_with(None)[0],
        )
        return failure, shrunk.run

    def _replay(self, command: Sequence[str], shrunk: ShrunkFailure | None) -> str | None:
        """The command that shows a failure again with waves, unless it is the one just given."""
        words = ["--replay", shrunk.file] if shrunk else []
        if not self._waves:
            words.append("--waves")
        return shlex.join([*command, *words]) if command and words else None

    @property
    def _waves(self) -> Path | None:
        return Path(f"{self.bench.design.sources.top}.fst") if self._options.run.waves else None

    def _design(self) -> AbstractContextManager[Design]:
        if self._family:
            return netlist_design(self.hardware, self._family)
        return self._options.design.design(self.hardware, self._simulator)

    def _further_runs(self) -> Iterator[_FurtherRun]:
        connections = self.bench.design.connections
        if not (connections and self.bench.build.simulator.compiles):
            return
        for fill in (1, 0):
            difference = f"with every unknown or undriven bit at {fill}"
            yield _FurtherRun(self.bench, PowerUp(fill), difference)
        if self._four_state:
            place = connections.declarations.floating_driver
            yield _FurtherRun(self._four_state, None, f"under Icarus, since {place} can drive Z")


def _simulators(*benches: Bench) -> str:
    """Name the simulators of these benches, with their versions."""
    tools = dict.fromkeys(bench.build.simulator.tool for bench in benches)
    return " and ".join(f"{tool.title} {tool.find().version}" for tool in tools)


def _shortened(settings: RunSettings) -> RunSettings:
    """The settings of a further run, which sends the first frames of the main one."""
    frames = settings.frames
    if frames is None or isinstance(frames, Length):
        frames = _FURTHER_FRAMES
    elif isinstance(frames, int):
        frames = min(frames, _FURTHER_FRAMES)
    elif isinstance(frames, np.ndarray | Pulses):
        frames = frames[:_FURTHER_FRAMES]
    return replace(settings, frames=frames, every_cycle=0, progress=no_progress)


@contextmanager
def _four_state_bench(bench: Bench) -> Iterator[Bench | None]:
    """The design under Icarus too, if it can drive Z and its own simulator has two states."""
    connections = bench.design.connections
    place = connections.declarations.floating_driver if connections else None
    if not (connections and place and bench.build.simulator.compiles):
        yield None
        return
    with ExitStack() as stack:
        try:
            if connections.declarations.interfaces:
                raise InputError("Icarus has no interface ports")
            icarus = Bench.of(bench.wiring.hardware, bench.design, "icarus")
            second = stack.enter_context(icarus)
        except (InputError, ToolError) as error:
            raise InputError(
                f"{place} can drive Z, which Verilator takes for 0, so the design needs a run "
                "under Icarus too. Drive a value there, or do without that run with "
                f"`two_state=True`. The run cannot be made: {error}"
            ) from None
        yield second
