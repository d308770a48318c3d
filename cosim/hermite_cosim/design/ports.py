"""Which bits of which port carry each signal."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from hermite_model import InputError

if TYPE_CHECKING:
    from hermite_hdl.cores.hardware import Hardware

IDENTIFIER = re.compile(r"[A-Za-z_][A-Za-z0-9_$]{0,255}")
HANDSHAKE = ("valid", "ready")
SIGNED = ("sample", "coefficient", "signal", "amplitude")
CONTROL_OUTPUTS = ("awready", "wready", "bvalid", "bresp", "arready", "rvalid", "rresp", "rdata")
MAX_PORT_WIDTH = 2048
"""Simulators cut a wider port short as they report it."""


@dataclass(frozen=True)
class Port:
    """A port as a design declares it."""

    input: bool
    width: int
    low: int = 0
    """The index of its lowest-numbered bit."""


@dataclass(frozen=True)
class Wire:
    """The bits of a port that carry one signal."""

    port: str
    bits: tuple[int, int] | None = None
    """The slice's left and right index, as the design declares the port; None for all of it."""
    inverted: bool = False

    def __str__(self) -> str:
        if self.bits is None:
            return self.port
        left, right = self.bits
        return f"{self.port}[{left}]" if left == right else f"{self.port}[{left}:{right}]"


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
    tied: tuple[str, ...] = ()
    """Other inputs, which are held at 0."""
    widths: dict[str, int] = field(default_factory=dict)
    """Of each port, if the design's declarations were read."""

    def width(self, wire: Wire, otherwise: int) -> int:
        """A wire's bits, or ``otherwise`` if it is a whole port that was not looked up."""
        if wire.bits:
            return max(wire.bits) - min(wire.bits) + 1
        return self.widths.get(wire.port, otherwise)

    @property
    def names(self) -> list[str]:
        """Every port that the map mentions."""
        wires = [self.clock, self.reset, *self.control.values()]
        wires += [wire for stream in self.streams.values() for wire in stream.values()]
        return list(dict.fromkeys([*(wire.port for wire in wires if wire), *self.tied]))

    @property
    def outputs(self) -> dict[str, dict[str, Wire]]:
        """The output streams."""
        return {name: wires for name, wires in self.streams.items() if name != "input"}

    def mapped(self, change: Callable[[str, Wire], Wire | None]) -> "PortMap":
        """With each signal's wire changed, or left out where ``change`` gives None."""

        def each(wires: dict[str, Wire]) -> dict[str, Wire]:
            return {signal: new for signal, wire in wires.items() if (new := change(signal, wire))}

        return replace(
            self,
            clock=change("clock", self.clock) or self.clock,
            reset=self.reset and change("reset", self.reset),
            streams={name: each(wires) for name, wires in self.streams.items()},
        )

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
        return Wire(port, None if whole else (offset + width - 1, offset))

    streams = {
        name: {
            signal: wire(field.port, field.offset, field.width) for signal, field in fields.items()
        }
        for name, fields in hardware.streams.items()
    }
    control = {name: Wire(port) for name, port in hardware.control_ports.items()}
    return PortMap(Wire("aclk"), Wire("aresetn", inverted=True), streams, control=control)
