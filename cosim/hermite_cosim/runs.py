"""Runs of a design in a simulator, against both models."""

import math
import tempfile
from collections import defaultdict, deque
from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.toolchain.folders import scratch_folder
from hermite_model import FixedModel, InputError, Pulses
from hermite_model.fixedpoint.formats import Reals
from hermite_model.results import Progress, no_progress

from .checking.outcome import Outcome
from .checking.report import Reach, Report, Tried
from .checking.scoreboard import Scoreboard
from .cores import checks_of
from .design.sources import Design
from .dispatcher import HISTORY_COPY, Dispatched, Dispatcher
from .players.top import with_top
from .players.wiring import Wiring
from .simulators import Instrumentation, simulator_for
from .simulators.base import Build, PowerUp
from .simulators.process import SimulatorProcess
from .simulators.verilator import COUNTS_FILE, write_code_coverage
from .simulators.workspace import mirror
from .stimulus.batch import Batch
from .stimulus.lengths import Length
from .stimulus.plan import plan_for
from .stimulus.streams.plan import StreamPlan

_FILLED_COPIES = {2: PowerUp(fill=1), 3: PowerUp(fill=0)}
"""By their numbers, the copies of a design that do not power up at random."""
_KEPT_BATCHES = 3
"""The last few batches of each copy are kept, since a fault seldom needs any before those."""
_SHARE_AFTER_A_MISMATCH = 0.03
"""A run of no set length goes on for this share of its frames after a fault. Under Verilator that
gives every cross another turn, and so puts a diagnosis to the test.
"""


@dataclass(frozen=True, kw_only=True)
class Excerpt:
    """Batches for one copy of a design, from its power-up on."""

    batches: Iterable[Batch]
    power_up: PowerUp
    latency: int = 0
    """The design's latency, by which some waits are scaled. With 0, the first frame measures it."""


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    """What one run of a design sends, and what it holds the design to."""

    frames: Reals | Pulses | Excerpt | Length | int | None = None
    """Real frames, a stream, a part of an earlier run, or else how many of our own: by their kind
    of run, by their count, or None for as many as suit the design.
    """
    seed: int = 0
    every_cycle: int = 0
    tolerance: Mapping[str, int] | None = None
    model: FixedModel | None = None
    fail_fast: bool = False
    """Whether to stop at the first fault. A run of no set length stops soon after it anyway."""
    power_up: PowerUp | None = None
    """The state of every copy at power-up. By default each has another."""
    longest_packet: int | None = None
    """What was measured of a store-and-forward FIFO that the port map does not mention."""
    traced_cycles: range | None = None
    """The cycles that Verilator records, if the design was built for waves."""
    progress: Progress = no_progress


