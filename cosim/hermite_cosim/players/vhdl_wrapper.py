"""The VHDL around a design, which gives cocotb one flat port for each signal of the port map."""

from collections.abc import Iterator
from typing import NamedTuple

from hermite_hdl.cores.core import ZERO

from ..design.connections import Connections, Span
from ..design.declarations import Net
from ..design.ports import ADDRESSES, Wire
from ..design.sources import WORK, Sources
from ..design.vhdl_ports import VhdlDeclarations
from .instances import PLAIN_FRAMES
from .template import render
from .verilog import done_after_reset

_NO_FLAT_PORT = ("clock", *ADDRESSES, "start", f"input_{ZERO}")
"""The starts of the names of the signals that the wrapper's template declares or leaves out."""
_ADDRESS_BITS = 32

# How a bit of each kind is converted on its way into the design, and out of it.
_INTO = {"logic": "{}", "bit": "to_bit({})", "boolean": "{} = '1'"}
_OUT_OF = {"logic": "to_x01({})", "bit": "to_stdulogic({})", "boolean": "'1' when {} else '0'"}


class _FlatPort(NamedTuple):
    """A port of the wrapper."""

    width: int
    is_input: bool


class VhdlWrapper:
    """Writes the wrapper of one design. Its text is valid as VHDL-93 and as VHDL-2008."""

    def __init__(self, connections: Connections) -> None:
        assert isinstance(connections.declarations, VhdlDeclarations)
        self._connections = connections
        self._declarations = connections.declarations
        self._inputs = dict(connections.inputs())
        self._wires = {net: f"net{n}" for n, net in enumerate([*self._inputs, *connections.read])}

    def text(self, module: str, sources: Sources, length: int) -> str:
        """The entity ``module``, for frames of that length."""
        declarations = self._declarations
        ports = self._connections.ports
        signals = [
            signal for signal in ports.signals() if not signal.name.startswith(_NO_FLAT_PORT)
        ]
        outputs = {s.name: self._value(s.wire) for s in signals if not s.is_input}
        used = {net.port for net in self._wires} | {port for port, _ in declarations.constants}
        typed = {port: text for port, text in declarations.types.items() if port in used}
        flat_ports = {s.name: _FlatPort(ports.widths[s.wire], s.is_input) for s in signals}
        if ports.addressing:
            flat_ports["sample_address"] = _FlatPort(_ADDRESS_BITS, is_input=True)
            flat_ports["holds_start"] = _FlatPort(1, is_input=True)
        return render(
            "wrapper.vhd",
            module=module,
            libraries=set(sources.libraries.values()) - {WORK},
            ports=flat_ports,
            signals=[*(t.format(f"port_{port}") for port, t in typed.items()), *self._declared()],
            entity=f"{declarations.library}.{sources.top}",
            generics=[f"{name} => {value}" for name, value in declarations.generics.items()],
            associations=[f"{port} => port_{port}" for port in typed],
            assignments=list(self._assignments()),
            outputs=outputs,
            addressing=ports.addressing,
            done_is_event=ports.addressing and ports.addressing.done_is_event,
            done_after_reset=done_after_reset(ports),
            payload=[n for n in outputs if n.startswith("output_") and n != "output_valid"],
            length=length,
            plain_frames=PLAIN_FRAMES,
        )

    def _declared(self) -> Iterator[str]:
        """The declaration of each net's wire."""
        for net, wire in self._wires.items():
            first = f"{net.default or 0:0{net.width}b}"
            yield f'{wire} : std_ulogic_vector({net.width - 1} downto 0) := "{first}"'

    def _assignments(self) -> Iterator[str]:
        for net, spans in self._inputs.items():
            offset = net.width
            for span in spans:
                offset -= span.width
                yield _driven(self._wires[net], offset, span)
        for net in self._wires:
            yield from self._converted(net)
        for (port, member), value in self._declarations.constants.items():
            yield f"port_{port}{member} <= {value}"

    def _converted(self, net: Net) -> Iterator[str]:
        """The assignments that convert between a net's wire and its port's own type."""
        typed = f"port_{net.port}{net.member}"
        wire = self._wires[net]
        is_input = net in self._inputs
        conversion = self._declarations.conversions[net]
        kind = conversion.kind
        if conversion.mark and is_input:
            yield f"{typed} <= {conversion.mark}(to_integer({kind}({wire})))"
        elif conversion.mark:
            yield f"{wire} <= std_ulogic_vector(to_{kind}(integer({typed}), {net.width}))"
        else:
            bits = [f"{typed}({i})" for i in conversion.indices] if conversion.indices else [typed]
            for place, bit in enumerate(bits):
                if is_input:
                    yield f"{bit} <= {_INTO[kind].format(f'{wire}({place})')}"
                else:
                    yield f"{wire}({place}) <= {_OUT_OF[kind].format(bit)}"

    def _value(self, wire: Wire) -> str:
        pieces = self._connections.bits(wire)
        slices = (f"{self._wires[bits.net]}{_range(bits.offset, bits.width)}" for bits in pieces)
        joined = " & ".join(slices)
        return f"not {joined}" if wire.inverted else joined


def _driven(wire: str, offset: int, span: Span) -> str:
    """The assignment of a span to a wire's bits from ``offset`` up."""
    if span.signal == "clock":
        return f"{wire}({offset}) <= clock"
    if span.signal:
        value = span.signal + _range(span.low, span.width)
        if span.inverted:
            value = f"not {value}"
    else:
        value = f'"{span.value:0{span.width}b}"'
    return f"{wire}{_range(offset, span.width)} <= {value}"


def _range(low: int, width: int) -> str:
    return f"({low + width - 1} downto {low})"
