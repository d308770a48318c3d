"""Which bits of which port carry each signal."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from hermite_model import InputError

if TYPE_CHECKING:
    from hermite_hdl.cores.hardware import Hardware

IDENTIFIER = re.compile(r"[A-Za-z_][A-Za-z0-9_$]{0,255}")
PATH = re.compile(rf"{IDENTIFIER.pattern}(\.{IDENTIFIER.pattern}|\[-?\d+\])*")
"""A port, or a member or an element of one, as in ``s.lanes[1]``."""
HANDSHAKE = ("valid", "ready")
SIGNED = ("sample", "coefficient", "signal", "amplitude", "baseline")
CONTROL_OUTPUTS = ("awready", "wready", "bvalid", "bresp", "arready", "rvalid", "rresp", "rdata")
ADDRESSES = ("address", "write_address", "read_address")
FIRST = "first"
"""The flag on a frame's first word. Any stream may have one, though ours have none."""
MAX_PORT_WIDTH = 2048
"""Simulators cut a wider port short as they report it."""
MAX_READY_LATENCY = 32
MAX_OTHER_CLOCKS = 4
DEFAULT_CLOCK_RATIOS = (0.25, 4)

_WIDEST_INDEX = 32
"""The most bits that an order or an address may have."""
_COMMON_WIDTHS = (16, 32, 64)
_MOST_LISTED_WIDTHS = 5


@dataclass(frozen=True)
class Piece:
    """Neighbouring bits of a port, or of a member or an element of one."""

    path: str
    bits: tuple[int, int] | None = None
    """The slice's left and right index, as the design declares them; None for all of it."""

    def __str__(self) -> str:
        if self.bits is None:
            return self.path
        left, right = self.bits
        return f"{self.path}[{left}]" if left == right else f"{self.path}[{left}:{right}]"

    def covers(self, path: str) -> bool:
        """Whether a path is this piece, or a member or an element of it."""
        own = str(self).lower()
        path = path.lower()
        return path == own or path.startswith((f"{own}.", f"{own}["))

    @property
    def width(self) -> int | None:
        """The count of indices in the slice, or None if the piece is not a slice."""
        if self.bits is None:
            return None
        left, right = self.bits
        return abs(left - right) + 1


@dataclass(frozen=True)
class Wire:
    """The pieces that carry one signal, the most significant first."""

    pieces: tuple[Piece, ...]
    inverted: bool = False

    @classmethod
    def of(cls, path: str, bits: tuple[int, int] | None = None, inverted: bool = False) -> "Wire":
        """A wire of one piece."""
        return cls((Piece(path, bits),), inverted)

    def __str__(self) -> str:
        text = ", ".join(map(str, self.pieces))
        return f"{{{text}}}" if len(self.pieces) > 1 else text


@dataclass(frozen=True, kw_only=True)
class Addressing:
    """The further ports of a design that is loaded, started and read by address.

    Its write enable stands as the input's valid, and its ``done`` as the output's.
    """

    write_address: Wire | None
    """The address of each sample, or None for a design that counts its writes."""
    start: Wire
    read_address: Wire
    read_latency: int
    result_words: int
    """The count of addresses that are read: one for each order."""
    done_is_event: bool
    """Whether ``done`` is high only after a run, rather than whenever the design is idle."""

    @property
    def addresses(self) -> dict[str, Wire]:
        """Each address port, by the name of the signal that it gets."""
        if self.write_address == self.read_address:
            return {"address": self.read_address}
        write = {"write_address": self.write_address} if self.write_address else {}
        return write | {"read_address": self.read_address}


@dataclass(frozen=True)
class OtherClock:
    """A clock that is unrelated to the main one, which is the input's."""

    wire: Wire
    ratios: tuple[float, float] = DEFAULT_CLOCK_RATIOS
    """Its lowest and its highest rate, as multiples of the main clock's."""
    resets: tuple[Wire, ...] = ()
    """The resets that change only on its own edges."""


@dataclass(frozen=True, kw_only=True)
class StreamRules:
    """How a stream's words are handed over. By default that is as in AXI4-Stream."""

    clock: int = 0
    """The number of its clock. The main one is 0, and the others count from 1."""
    ready_latency: int = 0
    """A *ready cycle* comes this many cycles after one in which ready is high."""
    only_when_ready: bool = False
    """Whether valid may be high only in a ready cycle, so that no word ever waits on the port."""