@dataclass(frozen=True, kw_only=True)
class FirstFault:
    """Where a run first went wrong."""

    copy: int
    cycle: int
    outcome: Outcome
    row: int | None
    """The row of the first mismatch in that outcome's batch, if it has one."""
    recent: list[Batch]
    """The last batches of that copy, up to the one that went wrong."""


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
    simulator_name: str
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
        instrumentation = instrumentation or Instrumentation()
        sources = design.sources
        simulator = simulator_for(name, sources)
        if simulator.compiles and sources.top == "TOP":
            raise InputError("Verilator keeps the name TOP: rename it, or use `simulator='icarus'`")
        wiring = Wiring.of(hardware, design)
        # Between products, BLAS's threads would spin on the simulators' processors.
        with scratch_folder() as scratch, threadpool_limits(1):
            if simulator.hosts_player or sources.vhdl:
                sources = with_top(wiring, design, scratch, waves=instrumentation.waves)
            build = Build.of(simulator, sources, scratch, instrumentation)
            yield cls(wiring, design, name, build, scratch)

    def run(self, settings: RunSettings) -> "Run":
        """Send the stimulus, and judge what comes out."""
        run = Run(self, settings)
        for _ in run.outcomes():
            pass
        return run

    def with_reset_cycles(self, cycles: int) -> "Bench":
        """The same build, for runs in which the shortest reset has that length."""
        ports = replace(self.design.ports, reset_cycles=cycles)
        design = replace(self.design, ports=ports)
        return replace(self, design=design, wiring=replace(self.wiring, ports=ports))

    def play(self, batches: Iterable[Batch]) -> Iterator[Outcome]:
        """Run batches in one simulator. Yield their outcomes, up to the first that ends the run."""
        dispatcher = Dispatcher(self.wiring, lambda _, latency: self.start(PowerUp(), latency))
        return (dispatched.outcome for dispatched in dispatcher.outcomes(batches))

    def start(
        self, power_up: PowerUp, latency: int, traced_cycles: range | None = None
    ) -> SimulatorProcess:
        """Start one copy of the design, which has that latency."""
        return SimulatorProcess(
            self.build,
            self.design,
            self.wiring,
            folder=mirror(self.design.sources, self.scratch),
            jobs=Path(tempfile.mkdtemp(dir=self.scratch)),
            power_up=power_up,
            latency=latency,
            traced_cycles=traced_cycles,
        )

    @property
    def default_length(self) -> Length:
        """The length of a run whose frames are not counted."""
        compiles = self.build.simulator.compiles
        if self.design.sources.netlist:
            return Length.NETLIST if compiles else Length.SHORT_NETLIST
        if compiles:
            return checks_of(self.wiring.hardware).full_length
        return Length.EVERY_CROSS if self.design.sources.vhdl else Length.SHORT


