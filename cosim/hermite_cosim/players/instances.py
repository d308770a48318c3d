"""A design's instance inside the player, whether or not its declarations are known."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping

from hermite_hdl.control.bus import AXI_LITE
from hermite_hdl.cores.core import ZERO
from hermite_hdl.cores.hardware import Hardware
from hermite_model import InputError

from ..design.connections import Connections, Span
from ..design.ports import (
    ADDRESSES,
    CONTROL_OUTPUTS,
    HANDSHAKE,
    IDENTIFIER,
    Piece,
    PortMap,
    Wire,
    port_width,
    standard_ports,
)
from ..design.sources import verilog_name
from .template import render

PLAIN_FRAMES = 16
"""A design with ``start`` and ``done`` is read with no pause this often, to time it."""
VALID_PIN = "in_valid_pin"
"""The input's valid as the design gets it, which may have to wait for ready."""

_CONTROL_INPUTS = set(AXI_LITE.members) - set(CONTROL_OUTPUTS)
_VECTORS = ("input_sample", *ADDRESSES, "awaddr", "araddr", "wdata", "wstrb")


class Instance(ABC):
    """How the player's signals reach a design's ports."""

    @abstractmethod
    def lines(self, start: str) -> Iterator[str]:
        """The instance and the wires around it. ``start`` is its text up to the ports."""

    @abstractmethod
    def value(self, piece: Piece, *, in_word: bool = False) -> str:
        """The expression for an output's bits.

        ``in_word`` asks for them as part of an output word. Of a design that is read by address,
        those are the ones that were kept when it showed them.
        """

    @abstractmethod
    def bounds(self, path: str) -> tuple[str, str, str]:
        """An output's left index, right index and width, as expressions."""

    def read(self, wire: Wire, *, in_word: bool = False) -> str:
        """The expression for an output's value: unsigned, and as wide as the wire."""
        inversion = "~" if wire.inverted else ""
        pieces = (inversion + self.value(piece, in_word=in_word) for piece in wire.pieces)
        return f"{{{', '.join(pieces)}}}"


class DeclaredInstance(Instance):
    """The wrapper of a design whose ports were read: one wire for each of its nets."""

    def __init__(self, connections: Connections) -> None:
        self._connections = connections
        self._ports = connections.ports
        self._declarations = connections.declarations
        self._wires = {net: f"net{number}" for number, net in enumerate(self._declarations.nets)}
        self._inputs = dict(connections.inputs())
        self._used = {net: self._wires[net] for net in (*self._inputs, *connections.read)}
        """The wires of the nets that are driven or read."""

    def lines(self, start: str) -> Iterator[str]:
        for net, wire in self._used.items():
            yield f"wire [{net.width - 1}:0] {wire}; // {net.path}"
        if self._ports.addressing:
            yield from self._adapter().splitlines()
        for net, spans in self._inputs.items():
            yield f"assign {self._wires[net]} = {{{', '.join(map(_bits_of, spans))}}};"

        ports = {net.port: self._used.get(net, "") for net in self._declarations.nets}
        for port in self._declarations.types:
            ports[port] = verilog_name(f"port_{port}")
            yield from self._typed_port(port, variable=ports[port])
        yield from _instance(start, ports)

    def _typed_port(self, port: str, *, variable: str) -> Iterator[str]:
        """Declare the interface or the unpacked variable for a port, and join its members."""
        declarations = self._declarations
        declaration = declarations.types[port].format(variable)
        own_ports = declarations.interface_ports.get(port, {})
        if port in declarations.interfaces:
            by_path = {net.path: wire for net, wire in self._used.items()}
            joined = ", ".join(
                f".{verilog_name(name)}({by_path.get(path, '')})"
                for name, path in own_ports.items()
            )
            yield f"{declaration} ({joined});"
        else:
            yield f"{declaration};"

        for net, wire in self._used.items():
            if net.port != port or net.path in own_ports.values():
                continue
            member = variable + net.member
            if net not in self._inputs:
                yield f"assign {wire} = {member};"
            elif net.is_variable:
                # A variable that has a first value cannot be driven by `assign`.
                yield f"always_comb {member} = {wire};"
            else:
                yield f"assign {member} = {wire};"

    def value(self, piece: Piece, *, in_word: bool = False) -> str:
        bits = self._declarations.locate(piece)
        kept = "_answer" if in_word and self._ports.addressing else ""
        return f"{self._wires[bits.net]}{kept}[{bits.offset} +: {bits.width}]"

    def bounds(self, path: str) -> tuple[str, str, str]:
        vector = self._declarations.vectors[path]
        left, right = (vector.left, vector.right) if vector.is_flat else (vector.width - 1, 0)
        return str(left), str(right), str(vector.width)

    def _adapter(self) -> str:
        """The Verilog that makes a design with start and done look like a stream."""
        wires = self._ports.streams["output"]
        payload = [wire for signal, wire in wires.items() if signal not in HANDSHAKE]
        nets = dict.fromkeys(bits.net for w in payload for bits in self._connections.bits(w))
        assert self._ports.addressing
        return render(
            "addressed.v",
            nets={self._wires[net]: net.width for net in nets},
            done=self.read(wires["valid"]),
            done_is_event=self._ports.addressing.done_is_event,
            read_latency=self._ports.addressing.read_latency,
            words=self._ports.addressing.result_words,
            plain_frames=PLAIN_FRAMES,
        )


