"""Takes words from a design, and holds it to the rules of AXI4-Stream."""

from collections.abc import Iterable
from itertools import cycle

import cocotb
from cocotb.triggers import Event

from ..design.ports import HANDSHAKE, SIGNED
from ..stimulus.bursts import Trace
from .pins import Pins


class Monitor:
    """Drives ready and records each word, from the moment it is made.

    It notes a fault when valid falls or the payload changes during a stall, when valid stays high
    in reset, and when valid or a valid word has a bit that is neither 0 nor 1.
    """

    def __init__(self, pins: Pins, stream: str = "output") -> None:
        wires = pins.streams[stream]
        self._pins, self._valid, self._ready = pins, wires["valid"], wires.get("ready")
        self._payload = {signal: pin for signal, pin in wires.items() if signal not in HANDSHAKE}
        self._ports = {pin.port for pin in self._payload.values()}
        self._arrived, self._awaited = Event(), 0
        self._held: dict[str, int | None] | None = None
        self._reset_edges = self._stall = self._wait = 0
        self.faults: list[str] = []
        self.last_active = 0
        """The last cycle in which valid was high."""
        self.trace = self._empty_trace()
        self.stall([0])
        cocotb.start_soon(self._run())

    def stall(self, stalls: Iterable[int]) -> None:
        """From the next word on, hold each as :attr:`Burst.stalls` describes."""
        self._stalls = cycle(stalls if self._ready else [0])
        self._next_stall()

    @property
    def stalled(self) -> bool:
        return self._held is not None

    def take(self) -> Trace:
        """The words so far, which the monitor then forgets."""
        trace, self.trace = self.trace, self._empty_trace()
        return trace

    async def words(self, count: int) -> None:
        """Wait until :attr:`trace` holds that many."""
        if len(self.trace.cycles) < count:
            self._awaited = count
            self._arrived.clear()
            await self._arrived.wait()

    async def _run(self) -> None:
        while True:
            await self._pins.edge
            valid = self._valid.read()
            if self._pins.reset and self._pins.reset.read() != 0:
                self._in_reset(valid)
            else:
                if self._reset_edges and valid == 1:
                    self._fault(f"{self._valid.wire} is still high after reset")
                self._reset_edges = 0
                self._running(valid)
            if valid == 0 and not self._reset_edges:
                self._ready_for_word()
                await self._valid.port.handle.value_change
                self._ready_for_word(offered=True)

    def _in_reset(self, valid: int | None) -> None:
        # A synchronous reset needs an edge to take hold.
        if valid != 0 and self._reset_edges >= self._pins.reset_cycles:
            self._fault(f"{self._valid.wire} is not low in reset")
        self._reset_edges += 1
        self._held = None

    def _running(self, valid: int | None) -> None:
        held, self._held = self._held, None
        if valid is None:
            self._fault(f"{self._valid.wire} is X or Z")
        elif valid:
            self._offered(held)
        elif held is not None:
            self._fault(f"{self._valid.wire} fell before its word was taken")

    def _offered(self, held: dict[str, int | None] | None) -> None:
        texts = {port: port.read() for port in self._ports}
        word = {signal: pin.decode(texts[pin.port]) for signal, pin in self._payload.items()}
        self.last_active = self._pins.cycle
        if held is not None and word != held:
            changed = next(signal for signal in word if word[signal] != held[signal])
            self._fault(f"{changed} ({self._payload[changed].wire}) changed during a stall")
        if self._ready and self._wait:
            self._held, self._wait = word, self._wait - 1
            self._ready.drive(self._wait == 0)
        else:
            self._record(word)
            self._next_stall()

    def _record(self, word: dict[str, int | None]) -> None:
        for signal, value in word.items():
            pin = self._payload[signal]
            if value is None:
                self._fault(f"{signal} ({pin.wire}) is X or Z in a valid word")
            elif signal in SIGNED:
                value -= value >> pin.width - 1 << pin.width
            self.trace.values[signal].append(value or 0)
        self.trace.cycles.append(self.last_active)
        self.trace.waits.append(abs(self._stall))
        if len(self.trace.cycles) == self._awaited:
            self._arrived.set()

    def _next_stall(self) -> None:
        self._stall = next(self._stalls)
        self._wait = abs(self._stall)
        self._ready_for_word(offered=True)

    def _ready_for_word(self, *, offered: bool = False) -> None:
        if self._ready:
            self._ready.drive(self._stall == 0 or (self._stall < 0 and not offered))

    def _fault(self, text: str) -> None:
        if not self.faults:
            self.faults.append(f"{text} at cycle {self._pins.cycle}")

    def _empty_trace(self) -> Trace:
        widths = {signal: pin.width for signal, pin in self._payload.items()}
        return Trace({signal: [] for signal in widths}, widths=widths)
