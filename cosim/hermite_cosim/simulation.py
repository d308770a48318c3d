"""A job that simulates a design: its build, its runs and its verdict.

A passing run under Verilator may not have shown an X or a Z, so further short runs look for those.
"""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Self

from hermite_hdl.fpga.families import family_named
from hermite_model import FixedModel, InputError, ToolError
from hermite_model.files.outputs import check_outputs, is_written
from hermite_model.results import Progress, no_progress

from .checking.report import Failure, FailureKind, Report
from .checking.verdict import Verdict
from .design.netlist import netlist_design
from .design.sources import Design
from .options import SimulationOptions
from .runs import Bench, RunSettings
from .simulators import Instrumentation, simulator_named
from .simulators.verilator import OTHER_STARTS

_FURTHER_FRAMES = 300
"""Enough frames to meet every cross."""


@dataclass(frozen=True)
class Simulated:
    """What the runs of one job showed."""

    settings: RunSettings
    report: Report
    """The report of the first run, unless a further one failed."""
    unreached_lines: dict[str, list[int]] | None = None
    further_run: str | None = None
    """What set the further run apart, if the report is of one."""


class _FurtherRun(NamedTuple):
    """A short run that a user's design must pass too."""

    bench: Bench
    start: str | None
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
        for name in ("soak", "code_coverage"):
            if getattr(run, name) and self._simulator != "verilator":
                raise InputError(f"`{name}` runs under Verilator only")
        self._coverage = None if run.code_coverage is None else Path(run.code_coverage)
        check_outputs(self._coverage)

        config, frames = options.reading.stimulus(run.input, options.settings.given(), run.frames)
        self.hardware = options.core.hardware_for_job(config)
        self.settings = RunSettings(
            frames=frames,
            seed=run.seed,
            every_cycle=run.every_cycle,
            tolerance=options.gates.tolerance,
            soak=run.soak,
            progress=progress or no_progress,
        )
        self._four_state: Bench | None = None

    def __enter__(self) -> Self:
        simulator_named(self._simulator, vhdl=self._options.design.vhdl).tool.find()
        instrumentation = Instrumentation(
            waves=self._options.run.waves, code_coverage=self._coverage is not None
        )
        with ExitStack() as stack:
            design = stack.enter_context(self._design())
            self.bench = stack.enter_context(
                Bench.of(self.hardware, design, self._simulator, instrumentation)
            )
            if not self._options.run.two_state:
                self._four_state = stack.enter_context(_four_state_bench(self.bench))
            self._builds = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._builds.close()

    def simulate(self, settings: RunSettings) -> Simulated:
        """Make one run, and any that look for an X or a Z. Write the waves and the coverage."""
        run = self.bench.run(settings)
        unreached = self.bench.write_code_coverage(run, self._coverage) if self._coverage else None
        if self._waves:
            self.bench.write_waves(run, self._waves)
        if run.report.passed:
            short = _shortened(settings)
            for bench, start, difference in self._further_runs():
                further = bench.run(replace(short, start=start))
                if not further.report.passed:
                    if self._waves:
                        bench.write_waves(further, self._waves)
                    return Simulated(settings, further.report, further_run=difference)
        return Simulated(settings, run.report, unreached)

    def verdict(
        self,
        simulated: Simulated,
        *,
        datapath_diagnosis: str | None = None,
        hints: Sequence[str] = (),
        replay: str | None = None,
    ) -> Verdict:
        """Apply the gates to what was simulated."""
        gates = self._options.gates
        sources = self.bench.design.sources
        if self._options.run.input is not None:
            gates = gates.for_input(self.hardware)
        if simulated.further_run:
            hints = [f"this came in a further run {simulated.further_run}", *hints]
        tool = self.bench.build.simulator.tool
        return Verdict(
            report=simulated.report,
            name=sources.top,
            hardware=self.hardware,
            model=simulated.settings.model or FixedModel(self.hardware.config),
            gates=list(gates.applied(simulated.report)),
            simulator=f"{tool.title} {tool.find().version}",
            seed=simulated.settings.seed,
            waves=str(self._waves) if self._waves and is_written(self._waves) else None,
            replay=replay,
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
        if any(failure.kind is FailureKind.HANG for failure in failures):
            cycles = design.timeout_cycles
            yield f"it stood still for {cycles:,} cycles; if it is that slow, raise `timeout`"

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
        for value, start in OTHER_STARTS.items():
            yield _FurtherRun(self.bench, start, f"with every unknown or undriven bit at {value}")
        if self._four_state:
            place = connections.declarations.floating_driver
            yield _FurtherRun(self._four_state, None, f"under Icarus, since {place} can drive Z")


def _shortened(settings: RunSettings) -> RunSettings:
    """The settings of a further run, which sends the first frames of the main one."""
    frames = settings.frames
    if frames is None:
        frames = _FURTHER_FRAMES
    elif isinstance(frames, int):
        frames = min(frames, _FURTHER_FRAMES)
    else:
        frames = frames[:_FURTHER_FRAMES]
    return replace(settings, frames=frames, every_cycle=0, soak=False, progress=no_progress)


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
            icarus = Bench.of(
                bench.wiring.hardware, bench.design, "icarus", bench.build.instrumentation
            )
            second = stack.enter_context(icarus)
        except (InputError, ToolError) as error:
            raise InputError(
                f"{place} can drive Z, which Verilator takes for 0, so the design needs a run "
                "under Icarus too. Drive a value there, or do without that run with "
                f"`two_state=True`. The run cannot be made: {error}"
            ) from None
        yield second
