"""Deals bursts to the simulators, and judges their answers in the order dealt."""

import os
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain, cycle
from pathlib import Path

from threadpoolctl import threadpool_limits

from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.toolchain.folders import scratch_folder
from hermite_model import InputError
from hermite_model.fixedpoint.formats import Reals
from hermite_model.results import Progress, no_progress

from .checking.reference import Reference
from .checking.report import Report
from .checking.scoreboard import Scoreboard
from .design.ports import PortMap
from .design.sources import Design
from .player.wiring import Wiring
from .player.worker import Worker, build_player, started
from .runs import play
from .stimulus.batches import batch_frames, given_batch, random_batch
from .stimulus.bursts import Burst, Recording
from .stimulus.scenarios import TIMED_FRAMES, Scenarios

DEFAULT_FRAMES = 10_000

_BURSTS_AHEAD = 2


def soak(
    hardware: Hardware,
    design: Design,
    frames: Reals | int | None = None,
    *,
    seed: int = 0,
    every_cycle: int = 0,
    tolerance: Mapping[str, int] | None = None,
    waves: Path | None = None,
    progress: Progress = no_progress,
    processes: int | None = None,
) -> Report:
    """As ``verify``, in ``processes`` simulators at once: by default, one for each processor.

    The frames depend on the seed alone, and a shorter run sends the first frames of a longer one.
    With ``waves`` it stops at the first wrong burst, and plays that again in a traced simulator.
    """
    config, ports = hardware.config, design.ports
    scoreboard = Scoreboard(hardware, ports, tolerance)
    if frames is None:
        directed = Scenarios(hardware, ports, seed, every_cycle).own(None)[0] if every_cycle else 0
        frames = max(DEFAULT_FRAMES, directed)
    total = frames if isinstance(frames, int) else len(frames)
    if total < 1:
        raise InputError("there are no frames")
    opening, batches = soak_bursts(hardware, ports, frames, seed, every_cycle)
    wiring = Wiring(hardware, design.sources.top, ports, design.sources.parameters)
    count = min(processes or len(os.sched_getaffinity(0)), 2 + total // batch_frames(config))

    # Between products, BLAS's threads would spin on the simulators' processors.
    with threadpool_limits(1), scratch_folder() as scratch, ExitStack() as stack:
        build, done, sent = build_player(wiring, design, scratch), 0, 0
        workers = [stack.enter_context(started(wiring, build, number)) for number in range(count)]
        for reference, recording in _outcomes(workers, opening, batches):
            if not done:
                workers[0].check_tables()
            scoreboard.judge(reference, recording)
            if reference.ends_run(recording) or (waves and scoreboard.failed):
                break
            sent += len(reference.ends)
            done += 0 if reference.burst.reset else len(reference.ends)
            progress(done, total)

    report = scoreboard.report()
    if report.passed and report.frames != total:
        return replace(report, failures=[f"{report.frames} of {total} frames were compared"])
    if report.passed or not waves:
        return report

    # A batch needs only the first burst before it, on which the design is timed.
    wrong, again = reference.burst, Scoreboard(hardware, ports, tolerance)
    history = opening[: opening.index(wrong)] if wrong in opening else opening[:1]
    for reference, recording in play(hardware, design, [*history, wrong], waves=waves):
        if reference.burst is wrong:
            again.seek(sent)
        again.judge(reference, recording)
    return _as_traced(report, again.report())


def _as_traced(report: Report, traced: Report) -> Report:
    """With the cycle numbers of the waves, if those show the fault."""
    if traced.passed:
        note = "the waves hold those frames alone, which pass: the fault needs a longer history"
        return replace(report, failures=[*report.failures, note])
    faults = {key: getattr(traced, key) for key in ("mismatches", "first_mismatch", "failures")}
    return replace(report, **faults)


def soak_bursts(
    hardware: Hardware, ports: PortMap, frames: Reals | int, seed: int, every_cycle: int = 0
) -> tuple[list[Burst], Iterator[Burst]]:
    """The bursts that ``verify`` starts with, and then batches that any simulator can take."""
    config, size = hardware.config, batch_frames(hardware.config)
    if not isinstance(frames, int):
        opening = Scenarios(hardware, ports, seed).given(frames[:TIMED_FRAMES])
        return list(opening), (
            given_batch(config, frames[start : start + size], seed, number)
            for number, start in enumerate(range(TIMED_FRAMES, len(frames), size))
        )
    directed, opening = Scenarios(hardware, ports, seed, every_cycle).own(None)
    if frames < directed:
        directed, opening = Scenarios(hardware, ports, seed, every_cycle).own(frames)
    return list(opening), (
        random_batch(config, ports, seed, number).only(slice(min(left, size) * config.length))
        for number, left in enumerate(range(frames - directed, 0, -size))
    )


def _outcomes(
    workers: list[Worker], opening: list[Burst], batches: Iterable[Burst]
) -> Iterator[tuple[Reference, Recording]]:
    """The opening's bursts lean on each other, so one simulator plays them all."""
    first = workers[0]
    submitted = chain(
        (first.submit(burst, final=burst is opening[-1]) for burst in opening),
        (
            worker.submit(burst, final=True)
            for worker, burst in zip(cycle(reversed(workers)), batches, strict=False)
        ),
    )
    pending: deque[tuple[Reference, Future[Recording]]] = deque()
    for job in submitted:
        pending.append(job)
        if len(pending) > _BURSTS_AHEAD * len(workers):
            reference, future = pending.popleft()
            yield reference, future.result()
    for reference, future in pending:
        yield reference, future.result()
