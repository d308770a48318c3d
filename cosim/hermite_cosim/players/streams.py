"""Sending words into a design from cocotb, and watching those that come out."""

import math
import sys
from collections.abc import Iterable, Iterator
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import Event

from hermite_model.fixedpoint.integers import exact_integers

from ..design.ports import HANDSHAKE, SIGNED, Sideband
from ..stimulus.batch import Counts
from .pins import Pins
from .recording import Trace
from .steps import LAST_FLAG, MISSING_FLAG


class Driver:
    """Raises valid without waiting for ready, and leaves junk on the port while valid is low."""

    def __init__(self, pins: Pins) -> None:
        self._pins = pins
        self._wires = pins.streams["input"]
        self.accepted: list[int] = []
        """The cycle in which each word was taken."""
        self.faults: list[str] = []
        self._drive(valid=False, sample=0, missing=False, last=False)

    async def send(self, sample: int, *, flags: int, idle: int) -> None:
        """Wait ``idle`` cycles from a rising edge, and then offer a word until it is taken.

        ``flags`` are those of the sample's step.
        """
        pins = self._pins
        ready = self._wires.get("ready")
        missing = bool(flags & MISSING_FLAG)
        last = bool(flags & LAST_FLAG)
        if idle:
            self._drive(valid=False, sample=~sample, missing=not missing, last=not last)
            await pins.wait(idle)
        self._drive(valid=True, sample=sample, missing=missing, last=last)
        await pins.edge
        while ready and (level := ready.read()) != 1:
            if level is None and not self.faults:
                self.faults.append(f"{ready.wire} is X or Z at cycle {pins.cycle}")
            await ready.change
            await pins.edge
        self.accepted.append(pins.cycle)
        self._wires["valid"].drive(0)

    def _drive(self, *, valid: bool, sample: int, missing: bool, last: bool) -> None:
        self._wires["valid"].drive(valid)
        for signal, value in (("sample", sample), ("missing", missing), ("last", last)):
            if signal in self._wires:
                self._wires[signal].drive(value)


