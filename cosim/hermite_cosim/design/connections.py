"""A port map laid on a design's declarations: what drives each bit of each input."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from hermite_hdl.cores.core import ZERO
from hermite_hdl.cores.hardware import Hardware
from hermite_model import InputError

from .declarations import Bits, Declarations, Net
from .names import (
    is_active_low,
    is_byte_enable,
    is_clock,
    is_reset,
    sideband_of,
    stream_name,
    suggests,
)
from .ports import (
    ADDRESSES,
    MAX_PORT_WIDTH,
    PATH,
    Piece,
    PortMap,
    Signal,
    Wire,
    allowed_widths,
    check_width,
)
from .sidebands import find_sidebands


@dataclass(frozen=True)
class Span:
    """Neighbouring bits of an input net: some of a signal's, or with no ``signal`` a constant."""

    width: int
    signal: str | None
    low: int = 0
    """The lowest of the signal's bits."""
    inverted: bool = False
    value: int = 0


class Connections:
    """How a wrapper in any language joins the signals of a port map to a design's nets.

    It raises ``InputError`` if the map does not fit the design.
    """

    def __init__(self, hardware: Hardware, ports: PortMap, declarations: Declarations) -> None:
        self.declarations = declarations
        self._spans: dict[Net, dict[int, Span]] = {}
        self._drivers: dict[tuple[Net, int], str] = {}
        self.read: list[Net] = []
        """The nets that carry the design's outputs."""
        widths = {signal.wire: self._connect(hardware, signal) for signal in ports.signals()}
        for piece, value in ports.ties.items():
            self._tie(piece, value)
        self.ports = replace(ports, widths=widths)
        self.zeroed: list[str] = []
        """The inputs that nothing gives a value, and that are held at 0."""
        self.undriven: list[str] = []
        """Members of the input's interface that may be inputs, and that nothing drives."""
        self.left_out: list[Net] = []
        """The inputs that the map does not mention."""
        for net in declarations.nets:
            if net not in self._spans and net not in self.read:
                self._take_default(net)
        self._add_sidebands(hardware)

    def drives(self, net: Net) -> bool:
        """Whether the wrapper gives a net its value."""
        return net in self._spans

    def bits(self, wire: Wire) -> list[Bits]:
        """Where each piece of a wire lies."""
        return [self.declarations.locate("", piece) for piece in wire.pieces]

    def inputs(self) -> Iterator[tuple[Net, list[Span]]]:
        """Each net that is driven, with what drives it from its most significant bit down."""
        for net, driven in self._spans.items():
            spans, offset = [], 0
            while offset < net.width:
                if not (span := driven.get(offset)):
                    width = min((o for o in driven if o > offset), default=net.width) - offset
                    span = Span(width, None, value=self._fill(net) >> offset & (1 << width) - 1)
                spans.append(span)
                offset += span.width
            yield net, spans[::-1]

    def _connect(self, hardware: Hardware, signal: Signal) -> int:
        stream, _, name = ("address" if signal.name in ADDRESSES else signal.name).partition("_")
        title = f"[{stream}] {name}" if name else signal.name.replace("_", " ")
        pieces = [self.declarations.locate(title, piece) for piece in signal.wire.pieces]
        width = low = sum(bits.width for bits in pieces)
        for bits in pieces:
            _check_net(title, bits.net, signal.is_input)
        if name or stream == "address":
            side = "output" if signal.name == "read_address" else stream
            allowed = allowed_widths(hardware, side, name or stream)
            check_width(title, signal.wire, width, allowed, name)
        else:
            port = hardware.control_ports.get(stream)
            widths = (
                range(1, 33)
                if port and hardware.ports[port][1] > 4
                else [hardware.ports[port][1] if port else 1]
            )
            check_width(title, signal.wire, width, list(widths))
        for bits in pieces:
            low -= bits.width
            if not signal.is_input:
                self.read += [bits.net] * (bits.net not in self.read)
            elif not name.startswith(ZERO):
                self._drive(title, bits, Span(bits.width, signal.name, low, signal.wire.inverted))
        return width

    def _add_sidebands(self, hardware: Hardware) -> None:
        vectors = self.declarations.vectors
        widths = {
            path: vector.width
            for path, vector in vectors.items()
            if vector.net.is_input is not True
            and not self.drives(vector.net)
            and vector.net.path not in self.undriven
            and vector.net.width <= MAX_PORT_WIDTH
            and PATH.fullmatch(path)
        }
        streams = {stream_name(path) for path in vectors if suggests("valid", path, surely=True)}
        strays = [
            path for path in widths if (found := sideband_of(path)) and found[1] not in streams
        ]
        sidebands = find_sidebands(hardware, self.ports, widths, self._bits_in_port, strays)
        wires = {each.wire: each.width for stream in sidebands.values() for each in stream}
        self.ports = replace(self.ports, sidebands=sidebands, widths={**self.ports.widths, **wires})
        nets = (self.bits(wire)[0].net for wire in wires)
        self.read = list(dict.fromkeys([*self.read, *nets]))

    def _bits_in_port(self, piece: Piece) -> range | None:
        piece = self.declarations.spelled(piece)
        if not piece.bits:
            return None
        bits = self.declarations.locate("", piece)
        low = bits.offset - self.declarations.vectors[piece.path].offset
        return range(low, low + bits.width)

    def _tie(self, piece: Piece, value: int) -> None:
        bits = self.declarations.locate(title := f"[tie] {piece}", piece)
        _check_net(title, bits.net, is_input=True)
        if not -(1 << bits.width - 1) <= value < 1 << bits.width:
            raise InputError(f"{title}: {value} does not fit its {bits.width} bits")
        if not piece.bits and value not in self.declarations.ranges.get(bits.net, [value]):
            raise InputError(f"{title}: {value} lies outside its range")
        self._drive(title, bits, Span(bits.width, None, value=value % (1 << bits.width)))

    def _drive(self, title: str, bits: Bits, span: Span) -> None:
        for place in ((bits.net, bits.offset + bit) for bit in range(bits.width)):
            if place in self._drivers:
                raise InputError(f"{title} and {self._drivers[place]} both drive {bits.net.path}")
            self._drivers[place] = title
        self._spans.setdefault(bits.net, {})[bits.offset] = span

    def _take_default(self, net: Net) -> None:
        """Decide on a net that the map does not mention."""
        in_interface = net.port in self.declarations.interfaces and net.width == 1
        sample = self.bits(self.ports.streams["input"]["sample"])[0].net
        beside_sample = net.port == sample.port
        if net.is_input is False:
            return
        if in_interface and is_clock(net.path):
            self._spans[net] = {0: Span(1, "clock")}
        elif in_interface and is_reset(net.path) and self.ports.reset:
            self._spans[net] = {0: Span(1, "reset", inverted=is_active_low(net.path))}
        elif net.is_input or (beside_sample and is_byte_enable(net.path)):
            self._spans[net] = {}
            self.left_out.append(net)
            self.zeroed += [net.path] * (net.default is None and not self._fill(net))
        elif beside_sample:
            self.undriven.append(net.path)

    def _fill(self, net: Net) -> int:
        """The value of a net's bits that the map leaves out."""
        if net.default is not None:
            return net.default
        return sum(
            (1 << vector.width) - 1 << vector.offset
            for path, vector in self.declarations.vectors.items()
            if vector.net == net and is_byte_enable(path)
        )


def _check_net(title: str, net: Net, is_input: bool) -> None:
    if net.is_input not in (None, is_input):
        way = "input" if is_input else "output"
        raise InputError(f"{title} must be an {way}, but {net.path} is not")
    if net.width > MAX_PORT_WIDTH:
        raise InputError(f"{net.path} has {net.width} bits; a port may have {MAX_PORT_WIDTH}")
