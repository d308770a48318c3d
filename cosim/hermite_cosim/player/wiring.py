"""The Verilog that joins the player to a design's ports.

Outputs are read by their hierarchical names, so no port's width has to be known beforehand.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from hermite_hdl.cores.hardware import Hardware
from hermite_model import InputError
from hermite_model.errors import quoted

from ..design.ports import (
    CONTROL_OUTPUTS,
    HANDSHAKE,
    IDENTIFIER,
    SIGNED,
    PortMap,
    Wire,
    standard_ports,
)
from ..design.sources import MAX_SOURCES, verilog_literal

SLOT_BITS = 64


@dataclass(frozen=True)
class SignalSlots:
    """Where the player keeps one signal of an output word."""

    signal: str
    wire: Wire
    slots: range

    @property
    def signed(self) -> bool:
        """Whether the signal is a two's complement number."""
        return self.signal in SIGNED

    @property
    def bits(self) -> str:
        """Its part of the player's ``word``, in Verilog."""
        return f"word[{SLOT_BITS * self.slots.stop - 1}:{SLOT_BITS * self.slots.start}]"


@dataclass(frozen=True)
class Wiring:
    """How the player is joined to one design."""

    hardware: Hardware
    top: str
    ports: PortMap
    parameters: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        """All of a user's text that goes into Verilog passes here."""
        if len(self.parameters) > MAX_SOURCES:
            raise InputError(f"at most {MAX_SOURCES} parameters")
        for name in (self.top, *self.ports.names, *self.parameters):
            if not IDENTIFIER.fullmatch(name):
                raise InputError(f"{quoted(name)} is not the name of a module, port or parameter")
        for name, value in self.parameters.items():
            verilog_literal(name, value)

    @cached_property
    def signal_slots(self) -> dict[str, list[SignalSlots]]:
        """Of each output. Numbers come before the flags that follow from them."""
        numbers = self.hardware.definition.formats(self.hardware.config)
        signal_slots: dict[str, list[SignalSlots]] = {}
        for name, wires in self.ports.outputs.items():
            fields, start, signal_slots[name] = self.hardware.streams[name], 0, []
            for signal in sorted(fields, key=lambda signal: signal not in numbers):
                if signal in wires and signal not in HANDSHAKE:
                    stop = start + -(-fields[signal].width // SLOT_BITS)
                    signal_slots[name].append(
                        SignalSlots(signal, wires[signal], range(start, stop))
                    )
                    start = stop
        return signal_slots

    @property
    def slots(self) -> int:
        """The slots in the widest output's word."""
        return max(
            placed.slots.stop
            for signal_slots in self.signal_slots.values()
            for placed in signal_slots
        )

    def bounds(self, port: str) -> tuple[str, str]:
        """The left and right index of a port, as Verilog to be evaluated at run time."""
        if port in self._sliced_by_user:
            return f"$left(dut.{port})", f"$right(dut.{port})"
        return f"$bits(dut.{port}) - 1", "0"

    def lines(self) -> Iterator[str]:
        """The design's instance, and the task that reads an output word."""
        for stream in range(len(self.ports.outputs)):
            yield f"wire ready{stream} = out_ready[{stream}];"
        connections: dict[str, list[str]] = {port: [] for port in self.ports.names}
        for source, wire, width in self._inputs():
            value = "~" * wire.inverted + source
            if wire.bits:
                yield from self._place(source, wire)
                low, high = sorted(wire.bits)
                blank = "BLANK" if wire.port in self._sliced_by_user else f"{high + 1}'b0"
                value = f"({blank} | {{{value}{_low_bits(high - low + 1)}}}) << {source}_at"
            elif source == "in_sample":
                yield f"wire signed [{width - 1}:0] sample = {value};"
                value = "sample"
            else:
                value += _low_bits(width)
            connections[wire.port].append(value)
        connections |= {port: ["0"] for port in self.ports.tied}

        values = ", ".join(
            f".{key}({verilog_literal(key, text)})" for key, text in self.parameters.items()
        )
        yield f"{self.top} #({values}) dut (" if values else f"{self.top} dut ("
        for number, (port, parts) in enumerate(connections.items(), 1):
            yield f"  .{port}({' | '.join(parts)}){',' * (number < len(connections))}"
        yield ");"
        yield from self._outputs()

    @cached_property
    def _sliced_by_user(self) -> set[str]:
        """Such ports need not be declared as [n-1:0], which ours are."""

        def wires(ports: PortMap) -> set[Wire]:
            streams = {wire for stream in ports.streams.values() for wire in stream.values()}
            return streams | ({ports.reset} if ports.reset else set())

        return {w.port for w in wires(self.ports) - wires(standard_ports(self.hardware)) if w.bits}

    def _place(self, source: str, wire: Wire) -> Iterator[str]:
        """How far a slice lies from its port's least significant bit."""
        assert wire.bits
        (low, high), (left, right) = sorted(wire.bits), self.bounds(wire.port)
        if wire.port in self._sliced_by_user:
            yield f"integer {source}_at;"
            yield f"initial {source}_at = {left} < {right} ? {right} - {high} : {low} - {right};"
        else:
            yield f"localparam {source}_at = {low};"

    def _inputs(self) -> Iterator[tuple[str, Wire, int]]:
        """The player's name for each, its wire, and its likeliest width."""
        ports, hardware = self.ports, self.hardware
        yield "clock", ports.clock, 1
        if ports.reset:
            yield "reset", ports.reset, 1
        for signal, wire in ports.streams["input"].items():
            if signal == "sample":
                ours = hardware.streams["input"][signal]
                width = ours.width if wire.port == ours.port else hardware.config.sample.width
                yield "in_sample", wire, ports.width(wire, width)
            elif signal in ("valid", "missing", "last"):
                yield f"in_{signal}", wire, 1
        for stream, wires in enumerate(ports.outputs.values()):
            if "ready" in wires:
                yield f"ready{stream}", wires["ready"], 1
        for name, wire in ports.control.items():
            if name not in CONTROL_OUTPUTS:
                yield name, wire, hardware.ports[wire.port][1]

    def _outputs(self) -> Iterator[str]:
        ports = self.ports
        ready = ports.streams["input"].get("ready")
        yield f"assign in_ready = {_read(ready) if ready else 1};"
        for name in CONTROL_OUTPUTS if ports.control else ():
            yield f"assign {name} = {_read(ports.control[name])};"
        for stream, wires in enumerate(ports.outputs.values()):
            yield f"assign out_valid[{stream}] = {_read(wires['valid'])};"
        yield ""
        yield "task read_word;"
        yield "  begin"
        yield "    word = 0;"
        for stream, signal_slots in enumerate(self.signal_slots.values()):
            yield f"    if (s == {stream}) begin"
            for placed in signal_slots:
                value = f"$signed({_read(placed.wire)})" if placed.signed else _read(placed.wire)
                yield f"      {placed.bits} = {value};"
            yield "    end"
        yield "  end"
        yield "endtask"


def _read(wire: Wire) -> str:
    """Unsigned, and as wide as the wire. ``+:`` suits a range that runs either way."""
    bits = f"[{min(wire.bits)} +: {abs(wire.bits[0] - wire.bits[1]) + 1}]" if wire.bits else ""
    return f"{{{'~' * wire.inverted}dut.{wire.port}{bits}}}"


def _low_bits(width: int) -> str:
    return f"[{width - 1}:0]" if width > 1 else ""