@dataclass(frozen=True)
class Sideband:
    """An output that travels with a stream's words, and so must hold during a stall."""

    UNKNOWN = "is X or Z in a valid word"
    BYTE_ABSENT = "does not mark every byte of the value as present"
    CHANGED = "changed during a stall"

    wire: Wire
    width: int
    high_bits: int
    """The mask of the bytes that a TKEEP or a TSTRB must mark as present. It is 0 for others."""

    def fault(self, value: int | None, changed_in_stall: bool) -> str | None:
        """What is wrong with its value beside a valid word. None stands for an X or a Z."""
        if value is None:
            return f"{self.wire} {self.UNKNOWN}"
        if (value & self.high_bits) != self.high_bits:
            return f"{self.wire} {self.BYTE_ABSENT}"
        return f"{self.wire} {self.CHANGED}" if changed_in_stall else None


@dataclass(frozen=True)
class Signal:
    """One wire of a port map, under a name that is the same for every design."""

    name: str
    wire: Wire
    is_input: bool


@dataclass(frozen=True, kw_only=True)
class PortMap:
    """Where a design has its clock, its reset and the signals of each stream."""

    clock: Wire
    reset: Wire | None
    streams: dict[str, dict[str, Wire]]
    """For ``input`` and each output stream, the signals that the design has."""
    reset_cycles: int = 1
    """The shortest reset that the design accepts."""
    min_idle: int = 0
    """The cycles that the design needs between two samples."""
    control: dict[str, Wire] = field(default_factory=dict)
    """The AXI4-Lite signals, if it has them."""
    frame_gap: int | None = None
    """The cycles that a design with no input ready needs between two frames, if that is known."""
    addressing: Addressing | None = None
    ties: Mapping[Piece, int] = field(default_factory=dict)
    """The inputs that are held at a constant."""
    copies: tuple[Signal, ...] = ()
    """Further inputs that get the clock or the reset."""
    interfaces: Mapping[str, str] = field(default_factory=dict)
    """The type to instantiate for each interface port."""
    widths: Mapping[Wire, int] = field(default_factory=dict)
    """The width of each wire, if the design's declarations were read."""
    ignored: tuple[Piece, ...] = ()
    """The outputs that are not to be judged."""
    accounts_for_outputs: bool = False
    """Whether the map has an ``ignore`` list, even an empty one."""
    sidebands: Mapping[str, tuple[Sideband, ...]] = field(default_factory=dict)
    """The sidebands of each output stream, once the design's ports are known."""
    other_clocks: tuple[OtherClock, ...] = ()
    stream_rules: Mapping[str, StreamRules] = field(default_factory=dict)
    longest_packet: int | None = None
    """If a store-and-forward FIFO holds the input until TLAST, the most words that it takes."""

    def rules(self, stream: str) -> StreamRules:
        """How a stream's words are handed over."""
        return self.stream_rules.get(stream, StreamRules())

    def clock_of(self, stream: str) -> Wire:
        """The clock that a stream runs on."""
        number = self.rules(stream).clock
        return self.other_clocks[number - 1].wire if number else self.clock

    def reset_of(self, stream: str) -> Wire | None:
        """The reset of a stream's clock, or the main reset if that clock has none."""
        number = self.rules(stream).clock
        own = self.other_clocks[number - 1].resets if number else ()
        return own[0] if own else self.reset

    @property
    def tied_clocks(self) -> dict[str, str]:
        """Each further input that gets a clock, with the name of that clock."""
        wires = [self.clock, *(other.wire for other in self.other_clocks)]
        clocks = {in_domain("clock", number): str(wire) for number, wire in enumerate(wires)}
        return {str(copy.wire): clocks[copy.name] for copy in self.copies if copy.name in clocks}

    def ignores(self, path: str) -> bool:
        """Whether the ``ignore`` list names that output, or a part of it."""
        return any(piece.covers(path) or piece.path == path for piece in self.ignored)

    def width(self, wire: Wire, otherwise: int) -> int:
        """A wire's width, or ``otherwise`` if it takes a whole port whose width is not known."""
        if wire in self.widths:
            return self.widths[wire]
        sizes = [piece.width or 0 for piece in wire.pieces]
        return sum(sizes) if all(sizes) else otherwise

    def signals(self, *, sidebands: bool = True) -> Iterator[Signal]:
        """Every wire that is driven or read. A stream's are named as in ``input_valid``."""
        yield Signal("clock", self.clock, is_input=True)
        if self.reset:
            yield Signal("reset", self.reset, is_input=True)
        for number, clock in enumerate(self.other_clocks, 1):
            yield Signal(in_domain("clock", number), clock.wire, is_input=True)
            for wire in clock.resets:
                yield Signal(in_domain("reset", number), wire, is_input=True)
        yield from self.copies
        for name, wire in self.control.items():
            yield Signal(name, wire, is_input=name not in CONTROL_OUTPUTS)
        for stream, wires in self.streams.items():
            for name, wire in wires.items():
                yield Signal(f"{stream}_{name}", wire, is_input=is_design_input(stream, name))
        if self.addressing:
            yield Signal("start", self.addressing.start, is_input=True)
            for name, wire in self.addressing.addresses.items():
                yield Signal(name, wire, is_input=True)
        if sidebands:
            for stream, of_stream in self.sidebands.items():
                for number, sideband in enumerate(of_stream):
                    yield Signal(f"{stream}_sideband{number}", sideband.wire, is_input=False)

    @property
    def paths(self) -> list[str]:
        """Every port that the map mentions."""
        pieces = [piece for signal in self.signals() for piece in signal.wire.pieces]
        return list(dict.fromkeys(piece.path for piece in (*pieces, *self.ties)))

    @property
    def outputs(self) -> dict[str, dict[str, Wire]]:
        """The output streams."""
        return {name: wires for name, wires in self.streams.items() if name != "input"}

    @property
    def shown_results(self) -> set[str]:
        """The detector's results that the ports show.

        A rebuilt signal follows from the detections, and an overflow has a status of its own.
        """
        signals = set(self.streams["output"])
        return {"detected", "overflow"} if signals & {"signal", "status"} else signals

    @property
    def overlaps(self) -> bool:
        """Whether a frame may be sent before the one ahead of it has come out."""
        if self.addressing:
            return False
        return "ready" in self.streams["input"] or self.frame_gap is not None

    def only(self, keep: Callable[[str, Wire], bool]) -> "PortMap":
        """A copy that has the reset and each stream's signal only if ``keep`` accepts it."""
        streams = {
            name: {signal: wire for signal, wire in wires.items() if keep(signal, wire)}
            for name, wires in self.streams.items()
        }
        reset = self.reset if self.reset and keep("reset", self.reset) else None
        return replace(self, reset=reset, streams=streams)

    def skipped(self, hardware: "Hardware") -> list[str]:
        """The outputs that the design lacks."""
        from hermite_hdl.cores.core import ZERO

        return [
            full_name(name, signal)
            for name in hardware.definition.outputs
            for signal in hardware.streams[name]
            if signal not in (*self.streams.get(name, ()), *HANDSHAKE)
            and not signal.startswith(ZERO)
        ]

    def check_enough(self, hardware: "Hardware") -> None:
        """Raise ``InputError`` if the map lacks a signal that a comparison needs.

        A design that shows no result would pass whatever it computed.
        """
        inputs = self.streams["input"]
        results = [s for s in hardware.definition.results if s in hardware.streams["output"]]
        shown = self.streams["output"].keys() & set(results)
        if not shown:
            raise InputError(f"[output] needs {' or '.join(results)}, or nothing can be compared")
        if hardware.has_front_end:
            self._check_front_end()
        if hardware.sparse and not {"order", "last"} <= self.streams["output"].keys():
            raise InputError("with `sparse`, [output] needs order and last")
        depends_on_gaps = shown != {"coefficient"}
        if inputs and "missing" not in inputs and depends_on_gaps:
            raise InputError("[input] needs missing, since the threshold depends on the gaps")

    def _check_front_end(self) -> None:
        inputs = self.streams["input"]
        if "time" not in self.streams["output"]:
            raise InputError("with `trigger`, [output] needs time, which says what pulse it is")
        if inputs and not (self.reset and "missing" in inputs):
            raise InputError("with `trigger`, the map needs a reset, and missing under [input]")
        if self.addressing or any(rules.only_when_ready for rules in self.stream_rules.values()):
            raise InputError("with `trigger`, each output needs the valid and ready of AXI4-Stream")


