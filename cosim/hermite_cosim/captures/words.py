"""The words that were transferred in each window of a capture, and where their frames begin."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from hermite_model import InputError
from hermite_model.fixedpoint.formats import Codes, Flags
from hermite_model.fixedpoint.integers import integers

from ..design.ports import FIRST, Sideband, full_name
from ..players.verilog import not_ready
from ..stimulus.batch import Counts
from .buses import Bit
from .capture import CapturedColumns, CaptureKind
from .probes import Probe, ProbeMatcher

# A testbench may run its clock for so long before it first resets the design.
_POWER_UP_CYCLES = 100


@dataclass(frozen=True, eq=False)
class Window:
    """The words of one capture window, which left the design in a row."""

    values: dict[str, Codes]
    numbers: Counts
    """The number of the capture's sample that holds each word."""

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, words: slice | Flags) -> "Window":
        return Window({name: v[words] for name, v in self.values.items()}, self.numbers[words])


@dataclass(frozen=True, eq=False)
class CapturedStream:
    """What a capture holds of one output."""

    windows: dict[int, Window]
    """The windows by their numbers. One that holds no word is left out."""
    faults: list[str]
    """The breaches of the protocol."""
    has_start: bool
    """Whether the recording is unbroken from the run's start to the first word."""
    has_end: bool
    """Whether it is from the last word to the run's end."""
    after_reset: set[int]
    """The windows that were recorded from the end of a reset on."""
    opening: int | None
    """The window that the run starts with, if it was recorded."""

    @property
    def is_whole_run(self) -> bool:
        """Whether all the run's words were recorded, with no reset between any two."""
        return self.has_start and self.has_end and len(self.windows) == 1


class FramedWindow(NamedTuple):
    """A window up to its first frame of the wrong length."""

    window: Window
    lead: int | None
    """The count of words before the first frame starts, or None if no signal marks the frames."""
    fault: str | None
    """What is wrong with the frame at which it was cut, if it was."""


@dataclass(frozen=True, eq=False, kw_only=True)
class _Rows:
    """The rows of a capture, with the state of the reset in each."""

    samples: CapturedColumns
    running: Flags
    """The rows that lie outside a reset, and after the power-up."""
    in_reset: Flags
    """The rows in which a reset has taken hold."""
    released: Flags
    """The rows that come just after a reset."""
    windows: Counts
    """The number of each row's window. A new one starts with each recording, and each reset."""


def read_words(
    matcher: ProbeMatcher, stream: str, probes: dict[str, Probe], *, is_window: bool
) -> CapturedStream:
    """Extract each window's transferred words, and list the breaches of the protocol.

    ``is_window`` says that the run went on before the capture and after it.
    """
    sidebands = matcher.sidebands(stream)
    rows = _read_rows(matcher, stream, [*probes.values(), *sidebands.values()], is_window=is_window)
    samples = rows.samples
    formats = matcher.hardware.formats
    values: dict[str, Codes] = {}
    unknown: dict[str, Flags] = {}
    for signal, probe in probes.items():
        signed = signal in formats and formats[signal].signed
        values[signal], unknown[signal] = _signal(samples, probe, signed=signed)
    running = rows.running
    if matcher.capture.kind is CaptureKind.WAVES:
        # Until its first reset, a design may show anything.
        running = running & np.logical_or.accumulate(~unknown["valid"])

    def take_handshake(signal: str) -> Flags:
        """Remove it from the values. One that was not captured is high while the design runs."""
        if signal not in values:
            return running
        return (values.pop(signal) == 1) & ~unknown[signal]

    valid = take_handshake("valid")
    ready = take_handshake("ready")
    faults = []
    if (number := _first_sample(samples, valid & rows.in_reset)) is not None:
        faults.append(f"{probes['valid'].wire} is not low in reset at sample {number}")
    valid = valid & running
    for signal, probe in probes.items():
        matters = running if signal == "valid" else valid
        if (number := _first_sample(samples, unknown[signal] & matters)) is not None:
            name = full_name(stream, signal)
            faults.append(f"{name} ({probe.wire}) is X or Z at sample {number}")

    rules = matcher.ports.rules(stream)
    if rules.only_when_ready:
        allowed = _ready_cycles(ready, samples.windows, rules.ready_latency)
        if (number := _first_sample(samples, valid & ~allowed)) is not None:
            faults.append(f"{not_ready(matcher.ports, stream)}, at sample {number}")
        ready = valid

    # An analyzer may have skipped cycles. But had it skipped a transfer, a word would be lacking.
    after_stall = np.zeros_like(valid)
    after_stall[1:] = (valid & ~ready)[:-1] & (np.diff(rows.windows) == 0)
    changed = np.any([~valid, *map(_differs_from_previous, values.values())], axis=0)
    if (number := _first_sample(samples, after_stall & changed)) is not None:
        text = f"a stalled word changed or was withdrawn at sample {number}"
        faults.append(f"{text}, on {probes['valid'].wire}")
    for sideband, probe in sidebands.items():
        if fault := _sideband_fault(samples, sideband, probe, valid=valid, after_stall=after_stall):
            faults.append(fault)
    return _captured_stream(rows, values, faults, transferred=valid & ready, running=running)


