"""The cocotb test: plays each burst that it is sent, and sends back what the design did."""

import os
from multiprocessing.connection import Connection
from typing import Any

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import First

from ..stimulus.bursts import LONG_STALL, LONG_STALL_FRAMES, Recording, Reset
from .driver import Driver
from .link import CLOCK_PERIOD_NS, LINK_VARIABLE, Job, Setup
from .monitor import Monitor
from .pins import Pins
from .registers import RegisterDriver

_HEARTBEAT_CYCLES = 500
_POWER_UP_CYCLES = 4
_SETTLING_CYCLES = 4


@cocotb.test()
async def replay(dut: Any) -> None:
    link = Connection(int(os.environ[LINK_VARIABLE]))
    player = Player(dut, link.recv(), link)
    await player.reset(_POWER_UP_CYCLES)
    while job := link.recv():
        link.send(await player.play(job))


class Player:
    def __init__(self, dut: Any, setup: Setup, link: Connection) -> None:
        self._setup, self._link = setup, link
        self._pins = pins = Pins(dut, setup.ports, CLOCK_PERIOD_NS)
        self._driver = Driver(pins)
        self._registers = RegisterDriver(pins)
        self._monitors = {name: Monitor(pins, name) for name in setup.ports.outputs}
        self._main = next(iter(self._monitors.values()))
        self._latency = 0
        self._busy_until = 0
        self._interruption: tuple[int | None, bool] = (None, False)
        Clock(pins.clock, CLOCK_PERIOD_NS, "ns", impl="gpi").start(start_high=False)

    async def reset(self, cycles: int) -> None:
        pin = self._pins.reset
        if pin:
            pin.drive(1)
        await self._pause(cycles + self._pins.reset_cycles - 1)
        if pin:
            pin.drive(0)
        await self._pins.edge

    async def play(self, job: Job) -> Recording:
        long = LONG_STALL_FRAMES * (self._latency + self._setup.length)
        stalls = np.where(job.burst.stalls == LONG_STALL, long, job.burst.stalls)
        for turn, monitor in enumerate(self._monitors.values()):
            monitor.stall(np.roll(stalls, 7 * turn).tolist())
        self._busy_until, self._interruption = self._pins.cycle, (None, False)
        work, watchdog = cocotb.start_soon(self._work(job)), cocotb.start_soon(self._watch(job))
        await First(work.complete, watchdog.complete)
        hung = watchdog.done() and watchdog.result()
        work.cancel()
        watchdog.cancel()

        accepted, self._driver.accepted = self._driver.accepted, []
        outputs = {name: monitor.take() for name, monitor in self._monitors.items()}
        first_out = next(iter(outputs.values())).cycles[:1]
        if not self._latency and first_out and len(accepted) >= self._setup.length:
            self._latency = max(first_out[0] - accepted[self._setup.length - 1], 1)
        replies, self._registers.replies = self._registers.replies, []
        return Recording(outputs, accepted, self._faults(), hung, replies, *self._interruption)

    async def _work(self, job: Job) -> None:
        burst, sent = job.burst, 0
        # With no ready to ask, a frame can only be sent safely once the one before is out.
        paced = "ready" not in self._pins.streams["input"]
        ends = burst.frame_ends(self._setup.length).tolist() if paced else []
        frames_before = {end: frame + 1 for frame, end in enumerate(ends)}
        for word in sorted({*frames_before, *(access.word for access in burst.accesses)}):
            await self._driver.send(burst, slice(sent, word))
            sent = word
            if word in frames_before and word < len(burst.last):
                await self._main.words(frames_before[word] * self._setup.length)
                await self._pause(_SETTLING_CYCLES)
            for access in (access for access in burst.accesses if access.word == word):
                await self._registers.access(access)
                self._busy_until = self._pins.cycle
        await self._driver.send(burst, slice(sent, None))
        if job.burst.reset:
            await self._interrupt(job.burst.reset)
            return
        for name, monitor in self._monitors.items():
            await monitor.words(job.words_out[name])
        # At the very end, look out for stray words.
        await self._pause(
            2 * (self._latency + self._setup.length) if job.final else _SETTLING_CYCLES
        )

    async def _interrupt(self, reset: Reset) -> None:
        await self._main.words(reset.words_out)
        await self._pause(round(reset.share * self._latency) + reset.delay)
        self._interruption = self._pins.cycle, self._main.stalled
        await self.reset(reset.cycles)

    async def _pause(self, cycles: int) -> None:
        self._busy_until = self._pins.cycle + cycles
        await self._pins.wait(cycles)

    async def _watch(self, job: Job) -> bool:
        """Returns when there is no point in going on: True if that is because nothing moves."""
        monitors = self._monitors.items()
        while not self._faults():
            await self._pins.wait(_HEARTBEAT_CYCLES)
            self._link.send(len(self._main.trace.cycles))
            if any(len(monitor.trace.cycles) > job.words_out[name] for name, monitor in monitors):
                break
            moves = [self._busy_until, self._driver.idle_until, *self._driver.accepted[-1:]]
            moves += [monitor.last_active for _, monitor in monitors]
            if self._pins.cycle - max(moves) > self._setup.timeout_cycles:
                return True
        return False

    def _faults(self) -> list[str]:
        return self._driver.faults + [f for m in self._monitors.values() for f in m.faults]
