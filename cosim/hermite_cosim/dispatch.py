"""Hands batches to simulators in turn, and collects their outcomes in that order."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import ExitStack
from itertools import chain

from hermite_model import FixedModel

from .checking.outcome import Outcome
from .checking.predictor import Predictor
from .checking.reference import Reference
from .player.recording import PortRecording
from .player.steps import job_of
from .player.wiring import Wiring
from .simulators.simulation import SimulatorProcess
from .stimulus.batch import Batch

_BATCHES_AHEAD = 3
_TURNS_FOR_EACH_SPARE = 23


def dispatch(
    wiring: Wiring,
    batches: Iterable[Batch],
    start: Callable[[int, int], SimulatorProcess],
    processes: int = 1,
    spares: int = 0,
    model: FixedModel | None = None,
) -> Generator[tuple[int, Outcome], None, None]:
    """Each batch's outcome with its simulator's number, up to the first outcome that ends the run.

    ``start`` makes a simulator from its number and the design's latency, which the first one
    measures for the others. The ``spares`` are numbered from -1 down, and get only a batch now and
    then. An error in a design's ``final`` block comes as one more outcome.
    """
    predictors = {n: Predictor(wiring.hardware, model) for n in range(-spares, processes)}
    simulations: dict[int, SimulatorProcess] = {}
    pending: deque[tuple[int, Reference]] = deque()
    latency = 0
    with ExitStack() as stack:
        for turn, batch in enumerate(chain(batches, [None])):
            if batch:
                spare = spares and turn % _TURNS_FOR_EACH_SPARE == _TURNS_FOR_EACH_SPARE - 1
                number = (
                    turn // _TURNS_FOR_EACH_SPARE % spares - spares if spare else turn % processes
                )
                if number not in simulations:
                    simulations[number] = stack.enter_context(start(number, latency))
                reference = predictors[number].reference(batch)
                job = job_of(batch, wiring.ports, reference.due, reference.replies)
                simulations[number].submit(job)
                pending.append((number, reference))
            # The next batch may depend on what the design makes of this one.
            ahead = _BATCHES_AHEAD * processes if turn and batch and not batch.listener else 0
            while len(pending) > ahead:
                number, reference = pending.popleft()
                yield number, (outcome := Outcome(reference, simulations[number].collect()))
                if outcome.ends_run:
                    return
                latency = latency or int(outcome.latencies[0])
        for number, simulation in simulations.items():
            if faults := simulation.finish():
                yield number, Outcome(reference, PortRecording(faults=faults))
