"""Reads and writes a design's registers, and holds its port to the rules of AXI4-Lite."""

from collections import deque
from typing import NamedTuple

import cocotb
from cocotb.task import Task
from cocotb.triggers import Event, FallingEdge, gather

from ..design.ports import CONTROL_OUTPUTS, PortMap
from ..stimulus.batch import EAGER, Access
from .pins import Pins
from .recording import Reply
from .steps import POLL_CYCLES
from .verilog import PAYLOADS, READ_CHANNEL, RESPONSES, WRITE_CHANNEL, Fault, control_fault_texts


class _Pending(NamedTuple):
    """An access that has not been answered yet."""

    number: int
    access: Access


class RegisterDriver:
    """An AXI4-Lite master. Its write channel and its read channel can be busy at once."""

    def __init__(self, pins: Pins, ports: PortMap) -> None:
        self._pins = pins
        self._bus = pins.control
        self._texts = control_fault_texts(ports)
        self.faults: list[str] = []
        self._replies: dict[int, Reply] = {}
        self._next_number = 0
        self._requests: dict[int, Task[None]] = {}
        """The task that makes each channel's latest request."""
        self._queues: list[deque[_Pending]] = [deque(), deque()]
        """Each channel's accesses that are not yet answered."""
        self._delivered: list[deque[int]] = [deque(), deque()]
        """For each channel, the cycles in which the design took the requests of those."""
        self._answered = Event()
        for name in self._bus.keys() - CONTROL_OUTPUTS:
            self._bus[name].drive(0)
        self._wanted: dict[str, int] = {}
        """The value that each input gets at the next falling edge."""
        self._changed = Event()
        if self._bus:
            cocotb.start_soon(self._drive_between_edges())
            for channel in (WRITE_CHANNEL, READ_CHANNEL):
                cocotb.start_soon(self._watch(channel))

    async def access(self, access: Access) -> None:
        """Make an access, and repeat it while a poll reads anything but 0.

        It returns once a posted access is under way, or once any other and all before it are
        answered.
        """
        channel = READ_CHANNEL if access.value is None else WRITE_CHANNEL
        number = self._next_number
        self._next_number += 1
        while True:
            if earlier := self._requests.get(channel):
                await earlier
            self._queues[channel].append(_Pending(number, access))
            if len(self._queues[channel]) == 1:
                self._await_response(channel)
            self._requests[channel] = cocotb.start_soon(self._request(channel, access))
            while any(self._queues) and not access.posted:
                self._answered.clear()
                await self._answered.wait()
            if not access.until_zero or not self._replies[number].value:
                return
            del self._replies[number]
            await self._pins.wait(POLL_CYCLES + 1)  # as the Verilog player does

    def withdraw(self) -> None:
        """Lower every valid, since a reset comes."""
        while self._requests:
            _, request = self._requests.popitem()
            request.cancel()
        if self._bus:
            for name in ("awvalid", "wvalid", "arvalid"):
                self._drive(name, 0)

    def take(self) -> dict[int, Reply]:
        """The replies so far, by the number of their access. The numbers then start again."""
        replies = self._replies
        self._replies = {}
        self._next_number = 0
        return replies

    def _drive(self, name: str, value: int) -> None:
        self._wanted[name] = value
        self._changed.set()

    async def _drive_between_edges(self) -> None:
        """Change the inputs in the middle of a cycle, so that an output which follows one shows."""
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
                    self._fault(Fault.COMBINATIONAL_PATH, channel=0, slot=number)

    def _answers(self) -> list[int | None]:
        """Each output's value, and 0 for a payload whose valid is low."""
        values = {name: self._bus[name].read() for name in CONTROL_OUTPUTS}
        return [
            0 if name in PAYLOADS and not values[PAYLOADS[name]] else value
            for name, value in values.items()
        ]

    async def _request(self, channel: int, access: Access) -> None:
        if access.value is None:
            await self._offer("ar", {"araddr": access.address}, delay=0)
        else:
            data = {"wdata": access.value, "wstrb": access.strobes}
            await gather(
                self._offer("aw", {"awaddr": access.address}, delay=-access.data_lag),
                self._offer("w", data, delay=access.data_lag),
            )
        self._delivered[channel].append(self._pins.cycle)

    async def _offer(self, prefix: str, payload: dict[str, int], *, delay: int) -> None:
        """Offer a payload after any positive ``delay``, and leave junk there once it is taken."""
        valid = f"{prefix}valid"
        ready = self._bus[f"{prefix}ready"]
        await self._pins.wait(delay)
        for name, value in payload.items():
            self._drive(name, value)
        self._drive(valid, 1)
        await self._pins.edge
        while not (level := ready.read()):
            if level is None:
                channel = READ_CHANNEL if prefix == "ar" else WRITE_CHANNEL
                self._fault(Fault.REQUEST_READY_UNKNOWN, channel)
            await self._pins.edge
        self._drive(valid, 0)
        for name, value in payload.items():
            self._drive(name, ~value)

    def _await_response(self, channel: int) -> None:
        """Set a channel's ready for its next response.

        Unless the access is eager, ready comes only after valid, so that the response has to hold.
        """
        queue = self._queues[channel]
        eager = bool(queue) and queue[0].access.ready_delay == EAGER
        self._drive(f"{RESPONSES[channel]}ready", eager)

    async def _watch(self, channel: int) -> None:
        """Take a channel's responses, and check them against the rules, up to the first fault."""
        pins = self._pins
        queue = self._queues[channel]
        delivered = self._delivered[channel]
        prefix = RESPONSES[channel]
        valid = self._bus[f"{prefix}valid"]
        ready = self._bus[f"{prefix}ready"]
        response = self._bus[f"{prefix}resp"]
        held = None  # the reply that is being kept waiting
        wait = 0
        reset_edges = 0
        while not self.faults:
            await pins.edge
            level = valid.read()
            in_reset = pins.in_reset
            code = response.read()
            data = self._bus["rdata"].read() if channel == READ_CHANNEL else 0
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
                held = None
                self._replies[queue.popleft().number] = Reply(code, data)
                delivered.popleft()
                self._await_response(channel)
                self._answered.set()
            else:
                wait = wait - 1 if held else queue[0].access.ready_delay
                held = Reply(code, data)
                self._drive(f"{prefix}ready", wait == 0)

    def _fault(self, fault: Fault, channel: int, slot: int = 0) -> None:
        if not self.faults:
            text = self._texts[fault.code(channel, slot)]
            self.faults.append(f"{text} at cycle {self._pins.cycle}")
