"""Reads and writes a design's registers, and holds its port to the rules of AXI4-Lite."""

from collections import deque

import cocotb
from cocotb.task import Task
from cocotb.triggers import Event, FallingEdge, gather

from ..design.ports import CONTROL_OUTPUTS, PortMap
from ..stimulus.batch import EAGER, Access
from .pins import Pins
from .recording import Reply
from .steps import POLL_CYCLES
from .verilog import PAYLOADS, RESPONSES, Fault, control_fault_texts


class RegisterDriver:
    """An AXI4-Lite master. Channel 0 writes and channel 1 reads, and both can be busy at once."""

    def __init__(self, pins: Pins, ports: PortMap) -> None:
        self._pins, self._bus, self._texts = pins, pins.control, control_fault_texts(ports)
        self.faults: list[str] = []
        self._replies: dict[int, Reply] = {}
        self._count = 0
        self._requests: dict[int, Task[None]] = {}
        # For each channel: the accesses not yet answered, and the cycles in which they were taken.
        self._queues: list[deque[tuple[int, Access]]] = [deque(), deque()]
        self._delivered: list[deque[int]] = [deque(), deque()]
        self._answered = Event()
        for name in self._bus.keys() - CONTROL_OUTPUTS:
            self._bus[name].drive(0)
        self._wanted: dict[str, int] = {}
        self._changed = Event()
        if self._bus:
            cocotb.start_soon(self._drive_between_edges())
            for channel in range(len(RESPONSES)):
                cocotb.start_soon(self._watch(channel))

    async def access(self, access: Access) -> None:
        """Return once a posted access is made, or once any other and all before it are answered."""
        channel, number, self._count = int(access.value is None), self._count, self._count + 1
        while True:
            if earlier := self._requests.get(channel):
                await earlier
            self._queues[channel].append((number, access))
            if len(self._queues[channel]) == 1:
                self._await_response(channel)
            self._requests[channel] = cocotb.start_soon(self._request(channel, access))
            while any(self._queues) and not access.posted:
                self._answered.clear()
                await self._answered.wait()
            if not access.until_zero or not self._replies[number].value:
                return
            del self._replies[number]
            await self._pins.wait(POLL_CYCLES)

    def withdraw(self) -> None:
        """Lower every valid, since a reset comes."""
        while self._requests:
            self._requests.popitem()[1].cancel()
        for name in ("awvalid", "wvalid", "arvalid") if self._bus else ():
            self._drive(name, 0)

    def take(self) -> dict[int, Reply]:
        """The replies so far, by the number of their access. The numbers then start again."""
        replies, self._replies, self._count = self._replies, {}, 0
        return replies

    def _drive(self, name: str, value: int) -> None:
        self._wanted[name] = value
        self._changed.set()

    async def _drive_between_edges(self) -> None:
        """Inputs change in the middle of a cycle, so that an output which follows one shows."""
        while True:
            await self._changed.wait()
            await FallingEdge(self._pins.clock)
            self._changed.clear()
            before = self._answers()
            for name, value in self._wanted.items():
                self._bus[name].drive(value)
            await self._pins.edge
            for number, (old, new) in enumerate(zip(before, self._answers(), strict=True)):
                if old != new and not self._pins.in_reset:
                    self._fault(Fault.COMBINATIONAL_PATH, 0, number)

    def _answers(self) -> list[int | None]:
        """Each output's value, and 0 for a payload whose valid is low."""
        values = {name: self._bus[name].read() for name in CONTROL_OUTPUTS}
        return [
            0 if name in PAYLOADS and not values[PAYLOADS[name]] else value
            for name, value in values.items()
        ]

    async def _request(self, channel: int, access: Access) -> None:
        if access.value is None:
            await self._offer("ar", 0, araddr=access.address)
        else:
            await gather(
                self._offer("aw", -access.data_lag, awaddr=access.address),
                self._offer("w", access.data_lag, wdata=access.value, wstrb=access.strobes),
            )
        self._delivered[channel].append(self._pins.cycle)

    async def _offer(self, prefix: str, delay: int, **payload: int) -> None:
        """Junk stands on the channel while its valid is low."""
        valid, ready = f"{prefix}valid", self._bus[f"{prefix}ready"]
        await self._pins.wait(delay)
        for name, value in payload.items():
            self._drive(name, value)
        self._drive(valid, 1)
        await self._pins.edge
        while not (level := ready.read()):
            if level is None:
                self._fault(Fault.REQUEST_READY_UNKNOWN, int(prefix == "ar"))
            await self._pins.edge
        self._drive(valid, 0)
        for name, value in payload.items():
            self._drive(name, ~value)

    def _await_response(self, channel: int) -> None:
        """Unless it is eager, ready comes only after valid, so that a response has to hold."""
        queue = self._queues[channel]
        eager = bool(queue) and queue[0][1].ready_delay == EAGER
        self._drive(f"{RESPONSES[channel]}ready", eager)

    async def _watch(self, channel: int) -> None:
        pins, queue, delivered = self._pins, self._queues[channel], self._delivered[channel]
        valid, ready, response = (
            self._bus[RESPONSES[channel] + name] for name in ("valid", "ready", "resp")
        )
        held, wait, reset_edges = None, 0, 0
        while not self.faults:
            await pins.edge
            level, in_reset = valid.read(), pins.in_reset
            code, data = response.read(), self._bus["rdata"].read() if channel else 0
            if level != 0 and reset_edges >= pins.reset_cycles:
                self._fault(Fault.RESPONSE_IN_RESET, channel)
            reset_edges = reset_edges + 1 if in_reset else 0
            if in_reset:
                held = None
                queue.clear()
                delivered.clear()
                self._await_response(channel)
            elif level == 0:
                if held:
                    self._fault(Fault.RESPONSE_FELL, channel)
                await valid.change
            elif level is None or code is None or data is None:
                self._fault(Fault.RESPONSE_UNKNOWN, channel)
            elif not delivered or delivered[0] == pins.cycle:
                self._fault(Fault.RESPONSE_UNASKED, channel)
            elif held and held != Reply(code, data):
                self._fault(Fault.RESPONSE_CHANGED, channel)
            elif ready.read():
                held, self._replies[queue.popleft()[0]] = None, Reply(code, data)
                delivered.popleft()
                self._await_response(channel)
                self._answered.set()
            else:
                held, wait = Reply(code, data), wait - 1 if held else queue[0][1].ready_delay
                self._drive(f"{RESPONSES[channel]}ready", wait == 0)

    def _fault(self, fault: Fault, channel: int, slot: int = 0) -> None:
        if not self.faults:
            text = self._texts[fault.code(channel, slot)]
            self.faults.append(f"{text} at cycle {self._pins.cycle}")
