"""The verdict of ``verify``, on words that were recorded elsewhere."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from hermite_hdl.cores.core import ZERO, Words
from hermite_hdl.cores.hardware import Hardware
from hermite_model import FixedModel, InputError, Pulses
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
from ..design.ports import FIRST, HANDSHAKE, PortMap, Wire, signal_widths, standard_ports
from ..players.recording import PortRecording, Trace
from ..stimulus.batch import Reset, StreamPart
from ..stimulus.values.frames import real_batch
from .alignment import Aligner
from .buses import Bit
from .capture import Capture, CaptureKind
from .probes import Probe, ProbeMatcher
from .reading import read_capture
from .second_stream import SecondStream
from .words import CapturedStream, Window, find_frames, read_words

_BATCH_WORDS = 1 << 16
_MAX_FAULTS = 10
_MOST_READIES = 4
_SAME_IN_EVERY_FRAME = (*HANDSHAKE, FIRST, "last", "order", "framing_error")


@dataclass(frozen=True)
class CaptureReport:
    """The scoreboard's report on a capture, and where the capture lies in the input."""

    report: Report
    first_frame: int | None
    """The index of the input's frame that is the capture's first whole one."""
    partial_frames: int
    """The count of frames that the start or the end of a window cuts short."""


@dataclass(frozen=True)
class _ProbedOutput:
    """The columns that a capture has of one output stream."""

    matcher: ProbeMatcher
    probes: dict[str, Probe]
    """The probe of each signal that was found."""

    @property
    def wires(self) -> dict[str, Wire]:
        """The stream's table in a port map, with only those signals."""
        return {signal: probe.wire for signal, probe in self.probes.items()}


_ProbedOutputs = dict[str, _ProbedOutput]


@dataclass(frozen=True)
class _PartialFrame:
    """The words of a frame that the start or the end of a window cuts short."""

    frame: int
    index: int
    """The place in the frame of the first of the words."""
    words: Window


def check_capture(
    hardware: Hardware,
    capture: Capture,
    frames: Reals | Pulses,
    port_file: Path | None = None,
    *,
    tolerance: Mapping[str, int] | None = None,
    loop: bool = False,
    window: bool = False,
    model: FixedModel | None = None,
) -> CaptureReport:
    """Compare the words of a capture with those that the models expect.

    ``frames`` are the real frames that were sent: once, or round and round with ``loop``. A
    design with a front end was sent a stream. ``window`` says that the capture is only a part of
    the run.
    """
    ports = (
        read_port_map(port_file, hardware, driven=False) if port_file else standard_ports(hardware)
    )
    if loop and hardware.has_front_end:
        raise InputError("with `trigger`, a stream has no rounds: give it whole, without `loop`")
    if ports.addressing and capture.kind is not CaptureKind.DUMP:
        raise InputError(
            "a design with start and done shows no strobe for its words: map the reader's own "
            "as valid under [output], in place of done and the addresses"
        )

    def judge(outputs: _ProbedOutputs) -> CaptureReport:
        wires = {name: output.wires for name, output in outputs.items()}
        probed = replace(ports, streams={"input": ports.streams["input"], **wires})
        outputs["output"].matcher.refuse_unjudged(probed)
        checker = _CaptureChecker(
            hardware, probed, frames, tolerance=tolerance or {}, model=model, loop=loop
        )
        streams = {
            name: read_words(output.matcher, name, output.probes, is_window=window)
            for name, output in outputs.items()
        }
        _refuse_lost_pulses(streams["output"])
        return checker.judge(streams, capture.kind)

    outputs = _probed_outputs(hardware, capture, ports, mapped=bool(port_file))
    result = judge(outputs)
    has_ready = "ready" in outputs["output"].probes
    if not result.report.passed and not has_ready and capture.kind is not CaptureKind.DUMP:
        _refuse_unmapped_ready(outputs, judge)
    return result


def _refuse_lost_pulses(stream: CapturedStream) -> None:
    """Raise ``InputError`` if a front end lost pulses, since only its input shows if it had to."""
    for window in stream.windows.values():
        if "lost" in window.values and window.values["lost"].any():
            raise InputError(
                "the capture shows that pulses were lost, and only a run that lost none can be "
                "checked: send the samples more slowly"
            )


