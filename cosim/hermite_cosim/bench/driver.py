"""Sends words into a design."""

from .pins import Pins

_PAYLOAD = ("sample", "missing", "last")


class Driver:
    """Raises valid without waiting for ready, and leaves junk on the port while valid is low."""

    def __init__(self, pins: Pins) -> None:
        self._pins, self._wires = pins, pins.streams["input"]
        self.accepted: list[int] = []
        """The cycle in which each word was taken."""
        self.faults: list[str] = []
        self._offer(0, 0, 0, valid=0)

    async def send(self, sample: int, missing: int, last: int, idle: int) -> None:
        """Call it on a rising edge. After ``idle`` cycles it offers a word, until that is taken."""
        pins, ready = self._pins, self._wires.get("ready")
        if idle:
            self._offer(~sample, not missing, not last, valid=0)
            await pins.wait(idle)
        self._offer(sample, missing, last, valid=1)
        await pins.edge
        while ready and (level := ready.read()) != 1:
            if level is None and not self.faults:
                self.faults.append(f"{ready.wire} is X or Z at cycle {pins.cycle}")
            await ready.change
            await pins.edge
        self.accepted.append(pins.cycle)
        self._wires["valid"].drive(0)

    def _offer(self, *payload: int, valid: int) -> None:
        self._wires["valid"].drive(valid)
        for signal, value in zip(_PAYLOAD, payload, strict=True):
            if signal in self._wires:
                self._wires[signal].drive(value)
