"""The words that were transferred in each window of a capture, and where their frames begin."""

import warnings
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hermite_hdl.cores.hardware import Hardware
from hermite_model import InputError
from hermite_model.fixedpoint.formats import Codes, Flags
from hermite_model.fixedpoint.integers import integers

from ..design.ports import HANDSHAKE
from ..stimulus.batch import Counts
from .probes import Probe, Probes
from .reading import Capture, Samples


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


def read_words(
    capture: Capture, probes: Probes, hardware: Hardware
) -> tuple[list[Window], list[str]]:
    """Extract each window's transferred words, and list the signals that were X or Z.

    A window that holds no word is left out.
    """
    readies = probes.stray_readies
    samples = capture.samples([*(probe.column for probe in probes.signals.values()), *readies])
    formats = hardware.definition.formats(hardware.config)
    values, unknown = {}, {}
    for signal, probe in probes.signals.items():
        signed = signal in formats and formats[signal].signed
        values[signal], unknown[signal] = _signal(samples, probe, signed=signed)

    always = np.ones(len(samples.numbers), bool)
    valid, ready = (
        (values.pop(s) == 1) & ~unknown[s] if s in values else always for s in HANDSHAKE
    )
    for column in readies:
        if np.any(valid & (samples.bits[column] == 0)):
            raise InputError(
                f"{column.heading} looks like a ready, and is low while valid is high. If it is "
                "the output's, name it as ready under [output] in the port map; if not, leave it "
                "out of the export"
            )
    kept, faults = valid & ready, []
    for signal, probe in probes.signals.items():
        matters = {"valid": always, "ready": valid}.get(signal, kept)
        if len(numbers := samples.numbers[unknown[signal] & matters]):
            faults.append(f"{signal} ({probe.wire}) is X or Z at sample {numbers[0]}")
    _warn_of_broken_stalls(samples, values, valid, ready)

    words = Window(values, samples.numbers)[kept]
    edges = np.flatnonzero(np.diff(samples.windows[kept], prepend=-1, append=-1)).tolist()
    return [words[start:stop] for start, stop in pairwise(edges)], faults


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


def _signal(samples: Samples, probe: Probe, *, signed: bool) -> tuple[Codes, Flags]:
    """Extract one signal's values, and flag the rows in which it has an X or a Z."""
    shift, width = probe.column.place(probe.wire.bits)
    ones = (1 << width) - 1
    values = samples.bits[probe.column] >> shift & ones
    if probe.wire.inverted:
        values = values ^ ones
    if signed:
        values = values - (values >> width - 1 << width)
    return integers(values, width + 1), samples.unknown[probe.column] >> shift & ones != 0


def _warn_of_broken_stalls(
    samples: Samples, values: dict[str, Codes], valid: Flags, ready: Flags
) -> None:
    """Warn if a stalled word changed or was withdrawn.

    That is not a failure: under capture control, neighbouring samples may be many cycles apart.
    """
    changed = np.any([~valid[1:], *(v[1:] != v[:-1] for v in values.values())], axis=0)
    broken = (valid & ~ready)[:-1] & changed & (np.diff(samples.windows) == 0)
    if broken.any():
        warnings.warn(
            f"a stalled word changed or was withdrawn at sample {samples.numbers[1:][broken][0]}; "
            "if every cycle was captured, that breaks the stream's handshake",
            stacklevel=2,
        )
