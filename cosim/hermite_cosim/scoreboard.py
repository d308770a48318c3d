"""The one judge of recorded words, wherever they came from."""

import math

import numpy as np

from hermite_hdl.cores import ZERO, Words
from hermite_hdl.hardware import Hardware
from hermite_model.casts import integers

from .accuracy import GoldenCheck
from .ports import HANDSHAKE, PortMap
from .reference import Reference
from .report import Mismatch, Report
from .stimulus import Recording, Trace

# Load and transform can settle into alternating intervals, so this is an even number.
_TIMED_INTERVALS = 2


class Scoreboard:
    """Frames are numbered from 0 in the order sent, those that a reset cuts short included."""

    def __init__(self, hardware: Hardware, ports: PortMap) -> None:
        self._hardware, self._ports = hardware, ports
        self._golden = GoldenCheck(hardware.config)
        self._sent = self._frames = self._mismatches = self._overflows = 0
        self._first_mismatch: Mismatch | None = None
        self._failures: list[str] = []
        self._timing: dict[str, int] = {}

    def judge(self, reference: Reference, recording: Recording) -> None:
        self._failures += recording.faults
        if recording.hung:
            self._failures.append(self._stalled_port(reference, recording))
        if not recording.outputs:
            return
        self._compare_replies(reference, recording)
        for name, trace in recording.outputs.items():
            self._count(reference, name, len(trace.cycles))
        words = {
            name: self._compare(reference, name, trace) for name, trace in recording.outputs.items()
        }
        if not self._sent:
            self._time(reference, recording)
        if not reference.burst.reset:
            count = min(len(next(iter(stream.values()))) for stream in words.values())
            self._frames += count
            self._overflows += int(reference.out_of_range[:count].sum())
            self._golden.add(reference, words["output"], self._sent)
        self._sent += len(reference.ends)

    def report(self) -> Report:
        failures = [*self._failures, *filter(None, [self._golden.failure])]
        if not self._frames and not failures:
            failures.append("no whole frame came out")
        skipped = [
            signal
            for name in self._hardware.definition.outputs
            for signal in self._hardware.streams[name]
            if signal not in (*self._ports.streams.get(name, ()), *HANDSHAKE)
            and not signal.startswith(ZERO)
        ]
        return Report(
            self._frames,
            self._mismatches,
            self._overflows,
            self._first_mismatch,
            failures,
            self._golden.result(),
            skipped,
            **self._timing,
        )

    def _count(self, reference: Reference, name: str, count: int) -> None:
        expected, valid = reference.words_out[name], self._ports.streams[name]["valid"]
        if count > expected:
            self._failures.append(f"{valid} gave {count} words where {expected} were due")
        elif count < expected and not reference.burst.reset and not self._failures:
            self._failures.append(f"{valid} gave only {count} of {expected} words")

    def _compare(self, reference: Reference, name: str, trace: Trace) -> Words:
        """Notes what differs, and returns the whole frames of ``trace``."""
        per_frame = reference.words[name]["last"].shape[1]
        count = min(len(trace.cycles), reference.words_out[name])
        words, found = {}, []
        for signal, expected in reference.words[name].items():
            if signal not in trace.values:
                continue
            width = self._hardware.streams[name][signal].width
            actual = integers(trace.values[signal][:count], width)
            words[signal] = actual[: count - count % per_frame].reshape(-1, per_frame)
            wrong = np.flatnonzero(actual != expected.ravel()[:count])
            self._mismatches += len(wrong)
            if len(wrong):
                frame, index = divmod(int(wrong[0]), per_frame)
                values = int(expected[frame, index]), int(actual[wrong[0]])
                label, cycle = reference.burst.labels[frame], trace.cycles[wrong[0]]
                found.append(
                    Mismatch(self._sent + frame, signal, index, *values, width, label, cycle)
                )
        if found and self._first_mismatch is None:
            # A wrong coefficient spoils T on every word of its frame, so the cause goes first.
            self._first_mismatch = min(found, key=lambda mismatch: mismatch.frame)
        return words

    def _compare_replies(self, reference: Reference, recording: Recording) -> None:
        replies = zip(reference.burst.accesses, reference.replies, recording.replies, strict=False)
        for access, expected, actual in replies:
            if actual != expected and not self._failures:
                frame = self._sent + int(np.sum(reference.ends <= access.word))
                self._failures.append(f"frame {frame}: {access} gave {actual}, not {expected}")

    def _stalled_port(self, reference: Reference, recording: Recording) -> str:
        taken = len(recording.accepted)
        for access in reference.burst.accesses[len(recording.replies) :][:1]:
            if access.word == taken:
                return f"the control port never finished {access}"
        frames_in = int(np.sum(reference.ends <= taken))
        for name, trace in recording.outputs.items():
            per_frame = reference.words[name]["last"].shape[1]
            frame, index = divmod(len(trace.cycles), per_frame)
            if frame < frames_in:
                hint = ": does it wait for ready?" if reference.burst.stalls.any() else ""
                valid = self._ports.streams[name]["valid"]
                return f"{valid} never rose for word {index} of frame {self._sent + frame}{hint}"
        index = taken - int(reference.ends[frames_in - 1] if frames_in else 0)
        ready = self._ports.streams["input"].get("ready")
        return f"{ready} never rose for sample {index} of frame {self._sent + frames_in}"

    def _time(self, reference: Reference, recording: Recording) -> None:
        """From the first burst, if nothing in it held the design up."""
        burst, length = reference.burst, self._hardware.config.length
        starts = recording.outputs["output"].cycles[::length]
        if burst.idles.any() or burst.stalls.any() or not starts or self._failures:
            return
        if len(recording.accepted) >= length:
            self._timing["latency"] = starts[0] - recording.accepted[length - 1]
        if intervals := np.diff(starts)[-_TIMED_INTERVALS:].tolist():
            self._timing["cycles_per_frame"] = math.ceil(sum(intervals) / len(intervals))
