"""The one judge of recorded words, wherever they came from."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hermite_hdl.cores.core import Words, word_mask
from hermite_hdl.cores.hardware import Hardware
from hermite_model.fixedpoint.formats import Codes
from hermite_model.fixedpoint.integers import integers

from ..design.ports import PortMap, full_name
from ..stimulus.bursts import Recording, Trace
from .accuracy import GoldenCheck
from .coverage import Coverage
from .diagnosis import Evidence, diagnose, stalled_port
from .reference import Reference
from .report import Mismatch, PlotData, Report
from .tolerance import Deviations, Tolerance

# Load and transform can settle into alternating intervals, so this is an even number.
_TIMED_INTERVALS = 2
_EVIDENCE_VALUES = 100_000


class Scoreboard:
    """Frames are numbered in the order sent, those that a reset cuts short included."""

    def __init__(
        self,
        hardware: Hardware,
        ports: PortMap,
        tolerance: Mapping[str, int] | None = None,
        first_frame: int = 0,
    ) -> None:
        self._hardware, self._config, self._ports = hardware, hardware.config, ports
        self._tolerance = Tolerance.of(tolerance or {}, self._config, ports)
        self._golden = GoldenCheck(self._config, self._tolerance)
        self._coverage = Coverage(hardware, ports)
        self._sent, self._frames, self._mismatches, self._overflows = first_frame, 0, 0, 0
        self._first_mismatch: Mismatch | None = None
        self._failures: list[str] = []
        self._timing: dict[str, int] = {}
        self._evidence: list[Evidence] = []
        self._deviations = Deviations(self._tolerance)
        self._plot_data = PlotData()

    def seek(self, frame: int) -> None:
        """Number the next burst's frames from here."""
        self._sent = frame

    @property
    def failed(self) -> bool:
        return bool(self._mismatches or self._failures or self._golden.failure)

    def judge(self, reference: Reference, recording: Recording) -> None:
        self._failures += recording.faults
        if recording.hung:
            self._failures.append(stalled_port(self._ports, reference, recording, self._sent))
        if not recording.outputs:
            return
        self._compare_replies(reference, recording)
        actual, counts = {}, {}
        for name, trace in recording.outputs.items():
            self._count(reference, name, len(trace.cycles))
            actual[name] = _as_frames(trace, reference.words[name])
            counts[name] = min(len(trace.cycles), reference.words_out[name])

        whole = counts["output"] // self._config.length
        expected, out_of_range = dict(reference.words), reference.out_of_range
        if self._tolerance:
            expected["output"], unsure = self._tolerance.expected(
                reference, actual["output"], whole
            )
            out_of_range = out_of_range | unsure
        clean = self._first_mismatch is None
        for name, trace in recording.outputs.items():
            self._compare(reference, name, expected[name], actual[name], trace)

        if not self._frames:
            self._time(reference, recording)
        if reference.burst.reset:
            whole = 0
        self._keep_evidence(reference, expected["output"], actual["output"], whole, clean)
        self._coverage.add(reference, recording, whole, self._timing.get("latency"))
        rows = np.flatnonzero(~out_of_range[:whole])
        self._golden.add(reference, actual["output"], rows, self._sent)
        self._deviations.add(reference.words["output"], actual["output"], rows)
        self._frames += whole
        self._overflows += whole - len(rows)
        self._sent += len(reference.ends)

    def report(self, unreached: str = "these frames do not reach it") -> Report:
        """``unreached`` is the reason for a coverage bin that could have been hit, and was not."""
        failures = list(self._failures)
        # A mismatch says more exactly what is wrong.
        if self._golden.failure and not self._mismatches:
            failures.append(self._golden.failure)
        if not self._frames and not failures:
            failures.append("no whole frame came out")
        first = self._first_mismatch
        return Report(
            self._frames,
            self._mismatches,
            self._overflows,
            first,
            failures,
            self._golden.result(),
            self._ports.skipped(self._hardware),
            self._timing.get("cycles_per_frame"),
            self._timing.get("latency"),
            diagnose(self._config, first.signal, self._evidence)
            if first and self._evidence
            else None,
            self._deviations.result(),
            self._coverage.bins("the run stopped early" if self._failures else unreached),
            replace(self._plot_data, errors=self._golden.errors),
        )

    def _count(self, reference: Reference, name: str, count: int) -> None:
        expected, valid = reference.words_out[name], self._ports.streams[name]["valid"]
        if count > expected:
            self._failures.append(f"{valid} gave {count} words where {expected} were due")
        elif count < expected and not reference.burst.reset and not self._failures:
            self._failures.append(f"{valid} gave only {count} of {expected} words")

    def _compare(
        self, reference: Reference, name: str, expected: Words, actual: Words, trace: Trace
    ) -> None:
        found, places = [], np.flatnonzero(word_mask(expected))[: len(trace.cycles)]
        for signal, values in actual.items():
            differs = values != expected[signal]
            wrong = np.flatnonzero(differs.ravel()[places] if differs.any() else False)
            self._mismatches += len(wrong)
            if len(wrong):
                frame, index = divmod(int(places[wrong[0]]), values.shape[1])
                pair = int(expected[signal][frame, index]), int(values[frame, index])
                width = trace.widths.get(signal, self._hardware.streams[name][signal].width)
                where = reference.burst.labels[frame], int(trace.cycles[wrong[0]])
                found.append(
                    Mismatch(
                        self._sent + frame,
                        full_name(name, signal),
                        index,
                        *pair,
                        width,
                        *where,
                    )
                )
        if found and self._first_mismatch is None:
            # A wrong coefficient spoils T on every word of its frame, so the cause goes first.
            self._first_mismatch = min(found, key=lambda mismatch: mismatch.frame)

    def _keep_evidence(
        self, reference: Reference, expected: Words, actual: Words, whole: int, clean: bool
    ) -> None:
        """For the diagnosis and the pictures. ``clean`` says that no earlier burst was wrong."""
        first = self._first_mismatch
        start = first.frame - self._sent if first and clean else 0
        if start >= whole:
            return
        if (first and clean) or self._plot_data.frame is None:
            formats = self._hardware.definition.formats(self._config)
            real = (
                {s: formats[s].real(words[s][start]).tolist() for s in words if s in formats}
                for words in (actual, expected)
            )
            self._plot_data = PlotData({}, self._sent + start, *real)
        kept = sum(piece.actual.size for piece in self._evidence)
        if first and first.signal in actual and (clean or 0 < kept < _EVIDENCE_VALUES):
            columns = expected[first.signal], actual[first.signal], reference.sums
            self._evidence.append(Evidence(*(column[start:whole] for column in columns)))

    def _compare_replies(self, reference: Reference, recording: Recording) -> None:
        replies = zip(reference.burst.accesses, reference.replies, recording.replies, strict=False)
        for access, expected, actual in replies:
            if actual != expected and not self._failures:
                frame = self._sent + int(np.sum(reference.ends <= access.word))
                self._failures.append(f"frame {frame}: {access} gave {actual}, not {expected}")

    def _time(self, reference: Reference, recording: Recording) -> None:
        """From the first burst, if nothing in it held the design up."""
        burst, length = reference.burst, self._hardware.config.length
        starts = recording.outputs["output"].cycles[::length]
        if burst.idles.any() or burst.stalls.any() or not len(starts) or self._failures:
            return
        if len(recording.accepted) >= length:
            self._timing["latency"] = int(starts[0] - recording.accepted[length - 1])
        if intervals := np.diff(starts)[-_TIMED_INTERVALS:].tolist():
            self._timing["cycles_per_frame"] = math.ceil(sum(intervals) / len(intervals))


def _as_frames(trace: Trace, expected: Words) -> Words:
    """In the shape of ``expected``, whose values stand in for the words that never came."""
    frames, places = {}, np.flatnonzero(word_mask(expected))
    for signal in (signal for signal in expected if signal in trace.values):
        model, values = expected[signal], _exact(trace.values[signal][: len(places)])
        kind = np.result_type(model, values)
        if len(values) == model.size:
            frames[signal] = values.astype(kind, copy=False).reshape(model.shape)
            continue
        frames[signal] = model.astype(kind, order="C")
        frames[signal].ravel()[places[: len(values)]] = values
    return frames


def _exact(values: Sequence[int] | Codes) -> Codes:
    if isinstance(values, np.ndarray):
        return values
    return integers(values, max(-min(values, default=0), max(values, default=0)).bit_length())
