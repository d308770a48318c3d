"""The verdict of ``verify``, on words that were recorded elsewhere."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hermite_hdl.cores.core import ZERO, Words
from hermite_hdl.cores.hardware import Hardware
from hermite_model import FixedModel, InputError
from hermite_model.fixedpoint.formats import Reals
from hermite_model.fixedpoint.integers import exact_integers
from hermite_model.frames import Frames

from ..checking.outcome import Outcome
from ..checking.reference import Predictor, Reference
from ..checking.report import Report
from ..checking.scoreboard import Scoreboard
from ..design.ports import HANDSHAKE, PortMap
from ..player.recording import Recording, Trace
from ..stimulus.batch import Reset
from ..stimulus.values.frames import real_batch
from .alignment import Aligner
from .probes import find_probes
from .reading import Capture
from .words import Window, framed, read_words

_BATCH_WORDS = 1 << 16
_MAX_FAULTS = 10
_SAME_IN_EVERY_FRAME = (*HANDSHAKE, "last", "order", "framing_error")


@dataclass(frozen=True)
class CaptureReport:
    """The scoreboard's report on a capture, and where the capture lies in the input."""

    report: Report
    first_frame: int | None
    """The index of the input's frame that is the capture's first whole one."""
    partial_frames: int
    """The count of frames that the start or the end of a window cuts short."""


def check_capture(
    hardware: Hardware,
    capture: Capture,
    frames: Reals,
    port_file: Path | None = None,
    *,
    tolerance: Mapping[str, int] | None = None,
    loop: bool = False,
    model: FixedModel | None = None,
) -> CaptureReport:
    """Compare the words of a capture with those that the models expect.

    ``frames`` are the real frames that were sent: once, or round and round with ``loop``.
    """
    probes = find_probes(capture, hardware, port_file)
    checker = _CaptureChecker(hardware, probes.ports, frames, tolerance or {}, model, loop=loop)
    windows, faults = read_words(capture, probes, hardware)
    for window in windows:
        checker.add(window)
    result = checker.conclude(faults)
    if capture.is_dump and result.report.passed and result.report.frames < checker.total:
        # The testbench sends every frame, so the design stopped short.
        short = (
            f"the dump holds only {result.report.frames:,} of the input's {checker.total:,} frames"
        )
        return replace(result, report=replace(result.report, failures=[short]))
    return result


