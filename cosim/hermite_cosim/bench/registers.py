"""Reads and writes a design's registers over AXI4-Lite."""

from cocotb.triggers import gather

from ..stimulus.bursts import EAGER, Access, Reply
from .pins import Pins

_POLL_CYCLES = 100
_INPUTS = ("awaddr", "awvalid", "wdata", "wstrb", "wvalid", "bready", "araddr", "arvalid", "rready")


class RegisterDriver:
    def __init__(self, pins: Pins) -> None:
        self._pins, self._bus = pins, pins.control
        self.replies: list[Reply] = []
        for name in _INPUTS if self._bus else ():
            self._bus[name].drive(0)

    async def access(self, access: Access) -> None:
        reply = await self._transfer(access)
        while access.until_zero and reply.value:
            await self._pins.wait(_POLL_CYCLES)
            reply = await self._transfer(access)
        self.replies.append(reply)

    async def _transfer(self, access: Access) -> Reply:
        self._bus["rready" if access.value is None else "bready"].drive(access.ready_delay == EAGER)
        if access.value is None:
            await self._offer("ar", 0, araddr=access.address)
            await self._response("r", access.ready_delay)
            return Reply(self._bus["rresp"].read(), self._bus["rdata"].read())
        await gather(
            self._offer("aw", -access.data_lag, awaddr=access.address),
            self._offer("w", access.data_lag, wdata=access.value, wstrb=access.strobes),
        )
        await self._response("b", access.ready_delay)
        return Reply(self._bus["bresp"].read())

    async def _offer(self, channel: str, delay: int, **payload: int) -> None:
        """Junk stands on the channel while its valid is low."""
        valid, ready = self._bus[f"{channel}valid"], self._bus[f"{channel}ready"]
        await self._pins.wait(delay)
        for name, value in payload.items():
            self._bus[name].drive(value)
        valid.drive(1)
        await self._pins.edge
        while not ready.read():
            await self._pins.edge
        valid.drive(0)
        for name, value in payload.items():
            self._bus[name].drive(~value)

    async def _response(self, channel: str, ready_delay: int) -> None:
        """Unless it is eager, ready comes only after valid, so the response has to hold."""
        valid, ready = self._bus[f"{channel}valid"], self._bus[f"{channel}ready"]
        for level in (0,) if ready_delay == EAGER else (*[0] * ready_delay, 1, 0):
            await self._pins.edge
            while not valid.read():
                await self._pins.edge
            ready.drive(level)
