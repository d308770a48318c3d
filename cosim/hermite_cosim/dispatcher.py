"""Hands the batches of a run to its copies of the design, and collects what comes of each."""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple

from hermite_model import FixedModel

from .checking.lost_pulses import stream_outcome
from .checking.outcome import Outcome
from .checking.predictor import Predictor
from .checking.reference import Reference
from .players.lists import expected_slots
from .players.recording import PortRecording
from .players.steps import job_of
from .players.wiring import Wiring
from .simulators.process import SimulatorProcess
from .stimulus.batch import Batch

HISTORY_COPY = 0
"""The number of the copy that is never reset."""
MAX_COPIES = 10
"""More would only wait for this process, which makes and judges all of their stimulus."""

_BATCHES_AHEAD = 2
"""So many batches are queued for each copy, so that it need not wait for Python."""
_WORK_FOR_A_COPY = 3_000_000
"""The count of further copies is the root of the work so far, in these units. So a long run has
many, and starting them takes a small part of any run's time.
"""
_WORK_FOR_A_FRAME = 500
"""Work is counted in cycles, and each frame adds this many."""


class Dispatched(NamedTuple):
    """The outcome of a batch, with the number of the copy that ran it."""

    copy: int
    outcome: Outcome


class Dispatcher:
    """Runs the batches of one run, in several copies of the design at once.

    Each copy is a simulator, which ``start`` makes from its number and the design's latency. With
    ``spreads``, the batches of the history go to copy 0, and the other copies take turns on the
    rest. Which copy gets which depends on the run and not on the machine, and so does the verdict.
    """

    def __init__(
        self,
        wiring: Wiring,
        start: Callable[[int, int], SimulatorProcess],
        *,
        model: FixedModel | None = None,
        spreads: bool = False,
        latency: int = 0,
    ) -> None:
        self._wiring = wiring
        self._start = start
        self._model = model
        self._spreads = spreads
        self._predictors: dict[int, Predictor] = {}
        self._pending: deque[tuple[int, Reference]] = deque()
        """For each batch that is under way, its copy's number and what it should give."""
        self._last: Outcome | None = None
        self._last_turn = HISTORY_COPY
        self._frames = 0
        self.cycles: dict[int, int] = {}
        """The cycle that each copy had reached in its last batch that was collected."""
        self.simulators: dict[int, SimulatorProcess] = {}
        self.latency = latency
        """The design's latency. Unless it is given, the first batch measures it."""

    def outcomes(self, batches: Iterable[Batch]) -> Generator[Dispatched, None, None]:
        """Yield each batch's outcome in order, up to the first that ends the run.

        An error in a design's ``final`` block comes as one more outcome. Closing the generator
        stops the simulators.
        """
        with ExitStack() as running:
            for batch in batches:
                copy = self._copy_for(batch)
                if copy not in self.simulators:
                    self.simulators[copy] = running.enter_context(self._start(copy, self.latency))
                    self._predictors[copy] = Predictor(self._wiring.hardware, self._model)
                self._submit(copy, batch)
                # The other copies need the latency, and a listener shapes the batches to come.
                must_wait = not self.latency or batch.listener is not None
                ahead = _BATCHES_AHEAD * (len(self.simulators) + 1)
                yield from self._collect(leave=0 if must_wait else ahead)
                if self._has_ended:
                    return
            yield from self._collect(leave=0)
            if not self._has_ended:
                yield from self._final_faults()

    @property
    def _has_ended(self) -> bool:
        return self._last is not None and self._last.ends_run

    def _copy_for(self, batch: Batch) -> int:
        if batch.in_history or not (self._spreads and self.simulators):
            return HISTORY_COPY
        work = sum(self.cycles.values()) + _WORK_FOR_A_FRAME * self._frames
        in_turn = min(1 + math.isqrt(work // _WORK_FOR_A_COPY), MAX_COPIES - 1)
        self._last_turn = self._last_turn % in_turn + 1
        return self._last_turn

    def _submit(self, copy: int, batch: Batch) -> None:
        reference = self._predictors[copy].reference(batch)
        job = job_of(batch, self._wiring.ports, reference.due, reference.replies)
        simulator = self.simulators[copy]
        if simulator.records_waves:
            expected = [
                expected_slots(self._wiring, name, reference.words[name], reference.due[name])
                for name in self._wiring.ports.outputs
            ]
            job = replace(job, expected=expected)
        simulator.submit(job)
        self._pending.append((copy, reference))

    def _collect(self, leave: int) -> Iterator[Dispatched]:
        """Wait for the oldest batches, until only ``leave`` are under way or the run has ended."""
        while len(self._pending) > leave:
            copy, reference = self._pending.popleft()
            recording = self.simulators[copy].collect()
            if reference.batch.stream:
                outcome = stream_outcome(self._predictors[copy], reference, recording)
            else:
                outcome = Outcome(reference, recording)
            self._last = outcome
            self._frames += len(outcome.batch)
            self.cycles[copy] = outcome.last_cycle or self.cycles.get(copy, 0)
            yield Dispatched(copy, outcome)
            if outcome.ends_run:
                return
            if not self.latency:
                self.latency = max(int(outcome.latencies[0]), 1)

    def _final_faults(self) -> Iterator[Dispatched]:
        """End each simulator, and yield an outcome for any that reports a fault as it does."""
        for copy, simulator in self.simulators.items():
            if faults := simulator.finish():
                assert self._last
                recording = PortRecording(faults=faults)
                yield Dispatched(copy, Outcome(self._last.reference, recording))
