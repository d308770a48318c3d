"""The verdict of ``verify``, on words that were recorded elsewhere."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hermite_hdl.cores.core import ZERO, Words
from hermite_hdl.cores.hardware import Hardware
from hermite_model import FixedModel, InputError
from hermite_model.errors import counted
from hermite_model.fixedpoint.formats import Reals
from hermite_model.fixedpoint.integers import exact_integers
from hermite_model.frames import Frames

from ..checking.outcome import Outcome
from ..checking.predictor import Predictor
from ..checking.reference import Reference
from ..checking.report import Failure, FailureKind, Report
from ..checking.scoreboard import Scoreboard
from ..design.port_file import read_port_map
from ..design.ports import HANDSHAKE, PortMap, Wire, standard_ports
from ..players.recording import PortRecording, Trace
from ..stimulus.batch import Reset
from ..stimulus.values.frames import real_batch
from .alignment import Aligner
from .buses import Bit
from .capture import Capture, CaptureKind
from .probes import Probe, ProbeMatcher
from .reading import read_capture
from .second_stream import SecondStream
from .words import CapturedStream, Window, framed, read_words

_BATCH_WORDS = 1 << 16
_MAX_FAULTS = 10
_MOST_READIES = 4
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
    ports = (
        read_port_map(port_file, hardware, driven=False) if port_file else standard_ports(hardware)
    )
    if ports.addressing and capture.kind is not CaptureKind.DUMP:
        raise InputError(
            "a design with start and done shows no strobe for its words: map the reader's own "
            "as valid under [output], in place of done and the addresses"
        )
    found: dict[str, tuple[ProbeMatcher, dict[str, Probe]]] = {}
    for name in ports.outputs:
        probes = ProbeMatcher(_capture_of(name, capture), hardware, ports, mapped=bool(port_file))
        if signals := probes.of_stream(name):
            found[name] = probes, signals

    def judged(found: dict[str, tuple[ProbeMatcher, dict[str, Probe]]]) -> CaptureReport:
        shown = {n: {s: p.wire for s, p in each.items()} for n, (_, each) in found.items()}
        streams = {"input": ports.streams["input"], **shown}
        probed = replace(ports, streams=streams)
        found["output"][0].refuse_unjudged(probed)
        checker = _CaptureChecker(hardware, probed, frames, tolerance or {}, model, loop=loop)
        words = {n: read_words(p, hardware, ports, n, each) for n, (p, each) in found.items()}
        return checker.judge(words, capture.kind)

    result, (probes, signals) = judged(found), found["output"]
    if not (result.report.passed or "ready" in signals or capture.kind is CaptureKind.DUMP):
        for column in probes.stray_readies()[:_MOST_READIES]:
            ready = {"ready": Probe([Bit(column, 0)], Wire.of(column.name))}
            if _passes(judged, found | {"output": (probes, signals | ready)}):
                raise InputError(
                    f"{column.heading} looks like a ready, and the capture is right if it is one: "
                    "name it as ready under [output] in the port map"
                )
    return result


def _capture_of(stream: str, capture: Capture) -> Capture:
    """The testbench dumps a second output to a file of its own."""
    if stream == "output" or capture.kind is not CaptureKind.DUMP:
        return capture
    path = capture.path.with_name(f"{capture.path.name}.{stream}")
    if not path.is_file():
        raise InputError(f"there is no {path}, which the testbench writes beside its dump")
    return read_capture(path)


def _as_failures(faults: list[str]) -> list[Failure]:
    return [Failure(FailureKind.PROTOCOL, fault) for fault in faults]


def _passes(judged: Callable[[Any], CaptureReport], found: object) -> bool:
    with suppress(InputError):
        return judged(found).report.passed
    return False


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
        self._hardware, self._ports, self._length = hardware, ports, hardware.frame_words
        self._input = Frames.of(frames, hardware.config.length)
        self.total = len(self._input.values)
        if not self.total:
            raise InputError("there are no frames")
        self._scoreboard = Scoreboard(hardware, ports, tolerance, model, counts_every_frame=True)
        self._predictor = Predictor(hardware, model)
        self._step = max(_BATCH_WORDS // self._length, 1)
        self._loop, self._exact = loop, not any(tolerance.values())
        signals = [
            signal
            for signal in ports.streams["output"]
            if signal not in _SAME_IN_EVERY_FRAME and not signal.startswith(ZERO)
        ]
        self._aligner = Aligner(
            self._expected("output"), signals, self._length, tolerance, loop=loop
        )
        self._tolerance = tolerance
        self._first_result = "coefficient" if "coefficient" in signals else "threshold"
        self._faults: list[str] = []
        self._pieces: list[tuple[int, int, Window]] = []
        self._first_frame: int | None = None
        self._partial_frames = self._position = 0

    def judge(self, streams: dict[str, CapturedStream], kind: CaptureKind) -> CaptureReport:
        """Judge every window of each output."""
        placed = {n: self._add(window) for n, window in streams["output"].windows.items()}
        result = self._conclude([fault for stream in streams.values() for fault in stream.faults])
        report, is_whole_run = result.report, kind is not CaptureKind.ILA and len(placed) == 1
        # A simulation is sent every frame, so the design stopped short. A reset may drop some.
        ended = self._position >= self.total * self._length and not is_whole_run
        if (
            kind is not CaptureKind.ILA
            and report.passed
            and report.frames < self.total
            and not ended
        ):
            short = f"holds only {report.frames:,} of the input's {self.total:,} frames"
            file = "dump" if kind is CaptureKind.DUMP else "VCD"
            report = replace(
                report, failures=[Failure(FailureKind.INCOMPLETE, f"the {file} {short}")]
            )
        for name in list(streams)[1:]:
            fields = self._hardware.streams[name]
            widths = {s: fields[s].width for s in self._ports.streams[name] if s not in HANDSHAKE}
            second = SecondStream(name, self._expected(name), widths, loop=self._loop)
            for number, frames in placed.items():
                if frames is not None:
                    second.add(streams[name].windows.get(number), frames, is_whole_run=is_whole_run)
            unseen = f"{counted(second.unseen, 'word')} of {name} that the capture lacks"
            report = replace(
                report,
                mismatches=report.mismatches + second.mismatches,
                first_mismatch=report.first_mismatch or second.first_mismatch,
                failures=report.failures + _as_failures(second.faults[:1]),
                skipped=report.skipped + [unseen] * bool(second.unseen),
            )
        return replace(result, report=report)

    @cached_property
    def _aligner_of_first_result(self) -> Aligner:
        expected, signals = self._expected("output"), [self._first_result]
        return Aligner(expected, signals, self._length, self._tolerance, loop=self._loop)

    def _add(self, window: Window) -> range | None:
        """Returns the input's frames that the window holds whole, unless it cannot be placed."""
        length = self._length
        window, lead, fault = framed(window, length)
        if fault:
            self._faults.append(fault)
        short = len(window) < (lead or 0) + length
        if not len(window):
            return None
        if len(window) < length:
            window, lead = _inside_a_frame(window, lead, length)
        aligner = self._aligner
        if short and not self._exact:
            # The later signals follow from words that were not captured, so only one can be judged.
            judged = (self._first_result, "last", "order")
            window = replace(window, values={s: v for s, v in window.values.items() if s in judged})
            aligner = self._aligner_of_first_result
        place = aligner.place(window, lead, self._position)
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
        return range(first, first + count)

    def _conclude(self, faults: list[str]) -> CaptureReport:
        # These go last, since only a mismatch in a whole frame can be diagnosed.
        for piece in self._pieces:
            self._judge_piece(*piece)
        report, faults = self._scoreboard.report(), faults + self._faults
        if len(faults) > _MAX_FAULTS:
            faults[_MAX_FAULTS:] = [f"and {len(faults) - _MAX_FAULTS:,} more"]
        # A capture does not show when the input's words were offered.
        report = replace(
            report,
            failures=_as_failures(faults) + report.failures,
            cycles_per_frame=None,
            latency=None,
            worst_latency=None,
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
        self._scoreboard.judge(Outcome(reference, PortRecording({"output": trace})))

    def _expected(self, stream: str) -> Iterator[Words]:
        for start in range(0, self.total, self._step):
            yield self._reference(start, self._step).words[stream]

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