def _probed_outputs(
    hardware: Hardware, capture: Capture, ports: PortMap, *, mapped: bool
) -> _ProbedOutputs:
    """Find the columns of each output stream that the capture has."""
    outputs = {}
    for name in ports.outputs:
        matcher = ProbeMatcher(_capture_of(name, capture), hardware, ports, mapped=mapped)
        if probes := matcher.of_stream(name):
            outputs[name] = _ProbedOutput(matcher, probes)
    return outputs


def _capture_of(stream: str, capture: Capture) -> Capture:
    """The capture that holds a stream. The testbench dumps a second output to a file of its own."""
    if stream == "output" or capture.kind is not CaptureKind.DUMP:
        return capture
    path = capture.path.with_name(f"{capture.path.name}.{stream}")
    if not path.is_file():
        raise InputError(f"there is no {path}, which the testbench writes beside its dump")
    return read_capture(path)


def _refuse_unmapped_ready(
    outputs: _ProbedOutputs, judge: Callable[[_ProbedOutputs], CaptureReport]
) -> None:
    """Raise ``InputError`` if a failing capture passes with some unmapped column as its ready."""
    main = outputs["output"]
    for column in main.matcher.unmapped_readies()[:_MOST_READIES]:
        ready = Probe([Bit(column, 0)], Wire.of(column.name))
        with_ready = replace(main, probes=main.probes | {"ready": ready})
        try:
            trial = judge(outputs | {"output": with_ready})
        except InputError:
            continue
        if trial.report.passed:
            raise InputError(
                f"{column.heading} looks like a ready, and the capture is right if it is one: "
                "name it as ready under [output] in the port map"
            )


