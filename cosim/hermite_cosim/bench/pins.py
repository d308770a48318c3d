"""A design's signals as integers, through its port map."""

from typing import Any

from cocotb.handle import LogicObject
from cocotb.simtime import get_sim_time
from cocotb.triggers import RisingEdge, Timer

from ..design.ports import PortMap, Wire


class Handle:
    """One port, shared by the signals that lie on it."""

    def __init__(self, handle: Any) -> None:
        self.handle, self.width, self._driven = handle, len(handle), -1

    def drive(self, mask: int, bits: int) -> None:
        """Change the bits under ``mask``, and keep the others."""
        value = max(self._driven, 0) & ~mask | bits & mask
        if value != self._driven:
            self.handle.value = self._driven = value

    def read(self) -> str:
        """The port's bits as text, which may hold X and Z."""
        return str(self.handle.value)


class Pin:
    """One signal, on its bits of a port."""

    def __init__(self, port: Handle, wire: Wire) -> None:
        self.port, self.wire = port, wire
        left, right = 0, port.width - 1
        if wire.bits and not isinstance(port.handle, LogicObject):
            left, right = sorted(map(port.handle.range.index, wire.bits))
        self.width, self._text = right - left + 1, slice(left, right + 1)
        self._shift = port.width - 1 - right
        self._flip = (1 << self.width) - 1 if wire.inverted else 0

    def drive(self, value: int) -> None:
        """Give the signal the low bits of ``value``."""
        mask = (1 << self.width) - 1
        self.port.drive(mask << self._shift, (value ^ self._flip) << self._shift)

    def read(self) -> int | None:
        """Unsigned, or None if a bit is neither 0 nor 1."""
        return self.decode(self.port.read())

    def decode(self, port_text: str) -> int | None:
        """As :meth:`read`, from the text of the whole port."""
        text = port_text[self._text]
        return None if text.strip("01") else int(text, 2) ^ self._flip


class Pins:
    """``streams[name][signal]`` and ``reset`` as :class:`Pin`, and the clock of ``period`` ns."""

    def __init__(self, dut: Any, ports: PortMap, period: float) -> None:
        self._dut, self._period = dut, period
        self._ports: dict[str, Handle] = {}
        self.clock = dut[ports.clock.port]
        self.edge = RisingEdge(self.clock)
        self.reset = self.pin(ports.reset) if ports.reset else None
        self.reset_cycles = ports.reset_cycles
        self.control = {name: self.pin(wire) for name, wire in ports.control.items()}
        self.streams = {
            name: {signal: self.pin(wire) for signal, wire in wires.items()}
            for name, wires in ports.streams.items()
        }
        for port in ports.tied:
            self.pin(Wire(port)).drive(0)

    def pin(self, wire: Wire) -> Pin:
        """The signal on a wire."""
        if wire.port not in self._ports:
            self._ports[wire.port] = Handle(self._dut[wire.port])
        return Pin(self._ports[wire.port], wire)

    @property
    def in_reset(self) -> bool:
        """Whether the design is being reset."""
        return self.reset is not None and self.reset.read() != 0

    @property
    def cycle(self) -> int:
        """The count of clock cycles so far."""
        return int(get_sim_time("ns") // self._period)

    async def wait(self, cycles: int) -> None:
        """From one rising edge to that many later, with Python asleep in between."""
        if cycles > 1:
            await Timer((cycles - 0.75) * self._period, "ns", round_mode="round")
        if cycles > 0:
            await self.edge