def in_domain(signal: str, clock: int) -> str:
    """The name of the ``clock`` or the ``reset`` that belongs to the clock of that number."""
    return f"{signal}{clock}" if clock else signal


def signal_widths(hardware: "Hardware", stream: str) -> dict[str, int]:
    """Each signal that a design may have on a stream, with its width on our own core."""
    widths = {signal: field.width for signal, field in hardware.streams[stream].items()}
    has_frames = stream != "input" or not hardware.has_front_end
    return widths | {FIRST: 1} if has_frames else widths


def is_design_input(stream: str, signal: str) -> bool:
    """Whether a stream's signal goes into the design. Ready runs against its stream."""
    if signal == "ready":
        return stream != "input"
    return stream == "input"


def full_name(stream: str, signal: str) -> str:
    """A signal's name in a verdict: ``stream.signal``, or on the main output ``signal`` alone."""
    return signal if stream == "output" else f"{stream}.{signal}"


def port_width(hardware: "Hardware", port: str) -> int:
    """The width of a port of our own core."""
    _, width = hardware.ports[port]
    return width


def standard_ports(hardware: "Hardware") -> PortMap:
    """The ports of our own core."""

    def wire(port: str, offset: int, width: int) -> Wire:
        if width == port_width(hardware, port):
            return Wire.of(port)
        return Wire.of(port, (offset + width - 1, offset))

    streams = {
        name: {
            signal: wire(field.port, field.offset, field.width) for signal, field in fields.items()
        }
        for name, fields in hardware.streams.items()
    }
    control = {name: Wire.of(port) for name, port in hardware.control_ports.items()}
    return PortMap(
        clock=Wire.of("aclk"),
        reset=Wire.of("aresetn", inverted=True),
        streams=streams,
        control=control,
    )


