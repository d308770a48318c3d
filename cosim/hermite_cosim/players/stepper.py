"""The player in Python, for a design that the Verilog one cannot instantiate."""

from collections.abc import Callable
from typing import Any

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.simtime import convert
from cocotb.triggers import Combine, First

from ..stimulus.batch import LONG_STALL, LONG_STALL_FRAMES, share_in_cycles
from ..stimulus.clocks import CLOCK_PERIOD_NS, first_half_periods
from .axi_lite import RegisterDriver
from .driver import Driver
from .link import Stepping
from .monitors import Monitor, monitor_for
from .other_clocks import ClockDriver
from .pins import Pins
from .recording import PortRecording
from .steps import ENDS_FRAME_FLAG, POWER_UP_CYCLES, Job, Op, PlayerStep, access_of

_HEARTBEAT_CYCLES = 256


class Stepper:
    """Carries out steps through a driver and monitors. ``tick`` is told that time is passing."""

    def __init__(self, dut: Any, setup: Stepping, tick: Callable[[], None]) -> None:
        self._dut = dut
        self._setup = setup
        self._tick = tick
        period = convert(CLOCK_PERIOD_NS, "ns", to="step")
        pins = Pins(dut, setup.ports, period, wrapped=setup.is_wrapped)
        self._pins = pins
        self._driver = Driver(pins)
        self._registers = RegisterDriver(pins, setup.ports)
        self._monitors = [monitor_for(pins, name) for name in setup.ports.outputs]
        self._latency = setup.latency
        """The latency of the design's first frame, once that has come out."""
        self._busy_until = 0
        """The cycle up to which a step itself keeps the ports still, which is not a hang."""
        self._resets: list[tuple[int, bool]] = []
        self.has_stopped = False
        """Whether a job has ended in a fault, a hang or a surplus word."""
        Clock(pins.clock, CLOCK_PERIOD_NS, "ns", impl="gpi").start(start_high=False)
        self._clocks = [
            ClockDriver(pins.domains[number], number, half_period)
            for number, half_period in enumerate(first_half_periods(setup.ports), 1)
        ]

    async def power_up(self) -> None:
        """Give the first reset."""
        await self._reset(POWER_UP_CYCLES + self._pins.reset_cycles - 1)

    async def play(self, job: Job) -> PortRecording:
        """Carry out a job's steps, up to the first fault."""
        work = cocotb.start_soon(self._work(job))
        watchdog = cocotb.start_soon(self._watch())
        await First(work.complete, watchdog.complete)
        hung = watchdog.done() and watchdog.result()
        if work.done():
            work.result()  # raises its exception, if it had one
        self.has_stopped = hung or self._is_at_fault()
        work.cancel()
        watchdog.cancel()
        return self._take_recording(hung=hung)

    def _take_recording(self, *, hung: bool) -> PortRecording:
        """Return what was seen since the last job, and forget it."""
        traces = (monitor.take() for monitor in self._monitors)
        recording = PortRecording(
            outputs=dict(zip(self._setup.ports.outputs, traces, strict=True)),
            accepted=np.array(self._driver.accepted, np.int64),
            faults=self._faults(),
            hung=hung,
            replies=self._registers.take(),
            resets=self._resets,
        )
        self._driver.accepted = []
        self._resets = []
        return recording

    async def _work(self, job: Job) -> None:
        stalls = list(job.stalls)
        expected = list(job.expected)
        for step in job.steps.tolist():
            op, flags, count, _ = step
            idle = count if op == Op.SAMPLE else 0
            self._busy_until = self._pins.cycle + idle
            if op == Op.EXPECT:
                stream = flags
                if self._monitors[stream].surplus:
                    return
                long_stall = LONG_STALL_FRAMES * (self._latency + self._setup.length)
                due, stalls[stream] = np.split(stalls[stream], [count])
                if expected:
                    words, expected[stream] = np.split(expected[stream], [count])
                    self._monitors[stream].show(getattr(self._dut, f"due_word{stream}"), words)
                self._monitors[stream].expect(np.where(due == LONG_STALL, long_stall, due).tolist())
            else:
                await self._carry_out(step)
        # The Verilog player takes a cycle to end a job, and the two are to agree in every cycle.
        await self._pins.edge

    async def _carry_out(self, step: PlayerStep) -> None:
        op, flags, count, value = step
        self._measure_latency()
        if op == Op.SAMPLE:
            await self._driver.send(value, flags=flags, idle=count)
            if flags & ENDS_FRAME_FLAG:
                for monitor in self._monitors:
                    monitor.frame_went_in(self._latency)
        elif op == Op.AWAIT:
            await self._await_words(self._monitors[flags], count)
        elif op == Op.PAUSE:
            await self._pause(share_in_cycles(value, self._latency) + count)
        elif op == Op.DRAIN:
            await self._drain(share_in_cycles(value, self._latency) + count)
        elif op == Op.RESET:
            self._resets.append((self._pins.cycle, self._monitors[0].stalled))
            await self._reset(count)
        elif op == Op.ADDRESS:
            self._dut.sample_address.value = count
            self._dut.holds_start.value = flags
        elif op == Op.CLOCK:
            self._clocks[flags - 1].set_half_period(count)
        elif op == Op.CLOSE:
            for monitor in self._monitors:
                monitor.close()
        else:
            await self._registers.access(access_of(step))

    async def _await_words(self, monitor: Monitor, count: int) -> None:
        """Wait for some words, and then for the main clock if they come on another."""
        has_waited = await monitor.words(count)
        if has_waited and monitor.domain is not self._pins.domains[0]:
            await self._pins.edge

    def _measure_latency(self) -> None:
        """Take the design's latency from its first word, as soon as that has come."""
        accepted = self._driver.accepted
        words = self._monitors[0].cycles
        if not self._latency and words and len(accepted) >= self._setup.length:
            self._latency = max(words[0] - accepted[self._setup.length - 1], 1)

    async def _reset(self, cycles: int) -> None:
        """Hold the reset for that many cycles of every clock."""
        self._registers.withdraw()
        pin = self._pins.reset
        if not pin:
            await self._pause(cycles + 1)
            return
        pin.drive(1)
        holds = [cocotb.start_soon(clock.hold_reset(cycles)) for clock in self._clocks]
        await self._pause(cycles)
        if not all(hold.done() for hold in holds):
            await Combine(*holds)
            await self._pins.edge
        pin.drive(0)
        await Combine(*(cocotb.start_soon(clock.release_reset()) for clock in self._clocks))
        await self._pins.edge

    async def _pause(self, cycles: int) -> None:
        self._busy_until = self._pins.cycle + cycles
        await self._pins.wait(cycles)

    async def _drain(self, quiet_cycles: int) -> None:
        """Wait until no output has been valid for that many cycles."""
        valids = [self._pins.streams[name]["valid"] for name in self._setup.ports.outputs]
        left = quiet_cycles
        while left:
            await self._pause(1)
            if any(valid.read() != 0 for valid in valids):
                left = quiet_cycles
            left -= 1

    async def _watch(self) -> bool:
        """Wait for a fault, a surplus word or a hang. Returns whether it was a hang."""
        while not self._is_at_fault():
            await self._pins.wait(_HEARTBEAT_CYCLES)
            self._tick()
            moves = [self._busy_until, *(monitor.last_active for monitor in self._monitors)]
            if self._pins.cycle - max(moves) > self._setup.timeout_cycles:
                return True
        return False

    def _is_at_fault(self) -> bool:
        return bool(self._faults()) or any(monitor.surplus for monitor in self._monitors)

    def _faults(self) -> list[str]:
        outputs = (fault for monitor in self._monitors for fault in monitor.faults)
        return [*self._driver.faults, *self._registers.faults, *outputs]
