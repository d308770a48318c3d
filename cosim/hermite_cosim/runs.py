"""One run of a design in a simulator, against both models."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain, pairwise
from pathlib import Path

from hermite_hdl.cores.hardware import Hardware
from hermite_model.fixedpoint.formats import Reals
from hermite_model.results import Progress, no_progress

from .bench.link import Job
from .checking.reference import Predictor, Reference
from .checking.report import Report
from .checking.scoreboard import Scoreboard
from .design.sources import Design
from .simulators.simulation import simulate
from .stimulus.bursts import Burst, Recording
from .stimulus.scenarios import Scenarios


def verify_design(
    hardware: Hardware,
    design: Design,
    frames: Reals | int | None = None,
    *,
    seed: int = 0,
    every_cycle: int = 0,
    tolerance: Mapping[str, int] | None = None,
    simulator: str = "verilator",
    waves: Path | None = None,
    progress: Progress = no_progress,
) -> Report:
    """Judge ``design`` as an implementation of ``hardware``.

    ``frames`` are the real frames to send, or else how many of our own; by default, every directed
    frame and some random ones.
    """
    scoreboard = Scoreboard(hardware, design.ports, tolerance)
    scenarios = Scenarios(hardware, design.ports, seed, every_cycle)
    if frames is None or isinstance(frames, int):
        total, bursts = scenarios.own(frames)
    else:
        total, bursts = len(frames), scenarios.given(frames)
    for reference, recording in play(
        hardware, design, bursts, simulator, waves, lambda done: progress(done, total)
    ):
        scoreboard.judge(reference, recording)
    if frames is None:
        return scoreboard.report("the search found no stimulus that reaches it")
    return scoreboard.report()


def play(
    hardware: Hardware,
    design: Design,
    bursts: Iterable[Burst],
    simulator: str = "verilator",
    waves: Path | None = None,
    progress: Callable[[int], None] = lambda done: None,
) -> Iterator[tuple[Reference, Recording]]:
    """Each burst's outcome, up to the first that leaves the design out of step."""
    length, predictor, done = hardware.config.length, Predictor(hardware), 0
    with simulate(design, length, simulator, waves) as simulation:
        for burst, following in pairwise(chain(bursts, [None])):
            assert burst is not None
            reference = predictor.reference(burst)
            job = Job(burst, reference.words_out, final=following is None)
            recording = simulation.play(job, lambda words: progress(done + words // length))  # noqa: B023
            yield reference, recording
            if reference.ends_run(recording):
                break
            done += 0 if burst.reset else len(reference.ends)
            progress(done)
    if simulation.errors:
        yield reference, Recording({}, faults=simulation.errors)