def _ready_cycles(ready: Flags, windows: Counts, latency: int) -> Flags:
    """The rows in which a word may come, and those for which that was not recorded."""
    earlier = np.arange(len(ready)) - latency
    recorded = (earlier >= 0) & (windows[np.maximum(earlier, 0)] == windows)
    return ~recorded | ready[np.maximum(earlier, 0)]


def _first_sample(samples: CapturedColumns, flags: Flags) -> int | None:
    """The number of the first sample that is flagged, if any is."""
    numbers = samples.numbers[flags]
    return int(numbers[0]) if len(numbers) else None


def _differs_from_previous(values: Codes) -> Flags:
    return values != np.roll(values, 1)


def _captured_stream(
    rows: _Rows, values: dict[str, Codes], faults: list[str], *, transferred: Flags, running: Flags
) -> CapturedStream:
    """Group the words that were transferred by the number of their window."""
    samples = rows.samples
    words = Window(values, samples.numbers)[transferred]
    numbers = rows.windows[transferred]
    edges = np.flatnonzero(np.diff(numbers, prepend=-1, append=-1)).tolist()
    recordings = samples.windows[transferred]
    openings = rows.windows[running & (samples.windows == 0)]
    return CapturedStream(
        windows={int(numbers[start]): words[start:stop] for start, stop in pairwise(edges)},
        faults=faults,
        has_start=0 in recordings,
        has_end=samples.last_window in recordings,
        after_reset=set(rows.windows[rows.released].tolist()),
        opening=int(openings[0]) if len(openings) else None,
    )


def _sideband_fault(
    samples: CapturedColumns, sideband: Sideband, probe: Probe, *, valid: Flags, after_stall: Flags
) -> str | None:
    """The first breach of a sideband's rules, if there is one."""
    values, unknown = _signal(samples, probe, signed=False)
    changed = after_stall & _differs_from_previous(values)
    absent = (values & sideband.high_bits) != sideband.high_bits
    rows = np.flatnonzero(valid & (unknown | absent | changed))
    if not len(rows):
        return None
    row = rows[0]
    value = None if unknown[row] else int(values[row])
    fault = sideband.fault(value, changed_in_stall=changed[row])
    return f"{fault} at sample {samples.numbers[row]}"


