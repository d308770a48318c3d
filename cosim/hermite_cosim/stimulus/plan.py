"""What a run sends: a batch that times the design, and then the crosses in turn.

The batches depend on the seed and on the design alone, so a short run sends the first frames of a
long one.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from hermite_hdl.cores.hardware import Hardware
from hermite_model import Pulses
from hermite_model.datapath import EXACT, Datapath
from hermite_model.fixedpoint.formats import Reals
from hermite_model.frames import Frames

from ..cores import checks_of
from ..design.ports import PortMap
from .aiming import MOST_RARE_CYCLES, RareCycleAim
from .batch import Batch, Observation
from .clocks import Clocking, ClockRates
from .cross import ControlTraffic, Cross
from .lengths import (
    FLAGGED_FRAMES,
    HISTORY_FRAMES,
    SHORT_RUN_FRAMES,
    SOAK_HISTORY_FRAMES,
    SOAK_SPARE_FRAMES,
    Length,
)
from .packets import close_packets
from .protocol import flagged_frames, framing_crosses, random_mixture
from .rare_cycles import RareCycles
from .source import Timing
from .streams.plan import StreamPlan
from .timing import Event, TimeCrosses
from .traffic import under_traffic, with_junk, with_loading
from .values.adaptive import adaptive_edges
from .values.crosses import ValueCrosses
from .values.frames import ordinary, real_batch

TIMED_FRAMES = 6
"""Every run starts with this many frames, back to back and never stalled, to time the design."""

_FIRST_TURN_FRAMES = 3
"""The frames in a cross's first batch, for each unit of its weight."""
_LATER_TURN_FRAMES = 32
_MOST_DOUBLINGS = 10
_BATCH_SAMPLES = 1 << 16
_MAX_BATCH_FRAMES = 1024


@dataclass
class _Share:
    """A group of crosses that sends so many frames, side by side with other groups."""

    batches: Iterator[Batch]
    frames: int
    sent: int = 0


