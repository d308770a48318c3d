"""Reads and writes a design's registers over AXI4-Lite."""

from ..stimulus import Access, Reply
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
        if access.value is None:
            await self._handshake(["ar"], araddr=access.address)
            await self._response("r")
            return Reply(self._bus["rresp"].read(), self._bus["rdata"].read())
        await self._handshake(["aw", "w"], awaddr=access.address, wdata=access.value, wstrb=-1)
        await self._response("b")
        return Reply(self._bus["bresp"].read())

    async def _handshake(self, channels: list[str], **payload: int) -> None:
        for name, value in (payload | {f"{channel}valid": 1 for channel in channels}).items():
            self._bus[name].drive(value)
        while channels:
            await self._pins.edge
            for channel in [c for c in channels if self._bus[f"{c}ready"].read()]:
                self._bus[f"{channel}valid"].drive(0)
                channels.remove(channel)
        for name, value in payload.items():
            self._bus[name].drive(~value)

    async def _response(self, channel: str) -> None:
        """Ready comes only after valid, so the response has to hold for a cycle."""
        valid, ready = self._bus[f"{channel}valid"], self._bus[f"{channel}ready"]
        for level in (1, 0):
            await self._pins.edge
            while not valid.read():
                await self._pins.edge
            ready.drive(level)