class _CaptureChecker:
    """Places each window of a capture in the input, and hands its frames to the scoreboard."""

    def __init__(
        self,
        hardware: Hardware,
        ports: PortMap,
        frames: Reals,
        tolerance: Mapping[str, int],
        model: FixedModel | None,
        *,
        loop: bool,
    ) -> None:
        self._hardware, self._length = hardware, hardware.config.length
        self._input = Frames.of(frames, self._length)
        self.total = len(self._input.values)
        if not self.total:
            raise InputError("there are no frames")
        self._scoreboard = Scoreboard(hardware, ports, tolerance, model)
        self._predictor = Predictor(hardware, model)
        self._step = max(_BATCH_WORDS // self._length, 1)
        self._loop, self._exact = loop, not any(tolerance.values())
        signals = [
            signal
            for signal in ports.streams["output"]
            if signal not in _SAME_IN_EVERY_FRAME and not signal.startswith(ZERO)
        ]
        self._aligner = Aligner(self._expected(), signals, self._length, tolerance, loop=loop)
        self._faults: list[str] = []
        self._pieces: list[tuple[int, int, Window]] = []
        self._first_frame: int | None = None
        self._partial_frames = self._position = self._unplaced = 0

    def add(self, window: Window) -> None:
        length = self._length
        window, lead, fault = framed(window, length)
        if fault:
            self._faults.append(fault)
        short = len(window) < (lead or 0) + length
        if not len(window) or (short and not self._exact):
            # Within a tolerance, so few words may fit another place better than their own.
            self._partial_frames += bool(lead) + (len(window) > (lead or 0))
            self._unplaced += len(window)
            return
        if len(window) < length:
            window, lead = _inside_a_frame(window, lead, length)
        place = self._aligner.place(window, lead, self._position)
        self._position, lead = self._position if short else place + len(window), -place % length
        first, count = (place + lead) // length, max(len(window) - lead, 0) // length
        if count:
            first %= self.total
        if count and self._first_frame is None:
            self._first_frame = first
        end = lead + count * length
        self._add_whole(first, window[lead:end])
        self._add_piece(first - 1, length - lead, window[:lead])
        self._add_piece(first + count, 0, window[end:])

    def conclude(self, faults: list[str]) -> CaptureReport:
        # These go last, since only a mismatch in a whole frame can be diagnosed.
        for piece in self._pieces:
            self._judge_piece(*piece)
        report, faults = self._scoreboard.report(), faults + self._faults
        if len(faults) > _MAX_FAULTS:
            faults[_MAX_FAULTS:] = [f"and {len(faults) - _MAX_FAULTS:,} more"]
        unplaced = f"{self._unplaced:,} words in windows with no whole frame"
        # A capture does not show when the input's words were offered.
        report = replace(
            report,
            failures=faults + report.failures,
            skipped=report.skipped + [unplaced] * bool(self._unplaced),
            cycles_per_frame=None,
            latency=None,
            coverage=[],
        )
        return CaptureReport(report, self._first_frame, self._partial_frames)

    def _add_whole(self, frame: int, words: Window) -> None:
        while len(words) and self._was_sent(frame, words):
            start = frame % self.total
            count = min(self._step, self.total - start, len(words) // self._length)
            self._judge(start, self._reference(start, count), words[: count * self._length])
            frame, words = frame + count, words[count * self._length :]

    def _add_piece(self, frame: int, index: int, words: Window) -> None:
        self._partial_frames += bool(len(words))
        # Further on, the whole frames before it have been refused already.
        if len(words) and (self._loop or frame <= self.total) and self._was_sent(frame, words):
            self._pieces.append((frame % self.total, index, words))

    def _was_sent(self, frame: int, words: Window) -> bool:
        if self._loop or 0 <= frame < self.total:
            return True
        where = "before the input's first" if frame < 0 else "after the input's last"
        self._faults.append(
            f"the words from sample {words.numbers[0]} come {where} frame; "
            "if the input is replayed, say so with `loop=True`"
        )
        return False

    def _judge_piece(self, frame: int, index: int, words: Window) -> None:
        """Judge part of a frame as one that a reset cut short.

        The model's own words stand in before ``index``.
        """
        reference = self._reference(frame, 1, Reset())
        signals = list(words.values)
        if index and not self._exact:
            # What the others may be depends on the design's own words, which were not captured.
            signals = [s for s in signals if s == self._hardware.definition.outputs["output"].data]
        model = reference.words["output"]
        values = {s: np.concatenate([model[s][0, :index], words.values[s]]) for s in signals}
        self._judge(frame, reference, Window(values, np.pad(words.numbers, (index, 0), "edge")))

    def _judge(self, frame: int, reference: Reference, words: Window) -> None:
        values = {signal: exact_integers(codes.tolist()) for signal, codes in words.values.items()}
        self._scoreboard.seek(frame)
        trace = Trace(values, words.numbers, np.zeros_like(words.numbers))
        self._scoreboard.judge(Outcome(reference, Recording({"output": trace})))

    def _expected(self) -> Iterator[Words]:
        for start in range(0, self.total, self._step):
            yield self._reference(start, self._step).words["output"]

    def _reference(self, start: int, count: int, reset: Reset | None = None) -> Reference:
        frames = self._input[start : start + count]
        batch = real_batch(self._hardware.config, "from the input", frames)
        batch.resets[-1] = reset
        return self._predictor.reference(batch)


def _inside_a_frame(window: Window, lead: int | None, length: int) -> tuple[Window, int | None]:
    """Prepare a window that is shorter than a frame for the aligner.

    Words that hold no frame's end have only their orders, or their values, to place them.
    """
    values = dict(window.values)
    if "order" in values:
        return window, -int(values["order"][0]) % length
    if "last" in values and not values.pop("last").any():
        return replace(window, values=values), None
    return window, lead