class Monitor:
    """Drives ready and records each word, from the moment it is made.

    It notes a fault when valid falls or the payload changes during a stall, when valid stays high
    in reset, when valid or a valid word has a bit that is neither 0 nor 1, and when a sideband
    marks a byte as absent.
    """

    def __init__(self, pins: Pins, stream: str = "output") -> None:
        wires = pins.streams[stream]
        self._pins = pins
        self._valid = wires["valid"]
        self._ready = wires.get("ready")
        self._payload = {signal: pin for signal, pin in wires.items() if signal not in HANDSHAKE}
        self._sidebands = pins.sidebands[stream]

        self.faults: list[str] = []
        self.last_active = 0
        """The last cycle in which valid was high."""
        self.cycles: list[int] = []
        """The cycle in which each word was taken."""
        self._values: dict[str, list[int]] = {signal: [] for signal in self._payload}
        self._waits: list[int] = []
        self._closes: list[int] = []

        self._burst_start = 0
        """The index of the present burst's first word."""
        self._due = math.inf
        """The count of words that the present burst should have."""
        self._awaited = 0
        """The count of words in the burst at which ``_arrived`` is set."""
        self._arrived = Event()

        self._held: dict[str, int | None] | None = None
        """The word that is being stalled, if there is one."""
        self._held_sidebands: dict[Sideband, int | None] = {}
        self._stall = 0
        """The stall of the present word."""
        self._wait = 0
        """The cycles that are left of that stall."""
        self._reset_edges = 0
        """The clock edges that the present reset has lasted."""
        self._shown: Iterator[tuple[Any, int]] = iter(())
        """For each word to come, a port that shows what is expected, and the value for that."""
        self.stall([])
        cocotb.start_soon(self._run())

    def stall(self, stalls: Iterable[int]) -> None:
        """From the next word on, hold each as :attr:`Batch.stalls` describes."""
        self._stalls = iter(stalls if self._ready else [])
        self._next_stall()

    def expect(self, stalls: list[int]) -> None:
        """Start a burst of one word for each of these stalls."""
        self._due = len(stalls)
        self.stall(stalls)

    def show(self, port: Any, words: Counts) -> None:
        """For the waves, have a port carry each of the next burst's ``words`` while it is due.

        Each word is a row of 64-bit slots, the lowest first.
        """
        self._shown = ((port, int.from_bytes(word.tobytes(), sys.byteorder)) for word in words)

    def close(self) -> None:
        """End a burst, unless it had too many words."""
        if not self.surplus:
            self._closes.append(self._in_burst)
            self._burst_start = len(self.cycles)

    @property
    def surplus(self) -> bool:
        """Whether more words have come than were expected."""
        return self._in_burst > self._due

    @property
    def stalled(self) -> bool:
        """Whether a word is waiting."""
        return self._held is not None

    def __len__(self) -> int:
        return len(self.cycles)

    def take(self, count: int | None = None) -> Trace:
        """Return the first ``count`` words, or all so far, and forget them."""
        values = {signal: exact_integers(each[:count]) for signal, each in self._values.items()}
        trace = Trace(
            values=values,
            cycles=np.array(self.cycles[:count], np.int64),
            waits=np.array(self._waits[:count], np.int64),
            closes=np.array(self._closes, np.int64),
        )
        self._forget(slice(count))
        self._closes = []
        self._burst_start = 0
        return trace

    def drop(self, count: int) -> None:
        """Forget the last ``count`` words."""
        self._forget(slice(len(self) - count, None))

    async def words(self, count: int) -> None:
        """Wait until that many of this burst have come."""
        if self._in_burst < count:
            self._awaited = count
            self._arrived.clear()
            await self._arrived.wait()

    @property
    def _in_burst(self) -> int:
        return len(self.cycles) - self._burst_start

    def _forget(self, words: slice) -> None:
        for each in (*self._values.values(), self.cycles, self._waits):
            del each[words]

    async def _run(self) -> None:
        while True:
            await self._pins.edge
            valid = self._valid.read()
            if self._pins.in_reset:
                self._in_reset(valid)
            else:
                if self._reset_edges and valid == 1:
                    self._fault(f"{self._valid.wire} is still high after reset")
                self._reset_edges = 0
                self._running(valid)
            if valid == 0 and not self._reset_edges:
                # Nothing is to be seen until valid changes, so the edges before that are skipped.
                self._ready_for_word()
                await self._valid.change
                self._ready_for_word(offered=True)

    def _in_reset(self, valid: int | None) -> None:
        # A synchronous reset needs an edge to take hold.
        if valid != 0 and self._reset_edges >= self._pins.reset_cycles:
            self._fault(f"{self._valid.wire} is not low in reset")
        self._reset_edges += 1
        self._held = None
        self._wait = abs(self._stall)
        self._ready_for_word(offered=True)

    def _running(self, valid: int | None) -> None:
        held = self._held
        self._held = None
        if valid is None:
            self._fault(f"{self._valid.wire} is X or Z")
        elif valid:
            self._offered(held)
        elif held is not None:
            self._fault(f"{self._valid.wire} fell before its word was taken")

    def _offered(self, held: dict[str, int | None] | None) -> None:
        """Check a valid word against the one ``held`` from the last cycle, and stall or take it."""
        word = {signal: pin.read() for signal, pin in self._payload.items()}
        self.last_active = self._pins.cycle
        if held is not None and word != held:
            changed = next(signal for signal in word if word[signal] != held[signal])
            self._fault(f"{changed} ({self._payload[changed].wire}) changed during a stall")
        self._watch_sidebands(stalled=held is not None)
        if self._ready and self._wait:
            self._held = word
            self._wait -= 1
            self._ready.drive(self._wait == 0)
        else:
            self._record(word)
            self._next_stall()

    def _watch_sidebands(self, *, stalled: bool) -> None:
        for sideband, pin in self._sidebands.items():
            value = pin.read()
            changed = stalled and value != self._held_sidebands[sideband]
            if fault := sideband.fault(value, changed_in_stall=changed):
                self._fault(fault)
            self._held_sidebands[sideband] = value

    def _record(self, word: dict[str, int | None]) -> None:
        for signal, value in word.items():
            pin = self._payload[signal]
            if value is None:
                self._fault(f"{signal} ({pin.wire}) is X or Z in a valid word")
            elif signal in SIGNED:
                sign = value >> (pin.width - 1)
                value -= sign << pin.width
            self._values[signal].append(value or 0)
        self.cycles.append(self.last_active)
        self._waits.append(abs(self._stall))
        if self._in_burst == self._awaited:
            self._arrived.set()

    def _next_stall(self) -> None:
        if shown := next(self._shown, None):
            port, word = shown
            port.value = word
        self._stall = next(self._stalls, 0)
        self._wait = abs(self._stall)
        self._ready_for_word(offered=True)

    def _ready_for_word(self, *, offered: bool = False) -> None:
        """Drive ready for the next word. Under a negative stall, it is high until valid rises."""
        if self._ready:
            self._ready.drive(self._stall == 0 or (self._stall < 0 and not offered))

    def _fault(self, text: str) -> None:
        if not self.faults:
            self.faults.append(f"{text} at cycle {self._pins.cycle}")