class StimulusPlan:
    """The stimulus for one design.

    ``slack`` is the LSBs by which it may be off its datapath. ``can_trace`` says that its simulator
    can record what changes inside it.
    """

    def __init__(
        self,
        hardware: Hardware,
        ports: PortMap,
        seed: int,
        slack: int = 0,
        datapath: Datapath = EXACT,
        *,
        can_trace: bool = False,
    ) -> None:
        self._config = hardware.config
        self._slack = slack
        self._core = checks_of(hardware)
        self._source = self._core.source(hardware, ports, seed, datapath)
        self._rng = self._source.rng
        self._control = self._core.control_traffic() if ports.control else ControlTraffic()
        self._batch_frames = min(max(_BATCH_SAMPLES // self._config.length, 1), _MAX_BATCH_FRAMES)
        self._can_trace = can_trace
        self._rates = ClockRates(ports)
        self._sent = 0
        self._limit = math.inf
        """The count of frames at which the run is cut off."""
        self._history: list[Cross] = []
        """The crosses that go to the copy of the design that is never reset."""
        self._phase_crosses: list[Cross] = []
        self._rare_crosses: list[Cross] = []
        self._rare_cycles: RareCycles | None = None
        self._is_first_batch = True
        self.total = 0
        """The whole frames in the run. Unless they are counted, it is an estimate until the end."""
        self.crosses: list[Cross] = []
        """The crosses of the first pass, each of which knows how much of it was tried."""
        self.events: list[str] = []
        """The events that the sweeps of the timing move, in words."""
        self.timing: Timing | None = None
        """The design's timing. Set it beforehand if the design cannot be run to measure it."""

    @property
    def phases_tried(self) -> float | None:
        """The share of all the timing phases that their own crosses have sent."""
        phases = sum(cross.size for cross in self._phase_crosses)
        return sum(cross.tried for cross in self._phase_crosses) / phases if phases else None

    @property
    def clocking(self) -> Clocking:
        """How the design's clocks have run so far."""
        return self._rates.clocking

    @property
    def rare_cycles(self) -> RareCycles | None:
        """The rare cycles of the design, once every sweep has met them."""
        return None if _frames_in(self._rare_crosses) else self._rare_cycles

    def given(self, frames: Reals | Pulses) -> Iterator[Batch]:
        """The caller's frames, in order. After the timed ones they go under idles and stalls."""
        assert not isinstance(frames, Pulses)
        self.total = len(frames)
        start = 0
        size = TIMED_FRAMES
        while start < len(frames):
            some = Frames.of(frames[start : start + size], self._config.length)
            batch = real_batch(self._config, "from the input", some)
            if start == TIMED_FRAMES:
                batch.accesses[0] = tuple(self._control.among_given)
            batch = self._as_timed_burst(batch) if start == 0 else under_traffic(batch, self._rng)
            batch.in_history = True
            yield self._ready_to_send(batch)
            start += size
            size = min(4 * size, self._batch_frames)

    def own(self, frames: int | Length, every_cycle: int = 0) -> Iterator[Batch]:
        """Our own frames: all the crosses in turn, and again with new values once they are done.

        ``every_cycle`` first adds a reset and an arrival in each of that many cycles.
        """
        timed = self._as_timed_burst(ordinary(self._config, TIMED_FRAMES, self._rng))
        opening = Batch.joined([timed, self._source.latency_frames()])
        if isinstance(frames, int) and frames <= len(opening):
            yield self._ready_to_send(opening.first(frames))
            return
        if self.timing is None:
            opening.listener = lambda seen: self._measure_timing(opening, seen)
        opening.in_history = True
        yield self._ready_to_send(opening)

        assert self.timing
        times = TimeCrosses(self._source, self.timing)
        self.events = [event for event in Event if any(s.event is event for s in times.sweeps)]
        extra = list(times.every_cycle(every_cycle))
        if isinstance(frames, int) or not frames.is_whole:
            count = frames if isinstance(frames, int) else frames.frames(self.timing)
            self._limit = self.total = count + _frames_in(extra)
        yield from self._in_turn(extra, self._batch_frames)
        yield from self._passes(times, frames)
        if self._limit == math.inf:
            self.total = self._sent

    def _passes(self, times: TimeCrosses, length: int | Length) -> Iterator[Batch]:
        """A full run, then what a soak adds, and then further passes, until the run ends."""
        assert self.timing
        spare = self._core.full_length.frames(self.timing)
        values = list(self._core.value_crosses(ValueCrosses(self._source)))
        flagged = flagged_frames(self._source, max(FLAGGED_FRAMES, spare // 4))
        for_history = [*(cross for cross in values if cross.essential), flagged]
        self._phase_crosses = list(times.phase_crosses())
        self.crosses = self._directed_crosses(values, times, self._phase_crosses)
        random_frames = self._random_frames(self.crosses, spare)
        self._expect(_frames_in(for_history) + spare)

        # These are the frames of a short run, which has no time for the crosses that follow. They
        # all go to one copy of the design, so that it has as long a past as so few can give.
        yield from self._in_turn(
            [*self.crosses, random_frames], _FIRST_TURN_FRAMES, enough=SHORT_RUN_FRAMES
        )
        self._history = for_history
        history = self._more_history(HISTORY_FRAMES - _frames_in(for_history))
        if self._can_trace and self._sent < self._limit:
            yield from self._aim_at_rare_cycles(times)
        self.crosses += [flagged, times.longest_pauses(), *self._rare_crosses]
        if length is Length.EVERY_CROSS:
            yield from self._side_by_side([*self.crosses, history], spare=math.inf)
            return
        yield from self._side_by_side([*self.crosses, random_frames, history], spare)
        if length in (Length.FULL, Length.PRIOR):
            return

        history = self._more_history(SOAK_HISTORY_FRAMES - HISTORY_FRAMES)
        yield from self._side_by_side([*self.crosses, random_frames, history], SOAK_SPARE_FRAMES)
        while length is not Length.SOAK and self._sent < self._limit:
            values = list(self._core.value_crosses(ValueCrosses(self._source)))
            crosses = self._directed_crosses(values, times, list(times.phase_crosses()))
            crosses.append(self._random_frames(crosses, spare))
            yield from self._in_turn(crosses, self._batch_frames)

    def _directed_crosses(
        self, values: list[Cross], times: TimeCrosses, phases: list[Cross]
    ) -> list[Cross]:
        """Add the other crosses to those of values and of phases, and put the heaviest first."""
        source = self._source
        crosses = [
            *values,
            *framing_crosses(source),
            *phases,
            *times.other_crosses(),
            *self._control.crosses(source),
        ]
        crosses.sort(key=lambda cross: -cross.weight)
        if self._slack:
            adaptive = adaptive_edges(
                source.model, self._rng, self._slack, thresholds=source.has_threshold
            )
            crosses.insert(0, adaptive)
        return crosses

    def _random_frames(self, crosses: list[Cross], spare: int) -> Cross:
        """The random frames that fill the ``spare`` ones, and at least an eighth of those."""
        assert self.timing
        directed = _frames_in([cross for cross in crosses if not cross.essential])
        frames = max(spare - directed, spare // 8)
        return random_mixture(self._source, self._control, self.timing, frames)

    def _more_history(self, frames: int) -> Cross:
        """Random frames with no reset, which make the history longer by that many."""
        assert self.timing
        cross = random_mixture(
            self._source, self._control, self.timing, max(frames, 0), with_resets=False
        )
        self._history.append(cross)
        return cross

    def _aim_at_rare_cycles(self, times: TimeCrosses) -> Iterator[Batch]:
        """Trace the design, and make the crosses of its rare cycles."""
        aim = RareCycleAim(self._source, times)
        batch = aim.traced_batch()
        frames_left = self._limit - self._sent
        if len(batch) > frames_left:
            yield self._ready_to_send(batch.first(int(frames_left)), is_timed=True)
            return
        yield self._ready_to_send(batch, is_timed=True)
        self._rare_crosses = list(aim.crosses())
        self._rare_cycles = RareCycles(aim.rare_cycles, min(aim.rare_cycles, MOST_RARE_CYCLES))

    def _side_by_side(self, crosses: list[Cross], spare: float) -> Iterator[Batch]:
        """Finish the essential crosses, and send about ``spare`` frames of the others.

        The history, the other essential crosses and the rest keep pace, so that the copies of the
        design that they go to all have work until the end.
        """
        history = [cross for cross in crosses if cross in self._history]
        essential = [cross for cross in crosses if cross.essential and cross not in history]
        others = [cross for cross in crosses if not cross.essential]
        shares = []
        for group, most in ((history, math.inf), (essential, math.inf), (others, spare)):
            if frames := int(min(_frames_in(group), most)):
                shares.append(_Share(self._in_turn(group, _LATER_TURN_FRAMES, frames), frames))
        self._expect(sum(share.frames for share in shares))
        while shares:
            share = min(shares, key=lambda each: each.sent / each.frames)
            batch = next(share.batches, None)
            if batch is None:
                shares.remove(share)
            else:
                share.sent += int(batch.whole.sum())
                yield batch

    def _in_turn(
        self, crosses: list[Cross], first_turn_frames: int, enough: float = math.inf
    ) -> Iterator[Batch]:
        """Take a batch from each cross in turn, until all are finished or ``enough`` frames are.

        The turns start short, so that even a short run meets every cross, and then double.
        """
        sent = 0
        for turn in count():
            unfinished = [cross for cross in crosses if cross.frames_left]
            if not unfinished:
                return
            heaviest = max(max(cross.weight for cross in unfinished), 1)
            doubled = first_turn_frames << min(turn, _MOST_DOUBLINGS)
            frames = min(doubled, self._batch_frames / heaviest)
            for cross in unfinished:
                if sent >= enough or self._sent >= self._limit:
                    return
                batch = cross.take(frames * cross.weight, most=self._limit - self._sent)
                batch.in_history = cross in self._history
                sent += int(batch.whole.sum())
                is_timed = cross in self._phase_crosses or cross in self._rare_crosses
                yield self._ready_to_send(batch, is_timed=is_timed)

    def _expect(self, frames: int) -> None:
        """Revise the estimate of a run that has about so many more frames to send."""
        if self._limit == math.inf:
            self.total = self._sent + frames

    def _measure_timing(self, opening: Batch, seen: Observation) -> None:
        left = seen.left[0][:, 0]
        latencies = np.maximum(left - seen.accepted[:, -1], 1)
        # These rows found the design idle.
        alone = np.array([0, *range(TIMED_FRAMES, len(opening))])
        slowest_row = alone[latencies[alone].argmax()]
        slowest = None
        if np.ptp(latencies[alone]):
            rows = slice(slowest_row, slowest_row + 1)
            slowest = Batch.of(self._config, "", opening.samples[rows], opening.missing[rows])
        self.timing = Timing(
            interval=max(int(np.diff(left[:TIMED_FRAMES]).max()), 1),
            latency=int(latencies[slowest_row]),
            first_latency=int(latencies[0]),
            slowest=slowest,
        )

    def _as_timed_burst(self, batch: Batch) -> Batch:
        """Make a batch the run's first burst, which follows the opening accesses."""
        batch.ends_burst[-1] = True
        batch.accesses[0] = tuple(self._control.opening)
        return batch

    def _ready_to_send(self, batch: Batch, *, is_timed: bool = False) -> Batch:
        """Add what every batch has: an end, its accesses, its loading, and junk in its gaps.

        A batch that ``is_timed`` against the design's passage keeps the clocks' first rates.
        """
        batch.ends_burst[-1] = True
        self._rates.set_rates(batch, steady=is_timed or self._is_first_batch)
        close_packets(batch, self._source.ports)
        batch.accesses[0] = (*self._control.each_batch, *batch.accesses[0])
        if addressing := self._source.ports.addressing:
            with_loading(batch, addressing, self._rng, is_timed=self._is_first_batch)
        self._is_first_batch = False
        self._sent += int(batch.whole.sum())
        self.total = max(self.total, self._sent)
        return with_junk(self._config, batch, self._rng)


def plan_for(
    hardware: Hardware,
    ports: PortMap,
    seed: int,
    *,
    slack: int = 0,
    datapath: Datapath = EXACT,
    can_trace: bool = False,
) -> StimulusPlan | StreamPlan:
    """The plan of frames for a design, or that of streams if it has a front end."""
    if hardware.has_front_end:
        return StreamPlan(hardware, ports, seed)
    return StimulusPlan(hardware, ports, seed, slack, datapath, can_trace=can_trace)


def _frames_in(crosses: list[Cross]) -> int:
    """The whole frames that these crosses have yet to send."""
    return sum(cross.frames_left for cross in crosses)