class UnseenInstance(Instance):
    """A module that is known only by its port map, so that the simulator must find the widths."""

    def __init__(self, hardware: Hardware, ports: PortMap) -> None:
        self._hardware = hardware
        self._ports = ports
        wires = {signal.wire for signal in ports.signals()}
        if (
            ports.addressing
            or not all(map(IDENTIFIER.fullmatch, ports.paths))
            or any(len(wire.pieces) > 1 for wire in wires)
            or any(piece.bits for piece in ports.ties)
        ):
            raise InputError("this port map needs the design's declarations: give them with `rtl`")
        # A port that the user slices need not be declared as [n-1:0], as ours are.
        theirs = wires - {signal.wire for signal in standard_ports(hardware).signals()}
        self._sliced_by_user = {wire.pieces[0].path for wire in theirs if wire.pieces[0].bits}

    def lines(self, start: str) -> Iterator[str]:
        connections: dict[str, list[str]] = {port: [] for port in self._ports.paths}
        inputs = (s for s in self._ports.signals() if s.is_input and ZERO not in s.name)
        for number, signal in enumerate(inputs):
            (piece,) = signal.wire.pieces
            width = self._likeliest_width(signal.name, signal.wire)
            value = _bits_of(Span(width, signal.name, inverted=signal.wire.inverted))
            if piece.bits:
                yield from self._place(f"at{number}", piece.path, piece.bits)
                # Zeros widen the value, so that the shift loses none of it.
                is_theirs = piece.path in self._sliced_by_user
                blank = "BLANK" if is_theirs else f"{max(piece.bits) + 1}'b0"
                value = f"({blank} | {{{value}}}) << at{number}"
            elif signal.name == "input_sample":
                yield f"wire signed [{width - 1}:0] sample = {value};"
                value = "sample"
            connections[piece.path].append(value)
        connections |= {piece.path: [str(value)] for piece, value in self._ports.ties.items()}
        yield from _instance(
            start, {port: " | ".join(parts) for port, parts in connections.items()}
        )

    def value(self, piece: Piece, *, in_word: bool = False) -> str:
        # `+:` suits a range that runs either way.
        bits = f"[{min(piece.bits)} +: {piece.width}]" if piece.bits else ""
        return f"dut.{verilog_name(piece.path)}{bits}"

    def bounds(self, path: str) -> tuple[str, str, str]:
        port = self.value(Piece(path))
        if path in self._sliced_by_user:
            return f"$left({port})", f"$right({port})", f"$bits({port})"
        return f"$bits({port}) - 1", "0", f"$bits({port})"

    def _likeliest_width(self, signal: str, wire: Wire) -> int:
        """The width that an input is taken to have."""
        hardware = self._hardware
        port = wire.pieces[0].path
        if signal in hardware.control_ports:
            return port_width(hardware, port)
        if signal != "input_sample":
            return 1
        ours = hardware.streams["input"]["sample"]
        width = ours.width if port == ours.port else hardware.whole_config.sample.width
        return self._ports.width(wire, otherwise=width)

    def _place(self, name: str, port: str, bits: tuple[int, int]) -> Iterator[str]:
        """Declare ``name`` as the distance of a slice from its port's least significant bit."""
        low, high = sorted(bits)
        left, right, _ = self.bounds(port)
        if port in self._sliced_by_user:
            yield f"integer {name};"
            yield f"initial {name} = {left} < {right} ? {right} - {high} : {low} - {right};"
        else:
            yield f"localparam {name} = {low};"


def _bits_of(span: Span) -> str:
    """The expression for a span: a constant, or bits of one of the player's signals."""
    if span.signal is None:
        return f"{span.width}'h{span.value:x}"
    if span.signal in _CONTROL_INPUTS:
        text = f"bus_{span.signal}"
    elif span.signal == "input_valid":
        text = VALID_PIN
    else:
        text = span.signal.replace("input_", "in_")
    if span.signal in _VECTORS:
        text += f"[{span.low + span.width - 1}:{span.low}]"
    return f"~{text}" if span.inverted else text


def _instance(start: str, ports: Mapping[str, str]) -> Iterator[str]:
    yield f"{start} ("
    for number, (port, value) in enumerate(ports.items(), 1):
        comma = "," if number < len(ports) else ""
        yield f"  .{verilog_name(port)}({value}){comma}"
    yield ");"
