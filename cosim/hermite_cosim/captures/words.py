"""The words that were transferred in each window of a capture, and where their frames begin."""

from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from hermite_hdl.cores.hardware import Hardware
from hermite_model import InputError
from hermite_model.fixedpoint.formats import Codes, Flags
from hermite_model.fixedpoint.integers import integers

from ..design.ports import HANDSHAKE, PortMap, Sideband, full_name
from ..stimulus.batch import Counts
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
    """By their numbers. One that holds no word is left out."""
    faults: list[str]


def read_words(
    probes: ProbeMatcher, hardware: Hardware, ports: PortMap, stream: str, signals: dict[str, Probe]
) -> CapturedStream:
    """Extract each window's transferred words, and list the breaches of the protocol."""
    sidebands = probes.sidebands(stream)
    samples, live, in_reset = _samples(probes, ports, [*signals.values(), *sidebands.values()])
    formats, values, unknown = hardware.definition.formats(hardware.config), {}, {}
    for signal, probe in signals.items():
        signed = signal in formats and formats[signal].signed
        values[signal], unknown[signal] = _signal(samples, probe, signed=signed)
    if (
        probes.capture.kind is CaptureKind.WAVES
    ):  # until its first reset, a design may show anything
        live &= np.logical_or.accumulate(~unknown["valid"])

    valid, ready = ((values.pop(s) == 1) & ~unknown[s] if s in values else live for s in HANDSHAKE)
    faults = [
        f"{signals['valid'].wire} is not low in reset at sample {number}"
        for number in samples.numbers[valid & in_reset][:1]
    ]
    valid = valid & live
    for signal, probe in signals.items():
        matters = live if signal == "valid" else valid
        if len(numbers := samples.numbers[unknown[signal] & matters]):
            name = full_name(stream, signal)
            faults.append(f"{name} ({probe.wire}) is X or Z at sample {numbers[0]}")
    changed = np.any([~valid, *(v != np.roll(v, 1) for v in values.values())], axis=0)
    # An analyzer may have skipped cycles. But had it skipped a transfer, a word would be lacking.
    waited = np.zeros_like(valid)
    waited[1:] = (valid & ~ready)[:-1] & (np.diff(samples.windows) == 0)
    for number in samples.numbers[waited & changed][:1]:
        text = f"a stalled word changed or was withdrawn at sample {number}"
        faults.append(f"{text}, on {signals['valid'].wire}")
    for sideband, probe in sidebands.items():
        faults += _sideband_faults(samples, sideband, probe, valid, waited)

    words, places = Window(values, samples.numbers)[valid & ready], samples.windows[valid & ready]
    edges = np.flatnonzero(np.diff(places, prepend=-1, append=-1)).tolist()
    return CapturedStream({int(places[a]): words[a:b] for a, b in pairwise(edges)}, faults)


def _sideband_faults(
    samples: CapturedColumns, sideband: Sideband, probe: Probe, valid: Flags, waited: Flags
) -> list[str]:
    """The first breach of a sideband's rules. ``waited`` flags the rows that follow a stall."""
    values, unknown = _signal(samples, probe, signed=False)
    changed = waited & (values != np.roll(values, 1))
    absent = values & sideband.high_bits != sideband.high_bits
    rows = np.flatnonzero(valid & (unknown | absent | changed))
    if not len(rows):
        return []
    row = rows[0]
    fault = sideband.fault(None if unknown[row] else int(values[row]), changed[row])
    return [f"{fault} at sample {samples.numbers[row]}"]


def _samples(
    probes: ProbeMatcher, ports: PortMap, wanted: list[Probe]
) -> tuple[CapturedColumns, Flags, Flags]:
    """The rows, which of them lie outside a reset, and in which a reset has taken hold.

    In waves, each reset starts a new window.
    """
    capture, clock, reset = probes.capture, None, None
    if capture.kind is CaptureKind.WAVES:
        (clock,) = probes.probe("clock", ports.clock).bits
        if ports.reset and probes.has(ports.reset):
            reset = probes.probe("reset", ports.reset)
    columns = [c for probe in (*wanted, reset) if probe for c in probe.columns]
    try:
        samples = capture.samples(columns, clock)
    except InputError as error:
        raise InputError(f"{capture.path}: {error}") from None
    if not reset:
        everywhere = np.ones(len(samples.numbers), bool)
        return samples, everywhere, ~everywhere
    level, unknown = _signal(samples, reset, signed=False)
    held = (level == 1) & ~unknown
    live = ~held & ~unknown
    if held[:_POWER_UP_CYCLES].any():
        live[: held.argmax()] = False
    rows = np.arange(len(held))
    edges_before = rows - 1 - np.maximum.accumulate(np.where(held, -1, rows))
    taken_hold = held & (edges_before >= ports.reset_cycles)
    return replace(samples, windows=np.cumsum(held)), live, taken_hold


def framed(window: Window, length: int) -> tuple[Window, int | None, str | None]:
    """Find where frames begin in a window, and cut it at the first frame of the wrong length.

    Returns the words that are kept, the count of those before the first frame, and any fault. The
    count is None if no signal marks the frames.
    """
    if "last" in window.values:
        mark, closing = "last", window.values["last"] == 1
    elif "order" in window.values:
        mark, closing = "order", window.values["order"] == length - 1
    else:
        return window, None, None
    edges = np.concatenate([[0], np.flatnonzero(closing) + 1, [len(window)]])
    sizes = np.diff(edges)
    wrong = sizes != length
    wrong[0], wrong[-1] = sizes[0] > length, sizes[-1] >= length
    lead = int(sizes[0]) % length
    if not wrong.any():
        return window, lead, None
    first = int(wrong.argmax())
    size = f"{sizes[first]} words, not {length}"
    if first == len(sizes) - 1:
        size = f"no end in {sizes[first]} words, where {length} are due"
    fault = f"the frame from sample {window.numbers[edges[first]]} has {size}, going by {mark}"
    return window[: edges[first]], lead, fault


def _signal(samples: CapturedColumns, probe: Probe, *, signed: bool) -> tuple[Codes, Flags]:
    """Extract one signal's values, and flag the rows in which it has an X or a Z."""
    width, count = len(probe.bits), len(samples.numbers)
    values, unknown = integers(np.zeros(count, int), width + 1), np.zeros(count, bool)
    # Neighbouring bits of a column are taken at once.
    for (column, _), run in groupby(enumerate(probe.bits), lambda e: (e[1][0], e[1][1] - e[0])):
        (low, first), *rest = run
        ones = (2 << len(rest)) - 1
        if column:
            values |= integers(samples.bits[column] >> first.place & ones, width + 1) << low
            unknown |= samples.unknown[column] >> first.place & ones != 0
        else:
            values |= sum(bit.place << place for place, bit in ((low, first), *rest))
    if probe.wire.inverted:
        values = values ^ (1 << width) - 1
    return values - (values >> width - 1 << width) if signed else values, unknown