class _CaptureChecker:
    """Places each window of a capture in the input, and hands its frames to the scoreboard."""

    def __init__(
        self,
        hardware: Hardware,
        ports: PortMap,
        frames: Reals | Pulses,
        *,
        tolerance: Mapping[str, int],
        model: FixedModel | None,
        loop: bool,
    ) -> None:
        self._hardware = hardware
        self._ports = ports
        self._tolerance = tolerance
        self._exact = not any(tolerance.values())
        self._loop = loop
        self._length = hardware.frame_words
        self._pulses = frames if isinstance(frames, Pulses) else None
        reals = frames.frames if isinstance(frames, Pulses) else frames
        self._input = Frames.of(reals, hardware.config.length)
        self._total = len(self._input.values)
        if not self._total:
            raise InputError("there are no frames")
        self._batch_frames = max(_BATCH_WORDS // self._length, 1)
        self._scoreboard = Scoreboard(hardware, ports, tolerance, model, counts_every_frame=True)
        self._predictor = Predictor(hardware, model)
        signals = [
            signal
            for signal in ports.streams["output"]
            if signal not in _SAME_IN_EVERY_FRAME and not signal.startswith(ZERO)
        ]
        self._aligner = self._aligner_of(signals)
        self._first_result = "coefficient" if "coefficient" in signals else "threshold"

        self._faults: list[str] = []
        self._first_frame: int | None = None
        self._partial_frames: list[_PartialFrame] = []
        """The partial frames that lie in the input, and so can be judged."""
        self._partial_count = 0
        self._position = 0
        """The place in the input's words at which the last window with a whole frame ended."""

    def judge(self, streams: dict[str, CapturedStream], kind: CaptureKind) -> CaptureReport:
        """Judge every window of each output."""
        whole_frames = {}
        main = streams["output"]
        for number, window in main.windows.items():
            whole_frames[number] = self._add_window(window, after_reset=number in main.after_reset)
        # These go last, since only a mismatch in a whole frame can be diagnosed.
        for partial in self._partial_frames:
            self._judge_partial(partial)
        scored = self._scoreboard.report()

        failures = self._protocol_failures(streams) + scored.failures
        if scored.passed and not failures:
            failures = self._incomplete(scored.frames, main, whole_frames, kind)
        mismatches = scored.mismatches
        first_mismatch = scored.first_mismatch
        skipped = list(scored.skipped)
        for name, stream in streams.items():
            if name == "output":
                continue
            second = self._judge_second(name, stream, whole_frames, is_whole_run=main.is_whole_run)
            mismatches += second.mismatches
            first_mismatch = first_mismatch or second.first_mismatch
            if second.faults:
                failures.append(Failure(FailureKind.PROTOCOL, second.faults[0]))
            if second.unseen:
                skipped.append(f"{counted(second.unseen, 'word')} of {name} that the capture lacks")

        report = replace(
            scored,
            mismatches=mismatches,
            first_mismatch=first_mismatch,
            failures=failures,
            skipped=skipped,
            # A capture does not show when the input's words were offered.
            cycles_per_frame=None,
            latency=None,
            worst_latency=None,
            coverage=[],
        )
        return CaptureReport(report, self._first_frame, self._partial_count)

    def _protocol_failures(self, streams: dict[str, CapturedStream]) -> list[Failure]:
        """The first faults that were found as the words were read and placed."""
        faults = [fault for stream in streams.values() for fault in stream.faults] + self._faults
        if len(faults) > _MAX_FAULTS:
            faults = [*faults[:_MAX_FAULTS], f"and {len(faults) - _MAX_FAULTS:,} more"]
        return [Failure(FailureKind.PROTOCOL, fault) for fault in faults]

    def _incomplete(
        self,
        frames: int,
        stream: CapturedStream,
        whole_frames: dict[int, range | None],
        kind: CaptureKind,
    ) -> list[Failure]:
        """The failure of a run that gave too few ``frames``, though it was sent them all.

        Only a reset or a pause in the recording between two words excuses the frames between them.
        """
        if frames >= self._total:
            return []
        opening = None if stream.opening is None else whole_frames.get(stream.opening)
        starts_late = opening is not None and opening.start > 0
        ends_early = stream.has_end and self._position < self._total * self._length
        if not (stream.is_whole_run or starts_late or ends_early):
            return []
        held = f"only {frames:,} of the input's {self._total:,} frames"
        if kind is CaptureKind.DUMP:
            text = f"the dump holds {held}"
        else:
            text = (
                f"the capture holds {held}; if it is just a part of the run, such as a logic "
                "analyzer's window or what $dumpoff left, say so with `window=True`"
            )
        return [Failure(FailureKind.INCOMPLETE, text)]

    def _judge_second(
        self,
        name: str,
        stream: CapturedStream,
        whole_frames: dict[int, range | None],
        *,
        is_whole_run: bool,
    ) -> SecondStream:
        """Judge a second output beside the frames that each window of the main one holds whole."""
        all_widths = signal_widths(self._hardware, name)
        widths = {s: all_widths[s] for s in self._ports.streams[name] if s not in HANDSHAKE}
        second = SecondStream(name, self._expected(name), widths, loop=self._loop)
        for number, frames in whole_frames.items():
            if frames is not None:
                second.add(stream.windows.get(number), frames, is_whole_run=is_whole_run)
        return second

    def _aligner_of(self, signals: list[str]) -> Aligner:
        return Aligner(
            self._expected("output"),
            signals,
            length=self._length,
            tolerance=self._tolerance,
            loop=self._loop,
        )

    @cached_property
    def _aligner_of_first_result(self) -> Aligner:
        return self._aligner_of([self._first_result])

    def _add_window(self, window: Window, *, after_reset: bool) -> range | None:
        """Judge a window's whole frames, and keep its partial ones for later.

        Returns the input's frames that it holds whole, or None if it cannot be placed.
        """
        window, lead, fault = find_frames(window, self._length, after_reset=after_reset)
        if fault:
            self._faults.append(fault)
        if not len(window):
            return None
        window, place = self._place(window, lead)

        lead = -place % self._length
        first = (place + lead) // self._length
        count = max(len(window) - lead, 0) // self._length
        if count:
            first %= self._total
            if self._first_frame is None:
                self._first_frame = first
        end = lead + count * self._length
        self._add_whole(first, window[lead:end])
        self._add_partial(frame=first - 1, index=self._length - lead, words=window[:lead])
        self._add_partial(frame=first + count, index=0, words=window[end:])
        return range(first, first + count)

    def _place(self, window: Window, lead: int | None) -> tuple[Window, int]:
        """Find a window's place in the input. It comes back with the signals that can be judged."""
        has_whole_frame = len(window) >= (lead or 0) + self._length
        if len(window) < self._length:
            window, lead = _inside_a_frame(window, lead, self._length)
        aligner = self._aligner
        if not has_whole_frame and not self._exact:
            # The later signals follow from words that were not captured, so only one can be judged.
            judged = (self._first_result, FIRST, "last", "order")
            window = replace(window, values={s: v for s, v in window.values.items() if s in judged})
            aligner = self._aligner_of_first_result
        place = aligner.place(window, lead, after=self._position)
        if has_whole_frame:
            self._position = place + len(window)
        return window, place

    def _add_whole(self, frame: int, words: Window) -> None:
        """Judge whole frames from that one on, a batch at a time."""
        while len(words) and self._check_sent(frame, words):
            start = frame % self._total
            count = min(self._batch_frames, self._total - start, len(words) // self._length)
            size = count * self._length
            self._score(start, self._reference(start, count), words[:size])
            frame += count
            words = words[size:]

    def _add_partial(self, *, frame: int, index: int, words: Window) -> None:
        if not len(words):
            return
        self._partial_count += 1
        if frame > self._total and not self._loop:
            return  # the whole frames before it have been refused already
        if self._check_sent(frame, words):
            self._partial_frames.append(_PartialFrame(frame % self._total, index, words))

    def _check_sent(self, frame: int, words: Window) -> bool:
        """Whether the input has that frame. If it does not, its words are noted as a fault."""
        if self._loop or 0 <= frame < self._total:
            return True
        where = "before the input's first" if frame < 0 else "after the input's last"
        self._faults.append(
            f"the words from sample {words.numbers[0]} come {where} frame; "
            "if the input is replayed, say so with `loop=True`"
        )
        return False

    def _judge_partial(self, partial: _PartialFrame) -> None:
        """Judge part of a frame as one that a reset cut short.

        The model's own words stand in for those before it.
        """
        index, words = partial.index, partial.words
        reference = self._reference(partial.frame, count=1, reset=Reset())
        signals = list(words.values)
        if index and not self._exact:
            # What the others may be depends on the design's own words, which were not captured.
            signals = [s for s in signals if s == self._hardware.definition.outputs["output"].data]
        model = reference.words["output"]
        values = {s: np.concatenate([model[s][0, :index], words.values[s]]) for s in signals}
        numbers = np.pad(words.numbers, (index, 0), "edge")
        self._score(partial.frame, reference, Window(values, numbers))

    def _score(self, frame: int, reference: Reference, words: Window) -> None:
        """Hand the scoreboard words that start at that frame."""
        values = {signal: exact_integers(codes.tolist()) for signal, codes in words.values.items()}
        self._scoreboard.seek(frame)
        trace = Trace(values, cycles=words.numbers, waits=np.zeros_like(words.numbers))
        self._scoreboard.judge(Outcome(reference, PortRecording({"output": trace})))

    def _expected(self, stream: str) -> Iterator[Words]:
        """The model's words on a stream for the whole input, a batch at a time."""
        for start in range(0, self._total, self._batch_frames):
            yield self._reference(start, self._batch_frames).words[stream]

    def _reference(self, start: int, count: int, reset: Reset | None = None) -> Reference:
        frames = self._input[start : start + count]
        batch = real_batch(self._hardware.config, "from the input", frames)
        batch.resets[-1] = reset
        if self._pulses:
            batch.stream = StreamPart(pulses=self._pulses[start : start + count])
        return self._predictor.reference(batch)


def _inside_a_frame(window: Window, lead: int | None, length: int) -> tuple[Window, int | None]:
    """Prepare a window that is shorter than a frame, and its ``lead``, for the aligner.

    Words that hold no frame's end have only their orders, or their values, to place them.
    """
    values = window.values
    if "order" in values:
        return window, -int(values["order"][0]) % length
    if "last" in values and not values["last"].any():
        without_last = {signal: codes for signal, codes in values.items() if signal != "last"}
        return replace(window, values=without_last), None
    return window, lead