class Run:
    """One run of a design. It takes place as its outcomes are drawn."""

    report: Report
    """What the run showed, once it is over."""

    def __init__(self, bench: Bench, settings: RunSettings) -> None:
        hardware, ports = bench.wiring.hardware, bench.design.ports
        if settings.longest_packet:
            ports = replace(ports, longest_packet=settings.longest_packet)
        model = settings.model or FixedModel(hardware.config)
        self.bench = bench
        self.ports = ports
        self.settings = settings
        self.first_fault: FirstFault | None = None
        self._frames = bench.default_length if settings.frames is None else settings.frames
        self._excerpt = self._frames if isinstance(self._frames, Excerpt) else None
        self._history_frames = 0
        is_input = isinstance(self._frames, np.ndarray | Pulses)
        self._scoreboard = Scoreboard(
            hardware, ports, settings.tolerance, model, counts_every_frame=is_input
        )
        self._plan = plan_for(
            hardware,
            ports,
            settings.seed,
            slack=self._scoreboard.slack,
            datapath=model.datapath,
            can_trace=bench.build.simulator.compiles,
        )
        self._dispatcher = Dispatcher(
            bench.wiring,
            self._start,
            model=model,
            spreads=not self._excerpt,
            latency=self._excerpt.latency if self._excerpt else 0,
        )

    @property
    def cycles(self) -> int:
        """The cycles that it simulated, in all copies."""
        return sum(self._dispatcher.cycles.values())

    @property
    def latency(self) -> int:
        """The design's latency, as the players scale their waits by it."""
        return self._dispatcher.latency

    @property
    def failed_at_once(self) -> bool:
        """Whether the very first batch went wrong."""
        fault = self.first_fault
        return fault is not None and fault.copy == HISTORY_COPY and len(fault.recent) == 1

    def outcomes(self) -> Generator[Dispatched, None, None]:
        """Make the run, and yield each batch's outcome once it is judged."""
        scoreboard, plan = self._scoreboard, self._plan
        recent: dict[int, deque[Batch]] = defaultdict(partial(deque, maxlen=_KEPT_BATCHES))
        enough_frames = math.inf
        with closing(self._dispatcher.outcomes(self._batches())) as outcomes:
            for copy, outcome in outcomes:
                seen = scoreboard.judge(outcome)
                recent[copy].append(outcome.sent)
                if copy == HISTORY_COPY and outcome.outputs:
                    self._history_frames += int(outcome.whole.sum())
                if scoreboard.failed and not self.first_fault:
                    self.first_fault = self._fault(copy, outcome, list(recent[copy]))
                    enough_frames = scoreboard.frames + self._frames_after_a_fault()
                yield Dispatched(copy, outcome)
                if outcome.ends_run or scoreboard.frames >= enough_frames:
                    break
                if seen and outcome.sent.listener:
                    outcome.sent.listener(seen)
                self.settings.progress(scoreboard.frames, max(plan.total, scoreboard.frames))
        self.report = scoreboard.report(self._reach())

    def excerpt(self, copy: int, batches: Iterable[Batch]) -> Excerpt:
        """Some batches, for a design that starts as that copy did."""
        return Excerpt(batches=batches, power_up=self._power_up(copy), latency=self.latency)

    def write_code_coverage(self, target: Path) -> dict[str, list[int]] | None:
        """Write the run's code coverage as LCOV, and return each file's unreached lines."""
        counts = [each.jobs / COUNTS_FILE for each in self._dispatcher.simulators.values()]
        counts = [path for path in counts if path.exists()]
        return write_code_coverage(counts, self.bench.scratch, target) if counts else None

    def _start(self, copy: int, latency: int) -> SimulatorProcess:
        return self.bench.start(self._power_up(copy), latency, self.settings.traced_cycles)

    def _power_up(self, copy: int) -> PowerUp:
        if self.bench.design.sources.converted:
            # The conversion drops the first values that VHDL's types imply, and most are zeros.
            return PowerUp(fill=0)
        if self._excerpt:
            return self._excerpt.power_up
        return self.settings.power_up or _FILLED_COPIES.get(copy, PowerUp(seed=copy + 1))

    def _batches(self) -> Iterable[Batch]:
        frames = self._frames
        if isinstance(frames, Excerpt):
            return frames.batches
        if isinstance(frames, Length | int):
            return self._plan.own(frames, self.settings.every_cycle)
        if not len(frames):
            raise InputError("there are no frames")
        return self._plan.given(frames)

    def _fault(self, copy: int, outcome: Outcome, recent: list[Batch]) -> FirstFault:
        mismatch = self._scoreboard.first_mismatch
        cycle = outcome.hang_cycle if outcome.recording.hung else outcome.last_cycle
        if mismatch:
            cycle = mismatch.cycle
        return FirstFault(
            copy=copy,
            cycle=cycle or self._dispatcher.cycles[copy],
            outcome=outcome,
            row=self._scoreboard.first_wrong_row,
            recent=recent,
        )

    def _frames_after_a_fault(self) -> float:
        """How many more frames the run compares once something has gone wrong."""
        if self.settings.fail_fast:
            return 0
        if isinstance(self._frames, Length):
            return _SHARE_AFTER_A_MISMATCH * self._plan.total
        return math.inf

    def _reach(self) -> Reach:
        """How far the stimulus of the finished run went."""
        plan, ports = self._plan, self.ports
        length = self._frames if isinstance(self._frames, Length) else None
        reach = Reach(
            frames_due=None if self._excerpt else plan.total,
            unreached="the stimulus did not reach it" if length else Reach.unreached,
            crosses=[Tried(cross.name, cross.size, cross.tried) for cross in plan.crosses],
            short_run=length in (Length.SHORT, Length.SHORT_NETLIST),
            clocks=None if self._excerpt else plan.clocking,
        )
        if isinstance(plan, StreamPlan):
            return replace(
                reach, frames_without_reset=None if self._excerpt else plan.longest_stream
            )
        return replace(
            reach,
            phases_tried=plan.phases_tried,
            timing_events=plan.events,
            rare_cycles=plan.rare_cycles,
            frames_without_reset=None if self._excerpt else self._history_frames,
            back_to_back=ports.overlaps or bool(ports.addressing),
            longest_packet=ports.longest_packet,
        )
