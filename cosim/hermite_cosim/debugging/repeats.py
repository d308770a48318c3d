"""Sends a part of a run again: to record its waves, or to try it in another simulator."""

import shutil
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

from hermite_model.files.outputs import replacing
from hermite_model.results import no_progress

from ..runs import Bench, Excerpt, Run
from ..simulators import WAVES_FILE, Instrumentation
from ..simulators.workspace import mirror
from ..stimulus.batch import Batch

WAVES_CYCLES = 50_000
"""The waves of a run that passed hold its first batches, up to the one that passes this cycle. Of
a failure that needs a long history, Verilator records this many cycles before it.
"""

_CYCLES_AFTER_A_FAULT = 1000
_FRAMES_AFTER = 2
"""The waves go on for this many latencies, which is long enough to see that a design hangs."""
_NO_END = 1 << 62


@contextmanager
def up_to_the_fault(run: Run) -> Iterator[Excerpt]:
    """All that the copy which failed was sent. The run is made again as the batches are drawn."""
    assert run.first_fault
    failed_copy = run.first_fault.copy

    def batches() -> Generator[Batch, None, None]:
        with closing(_again(run).outcomes()) as outcomes:
            yield from (outcome.sent[:] for copy, outcome in outcomes if copy == failed_copy)

    with closing(batches()) as drawn:
        yield run.excerpt(failed_copy, drawn)


def write_waves(run: Run, target: Path) -> None:
    """Record a run up to its first fault, or its start if it had none.

    This takes a build of its own, which shows the expected words too.
    """
    fault = run.first_fault
    if not fault:
        cycles = range(WAVES_CYCLES + _FRAMES_AFTER * run.latency)
        if isinstance(run.settings.frames, Excerpt):
            cycles = range(_NO_END)
        _record(run, run.excerpt(0, _first_batches(run)), cycles, target)
    elif not fault.outcome.recording.stood_still:
        first = 0 if isinstance(run.settings.frames, Excerpt) else fault.cycle - WAVES_CYCLES
        stop = fault.cycle + _CYCLES_AFTER_A_FAULT + _FRAMES_AFTER * run.latency
        if fault.outcome.recording.faults:
            stop = _NO_END  # the simulation ends at such a fault
        with up_to_the_fault(run) as excerpt:
            _record(run, excerpt, range(max(first, 0), stop), target)


def _again(run: Run) -> Run:
    return Run(run.bench, replace(run.settings, fail_fast=True, progress=no_progress))


def _first_batches(run: Run) -> Iterable[Batch]:
    if isinstance(run.settings.frames, Excerpt):
        return run.settings.frames.batches
    again = _again(run)
    batches = []
    with closing(again.outcomes()) as outcomes:
        for _, outcome in outcomes:
            batches.append(outcome.sent[:])
            if again.cycles >= WAVES_CYCLES:
                break
    return batches


def _record(run: Run, excerpt: Excerpt, cycles: range, target: Path) -> None:
    """Build the run's design for waves, and send it an excerpt."""
    hardware, design, name = run.bench.wiring.hardware, run.bench.design, run.bench.simulator_name
    settings = replace(
        run.settings, frames=excerpt, fail_fast=True, traced_cycles=cycles, progress=no_progress
    )
    with Bench.of(hardware, design, name, Instrumentation(waves=True)) as bench:
        bench.run(settings)
        waves = mirror(design.sources, bench.scratch) / WAVES_FILE
        if waves.exists():
            with waves.open("rb") as source, replacing(target) as file:
                shutil.copyfileobj(source, file)
