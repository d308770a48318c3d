"""Hands the batches of a run to its simulators, and collects what comes of each."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack
from typing import NamedTuple

from hermite_model import FixedModel

from .checking.outcome import Outcome
from .checking.predictor import Predictor
from .checking.reference import Reference
from .players.recording import PortRecording
from .players.steps import job_of
from .players.wiring import Wiring
from .simulators.process import SimulatorProcess
from .stimulus.batch import Batch

_BATCHES_AHEAD = 3
"""Each main simulator has this many batches queued, so that it need not wait for Python."""
_TURNS_FOR_EACH_EXTRA = 23
"""One batch in this many goes to an extra simulator."""


class Dispatched(NamedTuple):
    """The outcome of a batch, with the number of the simulator that ran it."""

    simulator: int
    outcome: Outcome


class Dispatcher:
    """Runs the batches of one run, in several simulators at once.

    The main simulators, of which there are ``processes``, are numbered from 0 and take turns. The
    ``extras`` are numbered from -1 down, and get only a batch now and then. ``start`` makes a
    simulator from its number and the design's latency, which the first one measures for the others.
    """

    def __init__(
        self,
        wiring: Wiring,
        start: Callable[[int, int], SimulatorProcess],
        *,
        processes: int = 1,
        extras: int = 0,
        model: FixedModel | None = None,
    ) -> None:
        self._wiring = wiring
        self._start = start
        self._processes = processes
        self._extras = extras
        self._predictors = {
            number: Predictor(wiring.hardware, model) for number in range(-extras, processes)
        }
        self._simulators: dict[int, SimulatorProcess] = {}
        self._pending: deque[tuple[int, Reference]] = deque()
        """For each batch that is under way, its simulator's number and what it should give."""
        self._last: Outcome | None = None
        self._latency = 0

    def outcomes(self, batches: Iterable[Batch]) -> Generator[Dispatched, None, None]:
        """Yield each batch's outcome in order, up to the first that ends the run.

        An error in a design's ``final`` block comes as one more outcome. Closing the generator
        stops the simulators.
        """
        with ExitStack() as running:
            for turn, batch in enumerate(batches):
                number = self._simulator_for(turn)
                if number not in self._simulators:
                    simulator = self._start(number, self._latency)
                    self._simulators[number] = running.enter_context(simulator)
                self._submit(number, batch)
                # The first batch measures the latency, and a listener shapes the batches to come.
                must_wait = turn == 0 or batch.listener is not None
                yield from self._collect(leave=0 if must_wait else _BATCHES_AHEAD * self._processes)
                if self._has_ended:
                    return
            yield from self._collect(leave=0)
            if not self._has_ended:
                yield from self._final_faults()

    @property
    def _has_ended(self) -> bool:
        return self._last is not None and self._last.ends_run

    def _simulator_for(self, turn: int) -> int:
        rounds, place = divmod(turn, _TURNS_FOR_EACH_EXTRA)
        if self._extras and place == _TURNS_FOR_EACH_EXTRA - 1:
            return rounds % self._extras - self._extras
        return turn % self._processes

    def _submit(self, number: int, batch: Batch) -> None:
        reference = self._predictors[number].reference(batch)
        job = job_of(batch, self._wiring.ports, reference.due, reference.replies)
        self._simulators[number].submit(job)
        self._pending.append((number, reference))

    def _collect(self, leave: int) -> Iterator[Dispatched]:
        """Wait for the oldest batches, until only ``leave`` are under way or the run has ended."""
        while len(self._pending) > leave:
            number, reference = self._pending.popleft()
            outcome = Outcome(reference, self._simulators[number].collect())
            self._last = outcome
            yield Dispatched(number, outcome)
            if outcome.ends_run:
                return
            if not self._latency:
                self._latency = int(outcome.latencies[0])

    def _final_faults(self) -> Iterator[Dispatched]:
        """End each simulator, and yield an outcome for any that reports a fault as it does."""
        for number, simulator in self._simulators.items():
            if faults := simulator.finish():
                assert self._last
                recording = PortRecording(faults=faults)
                yield Dispatched(number, Outcome(self._last.reference, recording))
