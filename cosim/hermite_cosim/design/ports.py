"""Which bits of which port carry each signal."""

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
SIGNED = ("sample", "coefficient", "signal", "amplitude")
CONTROL_OUTPUTS = ("awready", "wready", "bvalid", "bresp", "arready", "rvalid", "rresp", "rdata")
ADDRESSES = ("address", "write_address", "read_address")
MAX_PORT_WIDTH = 2048
"""Simulators cut a wider port short as they report it."""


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
        own, path = str(self).lower(), path.lower()
        return path == own or path.startswith((f"{own}.", f"{own}["))

    @property
    def width(self) -> int | None:
        """The count of indices in the slice, if it is one."""
        return self.bits and abs(self.bits[0] - self.bits[1]) + 1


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
        return f"{{{text}}}" if self.pieces[1:] else text


@dataclass(frozen=True)
class Addressing:
    """The further ports of a design that is loaded, started and read by address.

    Its write enable stands as the input's valid, and its ``done`` as the output's.
    """

    write_address: Wire | None
    """None for a design that counts its writes."""
    start: Wire
    read_address: Wire
    read_latency: int
    result_words: int
    """The count of addresses that are read, which is that of the orders."""
    done_is_event: bool
    """``done`` is high only after a run. Otherwise it is high whenever the design is idle."""

    @property
    def addresses(self) -> dict[str, Wire]:
        """Each address port, by the name of the signal that it gets."""
        if self.write_address == self.read_address:
            return {"address": self.read_address}
        write = {"write_address": self.write_address} if self.write_address else {}
        return write | {"read_address": self.read_address}


@dataclass(frozen=True)
class Sideband:
    """An output that travels with a stream's words, and so must hold during a stall."""

    UNKNOWN = "is X or Z in a valid word"
    BYTE_ABSENT = "does not mark every byte of the value as present"
    CHANGED = "changed during a stall"

    wire: Wire
    width: int
    high_bits: int
    """Of a TKEEP or a TSTRB: the mask of the bytes that it must mark as present."""

    def fault(self, value: int | None, changed_in_stall: bool) -> str | None:
        """What is wrong with its value beside a valid word. None stands for an X or a Z."""
        if value is None:
            return f"{self.wire} {self.UNKNOWN}"
        if value & self.high_bits != self.high_bits:
            return f"{self.wire} {self.BYTE_ABSENT}"
        return f"{self.wire} {self.CHANGED}" if changed_in_stall else None


@dataclass(frozen=True)
class Signal:
    """One wire of a port map, under a name that is the same for every design."""

    name: str
    wire: Wire
    is_input: bool


@dataclass(frozen=True)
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
    """Of each wire, if the design's declarations were read."""
    ignored: tuple[Piece, ...] = ()
    """The outputs that are not to be judged."""
    accounts_for_outputs: bool = False
    """Whether the map has a list of those, even an empty one."""
    sidebands: Mapping[str, tuple[Sideband, ...]] = field(default_factory=dict)
    """Of each output stream, once the design's ports are known."""

    def ignores(self, path: str) -> bool:
        """Whether the map sets that output aside, or a part of it."""
        return any(piece.covers(path) or piece.path == path for piece in self.ignored)

    def width(self, wire: Wire, otherwise: int) -> int:
        """A wire's bits, or ``otherwise`` if it has a whole port that was not looked up."""
        sizes = [piece.width or 0 for piece in wire.pieces]
        return self.widths.get(wire, sum(sizes) if all(sizes) else otherwise)

    def signals(self, *, sidebands: bool = True) -> Iterator[Signal]:
        """Every wire that is driven or read. A stream's are named as in ``input_valid``."""
        yield Signal("clock", self.clock, True)
        if self.reset:
            yield Signal("reset", self.reset, True)
        yield from self.copies
        for name, wire in self.control.items():
            yield Signal(name, wire, name not in CONTROL_OUTPUTS)
        for stream, wires in self.streams.items():
            for name, wire in wires.items():
                yield Signal(f"{stream}_{name}", wire, (stream == "input") != (name == "ready"))
        if ports := self.addressing:
            yield Signal("start", ports.start, True)
            for name, wire in ports.addresses.items():
                yield Signal(name, wire, True)
        for stream in self.sidebands if sidebands else ():
            for number, sideband in enumerate(self.sidebands[stream]):
                yield Signal(f"{stream}_sideband{number}", sideband.wire, False)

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
        asks = "ready" in self.streams["input"] or self.frame_gap is not None
        return asks and not self.addressing

    def only(self, keep: Callable[[str, Wire], bool]) -> "PortMap":
        """With the reset and the streams' signals left out where ``keep`` says no."""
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
        """A design that shows no result would pass whatever it computed."""
        inputs, outputs = self.streams["input"], self.streams["output"]
        results = [s for s in hardware.definition.results if s in hardware.streams["output"]]
        if not outputs.keys() & set(results):
            raise InputError(f"[output] needs {' or '.join(results)}, or nothing can be compared")
        if inputs and "missing" not in inputs and outputs.keys() & set(results) - {"coefficient"}:
            raise InputError("[input] needs missing, since the threshold depends on the gaps")


def full_name(stream: str, signal: str) -> str:
    """A signal's name in a verdict, where only the main output goes without saying."""
    return signal if stream == "output" else f"{stream}.{signal}"


def standard_ports(hardware: "Hardware") -> PortMap:
    """The ports of our own core."""

    def wire(port: str, offset: int, width: int) -> Wire:
        whole = width == hardware.ports[port][1]
        return Wire.of(port, None if whole else (offset + width - 1, offset))

    streams = {
        name: {
            signal: wire(field.port, field.offset, field.width) for signal, field in fields.items()
        }
        for name, fields in hardware.streams.items()
    }
    control = {name: Wire.of(port) for name, port in hardware.control_ports.items()}
    return PortMap(Wire.of("aclk"), Wire.of("aresetn", inverted=True), streams, control=control)


def allowed_widths(hardware: "Hardware", stream: str, signal: str) -> list[int]:
    """The widths that a signal's wire may have, its own first."""
    config = hardware.config
    if signal in ("order", "address"):
        count = config.order_count if stream == "output" else config.length
        return list(range(max((count - 1).bit_length(), 1), 33))
    if not (fmt := hardware.definition.formats(config).get(signal)):
        return [hardware.streams[stream][signal].width]
    return sorted({fmt.width, -(-fmt.width // 8) * 8, *(w for w in (16, 32, 64) if w > fmt.width)})


def check_width(
    title: str, wire: object, width: int, allowed: list[int], signal: str | None = None
) -> None:
    """Raise ``InputError`` unless ``width`` is one of those ``allowed`` for the ``signal``."""
    if width not in allowed:
        wider = ", ".join(map(str, allowed[1:]))
        padded = f" (or extended to {wider})" if 1 < len(allowed) < 6 else ""
        message = f"{title} needs {allowed[0]} bits{padded}, but {wire} has {width}"
        key = "coefficient" if signal == "threshold" else signal
        if key in ("sample", "coefficient", "amplitude", "signal"):
            message += f"; if the port is right, set the key {key} to the design's format"
        raise InputError(message)