def allowed_widths(hardware: "Hardware", stream: str, signal: str) -> list[int]:
    """The widths that a signal's wire may have, from the narrowest, which the signal just fills.

    A number may be extended to whole bytes, or to a common width.
    """
    config = hardware.config
    if signal in ("order", "address"):
        count = config.order_count if stream == "output" else config.length
        narrowest = max((count - 1).bit_length(), 1)
        return list(range(narrowest, _WIDEST_INDEX + 1))
    fmt = hardware.formats.get(signal)
    if not fmt:
        return [signal_widths(hardware, stream)[signal]]
    in_whole_bytes = 8 * math.ceil(fmt.width / 8)
    common = [width for width in _COMMON_WIDTHS if width > fmt.width]
    return sorted({fmt.width, in_whole_bytes, *common})


def check_width(
    title: str, wire: Wire, width: int, *, allowed: list[int], signal: str | None = None
) -> None:
    """Raise ``InputError`` unless ``width`` is one of those ``allowed`` for the ``signal``."""
    if width not in allowed:
        padded = ""
        if 1 < len(allowed) <= _MOST_LISTED_WIDTHS:
            padded = f" (or extended to {', '.join(map(str, allowed[1:]))})"
        message = f"{title} needs {allowed[0]} bits{padded}, but {wire} has {width}"
        key = "coefficient" if signal == "threshold" else signal
        if key in ("sample", "coefficient", "amplitude", "signal"):
            message += f"; if the port is right, set the key {key} to the design's format"
        counts = [width // each for each in allowed if width > each and width % each == 0]
        if counts and signal in (*SIGNED, "missing"):
            message += f". By its width it {several_a_clock(signal, counts[0])}"
        raise InputError(message)


def several_a_clock(signal: str, count: int) -> str:
    """What is said of a port that has several values at once."""
    noun = signal if signal in ("coefficient", "amplitude") else "sample"
    return (
        f"seems to be for {count} {noun}s a clock, and only one a clock can be verified: wrap "
        "the design in a width converter"
    )
