"""Which bits of which port carry each signal."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hermite_hdl.hardware import Hardware

HANDSHAKE = ("valid", "ready")
SIGNED = ("sample", "coefficient")


@dataclass(frozen=True)
class Wire:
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
    clock: Wire
    reset: Wire | None
    streams: dict[str, dict[str, Wire]]
    """For ``input`` and each output stream, the signals that the design has."""
    reset_cycles: int = 1
    """The shortest reset that the design accepts."""
    control: dict[str, Wire] = field(default_factory=dict)
    """The AXI4-Lite signals, if it has them."""

    @property
    def names(self) -> list[str]:
        """Every port that the map mentions."""
        wires = [self.clock, self.reset, *self.control.values()]
        wires += [wire for stream in self.streams.values() for wire in stream.values()]
        return sorted({wire.port for wire in wires if wire})

    @property
    def outputs(self) -> dict[str, dict[str, Wire]]:
        return {name: wires for name, wires in self.streams.items() if name != "input"}


def standard_ports(hardware: "Hardware") -> PortMap:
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