def _read_rows(
    matcher: ProbeMatcher, stream: str, wanted: list[Probe], *, is_window: bool
) -> _Rows:
    """Parse the columns of a stream's wanted probes, and in waves those of its reset too."""
    capture = matcher.capture
    ports = matcher.ports
    columns = [column for probe in wanted for column in probe.columns]
    clock = None
    reset = None
    if capture.kind is CaptureKind.WAVES:
        (clock,) = matcher.probe("clock", ports.clock_of(stream)).bits
        if (wire := ports.reset_of(stream)) and matcher.has(wire):
            reset = matcher.probe("reset", wire)
            columns += reset.columns
    try:
        samples = capture.samples(columns, clock)
    except InputError as error:
        raise InputError(f"{capture.path}: {error}") from None
    if is_window:
        samples = replace(samples, windows=samples.windows + 1, last_window=None)

    rows = np.arange(len(samples.numbers))
    held = np.zeros(len(rows), bool)
    running = ~held
    if reset:
        level, unknown = _signal(samples, reset, signed=False)
        held = (level == 1) & ~unknown
        running = ~held & ~unknown
    if (held & (samples.windows == 0))[:_POWER_UP_CYCLES].any():
        running[: held.argmax()] = False
    follows = np.diff(samples.windows, prepend=-1) == 0
    was_held = np.roll(held, 1) & follows
    reset_starts = held & ~was_held
    earlier_edges_in_reset = rows - np.maximum.accumulate(np.where(reset_starts, rows, 0))
    return _Rows(
        samples=samples,
        running=running,
        in_reset=held & (earlier_edges_in_reset >= ports.reset_cycles),
        released=was_held & ~held,
        windows=samples.windows + np.cumsum(reset_starts),
    )


def find_frames(window: Window, length: int, *, after_reset: bool) -> FramedWindow:
    """Find where frames begin in a window, and cut it at the first frame of the wrong length."""
    if "last" in window.values:
        mark = "last"
        ends_frame = window.values["last"] == 1
    elif "order" in window.values:
        mark = "order"
        ends_frame = window.values["order"] == length - 1
    elif FIRST in window.values:
        return _frames_by_first(window, length, after_reset=after_reset)
    else:
        return FramedWindow(window, lead=None, fault=None)
    edges = np.concatenate([[0], np.flatnonzero(ends_frame) + 1, [len(window)]])
    sizes = np.diff(edges)
    wrong = sizes != length
    # The window's ends may cut the first and the last frame short. The last has not ended.
    if not after_reset:
        wrong[0] = sizes[0] > length
    wrong[-1] = sizes[-1] >= length
    lead = int(sizes[0]) % length
    if not wrong.any():
        return FramedWindow(window, lead, fault=None)
    first = int(wrong.argmax())
    if first == len(sizes) - 1:
        size = f"no end in {sizes[first]} words, where {length} are due"
    else:
        size = f"{sizes[first]} words, not {length}"
    fault = f"the frame from sample {window.numbers[edges[first]]} has {size}, going by {mark}"
    return FramedWindow(window[: edges[first]], lead, fault)


def _frames_by_first(window: Window, length: int, *, after_reset: bool) -> FramedWindow:
    """Count frames from the first start that is marked. Each later mark is compared as a value."""
    starts = np.flatnonzero(window.values[FIRST] == 1)
    if after_reset:
        return FramedWindow(window, lead=0, fault=None)
    return FramedWindow(window, lead=int(starts[0]) % length if len(starts) else None, fault=None)


def _signal(samples: CapturedColumns, probe: Probe, *, signed: bool) -> tuple[Codes, Flags]:
    """Extract one signal's values, and flag the rows in which it has an X or a Z."""
    width = len(probe.bits)
    count = len(samples.numbers)
    values = integers(np.zeros(count, int), width + 1)
    unknown = np.zeros(count, bool)
    for low, run in _runs(probe.bits):
        column, place = run[0]
        if column:
            ones = (1 << len(run)) - 1
            values |= integers((samples.bits[column] >> place) & ones, width + 1) << low
            unknown |= ((samples.unknown[column] >> place) & ones) != 0
        else:  # constants, whose `place` is their value
            values |= sum(bit.place << index for index, bit in enumerate(run, low))
    if probe.wire.inverted:
        values = values ^ ((1 << width) - 1)
    if signed:
        sign = values >> (width - 1)
        values = values - (sign << width)
    return values, unknown


def _runs(bits: list[Bit]) -> Iterator[tuple[int, list[Bit]]]:
    """Split a signal's bits into runs of neighbours in one column, which can be taken at once.

    Each run comes after the index in the signal of its lowest bit.
    """
    low = 0
    keys = [(bit.column, bit.place - index) for index, bit in enumerate(bits)]
    for _, run in groupby(keys):
        count = len(list(run))
        yield low, bits[low : low + count]
        low += count
