"""A whole run of a VHDL design, which GHDL alone would take hours for.

GHDL makes a short run, in which it checks ranges and unknown bits. It also converts the design to
Verilog, and Verilator makes the whole run on that. A conversion can be wrong, so it counts only if
it gives the same recording on the short run, and its failure only once GHDL has shown it too.
"""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hermite_model import InputError, ToolError
from hermite_model.results import no_progress

from ..debugging.repeats import up_to_the_fault
from ..debugging.shrinking import Shrunk, shrink, symptom
from ..players.recording import PortRecording
from ..runs import Bench, Run, RunSettings
from ..stimulus.lengths import SHORT_RUN_FRAMES, Length
from .conversion import converted_design


@dataclass(frozen=True)
class VhdlRun:
    """The run whose report counts, and what GHDL made of its failure if it is Verilator's."""

    run: Run
    ghdl_frames: int | None = None
    """The frames of GHDL's short run, if ``run`` is of the conversion."""
    in_ghdl: Run | None = None
    """A run in which GHDL showed the same failure."""
    shrunk: Shrunk | None = None


class _UntrustedError(Exception):
    """The conversion cannot stand in for the design, for the reason given."""


class VhdlRunner:
    """Makes the runs of one VHDL design. The conversion's build lasts as long as ``builds``."""

    def __init__(self, ghdl: Bench, builds: ExitStack) -> None:
        self._ghdl = ghdl
        self._builds = builds
        self._is_trusted: bool | None = None
        """Whether the conversion can stand in for the design, once that has been tried."""

    def run(self, settings: RunSettings) -> VhdlRun:
        """Make a run. GHDL makes all of a short one, and all of one on the caller's frames."""
        frames = settings.frames
        is_long = frames is None or frames is Length.SOAK
        if not (is_long or (isinstance(frames, int) and frames > SHORT_RUN_FRAMES)):
            return VhdlRun(self._ghdl.run(settings))

        short, recordings = self._short_run(settings)
        if not short.report.passed:
            return VhdlRun(short)
        try:
            self._compare(short.settings, recordings)
            return self._converted_run(settings, short.report.frames)
        except _UntrustedError as reason:
            self._is_trusted = False
            if frames is Length.SOAK:
                raise InputError(f"`soak` needs the design as Verilog, but {reason}") from None
            warnings.warn(f"{reason}, so GHDL makes the whole run, which is slow", stacklevel=2)
            return VhdlRun(self._ghdl.run(settings))

    def conversion(self, settings: RunSettings) -> Bench | None:
        """The design as Verilog, if that gives the same recording on a short run."""
        if self._is_trusted is None:
            short, recordings = self._short_run(settings)
            with suppress(_UntrustedError):
                self._compare(short.settings, recordings)
        return self._converted if self._is_trusted else None

    def _short_run(self, settings: RunSettings) -> tuple[Run, list[PortRecording]]:
        short = Run(self._ghdl, replace(settings, frames=Length.SHORT, every_cycle=0))
        return short, [outcome.recording for _, outcome in short.outcomes()]

    @cached_property
    def _converted(self) -> Bench:
        hardware = self._ghdl.wiring.hardware
        try:
            design = self._builds.enter_context(converted_design(hardware, self._ghdl.design))
            return self._builds.enter_context(Bench.of(hardware, design))
        except ToolError as error:
            cause = " ".join(str(error).splitlines()[:2])
            raise _UntrustedError(f"it cannot be converted for Verilator ({cause})") from None

    def _compare(self, settings: RunSettings, recordings: list[PortRecording]) -> None:
        """Hold the conversion to GHDL's recordings of a run."""
        again = Run(self._converted, replace(settings, progress=no_progress))
        with closing(again.outcomes()) as outcomes:
            for recording in recordings:
                dispatched = next(outcomes, None)
                if not (dispatched and _is_same(recording, dispatched.outcome.recording)):
                    raise _UntrustedError(
                        "its conversion to Verilog behaves otherwise than it does"
                    )
        self._is_trusted = True

    def _converted_run(self, settings: RunSettings, ghdl_frames: int) -> VhdlRun:
        """Make the run on the conversion, and have GHDL confirm any failure."""
        run = self._converted.run(settings)
        if not run.first_fault:
            return VhdlRun(run, ghdl_frames)
        shrunk = shrink(run)
        if shrunk:
            excerpt = shrunk.excerpt
        else:
            with up_to_the_fault(run) as history:
                excerpt = replace(history, batches=list(history.batches))
        in_ghdl = self._ghdl.run(replace(settings, frames=excerpt, fail_fast=True))
        if not symptom(in_ghdl.report):
            raise _UntrustedError("its conversion to Verilog fails where it does not")
        return VhdlRun(run, ghdl_frames, in_ghdl, shrunk and Shrunk(shrunk.batches, in_ghdl))


def _is_same(first: PortRecording, second: PortRecording) -> bool:
    """Whether two recordings have the same words and replies, in the same cycles."""
    if second.faults or second.hung or first.replies != second.replies:
        return False
    return all(map(np.array_equal, _arrays(first), _arrays(second)))


def _arrays(recording: PortRecording) -> Iterator[np.ndarray]:
    yield recording.accepted
    for trace in recording.outputs.values():
        yield trace.cycles
        yield from (trace.values[signal] for signal in sorted(trace.values))
