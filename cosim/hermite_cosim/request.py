"""The checked arguments of a job that simulates a design."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hermite_hdl.cores.hardware import CoreOptions
from hermite_hdl.cost.families import FAMILIES, Family, family_named
from hermite_model import FixedModel, InputError
from hermite_model.arguments import AnyPath, take, whole_argument
from hermite_model.config.sources import ConfigSource, given_keys
from hermite_model.files.outputs import check_outputs, is_written
from hermite_model.inputs import Reading
from hermite_model.limits import MAX_RUN_FRAMES, MAX_SEED, MAX_SWEPT_CYCLES
from hermite_model.results import Progress, no_progress

from .checking.report import Report
from .checking.verdict import Gates, Verdict
from .design.netlist import netlist_design
from .design.options import DesignOptions
from .design.sources import Design
from .runs import Bench
from .simulators import Instrumentation, simulator_named
from .unknown_values import first_frames, four_state_bench, further_runs


@dataclass(frozen=True)
class RunOptions:
    """How long a run is, which simulator makes it, and what it records."""

    frames: int | None = None
    seed: int = 0
    every_cycle: int = 0
    simulator: str | None = None
    waves: bool = False
    soak: bool = False
    code_coverage: AnyPath | None = None
    progress: Progress | None = None
    two_state: bool = False

    def __post_init__(self) -> None:
        if self.frames is not None:
            vars(self)["frames"] = whole_argument("frames", self.frames, 1, MAX_RUN_FRAMES)
        vars(self).update(
            seed=whole_argument("seed", self.seed, 0, MAX_SEED),
            every_cycle=whole_argument("every_cycle", self.every_cycle, 0, MAX_SWEPT_CYCLES),
        )


class Request:
    """A design with its configuration, its frames and its gates, from a caller's keywords.

    ``outputs`` are further files that the job writes. With ``netlist``, the design is our core as
    synthesized for the family of that name.
    """

    def __init__(
        self,
        config: ConfigSource,
        source: Any,
        run: RunOptions,
        options: dict[str, Any],
        *,
        outputs: list[Path] | None = None,
        netlist: str | None = None,
    ) -> None:
        self.own, self.run, self._gates = take(DesignOptions, options), run, take(Gates, options)
        core, reading = take(CoreOptions, options), take(Reading, options)
        self._four_state: Bench | None = None
        self._family = None if netlist is None else self._netlist_family(netlist)
        self._simulator = run.simulator or ("ghdl" if self.own.vhdl else "verilator")
        for name in ("soak", "code_coverage"):
            if getattr(run, name) and self._simulator != "verilator":
                raise InputError(f"`{name}` runs under Verilator only")
        if run.every_cycle and (source is not None or run.frames):
            raise InputError(
                "`every_cycle` adds to our own frames, so leave out `input` and `frames`"
            )
        self._coverage = None if run.code_coverage is None else Path(run.code_coverage)
        check_outputs(self._coverage, *(outputs or ()))
        settings, self.sent = reading.stimulus(source, given_keys(config, **options), run.frames)
        self.hardware = core.hardware(settings)
        if source is not None:
            self._gates = self._gates.for_input(self.hardware)

    @contextmanager
    def bench(self) -> Iterator[Bench]:
        """Build the design, for as long as the block lasts."""
        simulator_named(self._simulator, vhdl=self.own.vhdl).tool.find()
        probes = Instrumentation(self.run.waves, self._coverage is not None)
        with (
            self._design() as design,
            Bench.of(self.hardware, design, self._simulator, probes) as bench,
            nullcontext() if self.run.two_state else four_state_bench(bench) as self._four_state,
        ):
            yield bench

    def verify(self, bench: Bench, frames: Any, **options: Any) -> Report:
        """Make one run, and any that look for an X or a Z. Write the waves and the coverage."""
        run = self.run
        options = {"seed": run.seed, "every_cycle": run.every_cycle, "soak": run.soak} | options
        options["progress"] = run.progress or no_progress
        report = bench.record(frames, self._waves(bench), self._coverage, **options)
        if not report.passed:
            return report
        options |= {"every_cycle": 0, "soak": False, "progress": no_progress}
        for further in further_runs(bench, self._four_state):
            options["start"] = further.start
            failed = further.bench.verify(first_frames(frames), **options)
            if not failed.passed:
                if waves := self._waves(bench):
                    further.bench.record(first_frames(frames), waves, None, **options)
                note = f"this came in a further run {further.difference}"
                return replace(failed, failures=[*failed.failures, note])
        return report

    def verdict(self, bench: Bench, report: Report, model: FixedModel, seed: int) -> Verdict:
        """Apply the gates to a run's report."""
        tool, waves = bench.build.simulator.tool, self._waves(bench)
        verdict = Verdict.of(
            *(report, bench.design.sources.top, self.hardware, model, self._gates),
            simulator=f"{tool.title} {tool.find().version}",
            seed=seed,
            waves=str(waves) if waves and is_written(waves) else None,
        )
        return replace(verdict, netlist=bench.design.sources.netlist)

    def _netlist_family(self, name: object) -> Family:
        if not isinstance(name, str):
            raise InputError(f"`netlist` takes the name of a family: {', '.join(FAMILIES)}")
        for option in self.own.given:
            raise InputError(f"`netlist` synthesizes our own core, so leave out `{option}`")
        if self.run.code_coverage is not None:
            raise InputError("`code_coverage` counts lines of RTL, and `netlist` simulates none")
        return family_named(name)

    def _design(self) -> AbstractContextManager[Design]:
        if self._family:
            return netlist_design(self.hardware, self._family)
        return self.own.design(self.hardware, self._simulator)

    def _waves(self, bench: Bench) -> Path | None:
        return Path(f"{bench.design.sources.top}.fst") if self.run.waves else None
