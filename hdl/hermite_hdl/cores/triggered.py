# amaranth: UnusedElaboratable=no
"""Any of the three cores, behind the front end."""

from typing import Any

from amaranth import Cat, Module, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from hermite_model import Config, InputError

from ..fpga.tally import Tally
from ..front_end.cutter import FrontEnd, converter_signature, stamp_layout
from ..lib.streams import Fifo, connect_handshake, copy_fields, transfers

STAMPED_FRAMES = 16
"""The most frames in the queue and the core together. The fastest detector has fewer under way."""

_OUTPUTS = ("output", "pairs")


class TriggeredCore(wiring.Component):
    """A core that takes an endless stream, and works on a frame about each pulse in it.

    ``core`` is made with ``config.framed`` and without ``tlast``.

    Members
    -------
    input : In             ``valid``, and a ``payload`` of ``sample`` and ``missing``. No ready.
    output, pairs : Out(stream)   The core's, with each frame's ``time``, ``lost`` and ``baseline``.
    control : In(AXI_LITE) The core's, if it has one.
    """

    def __init__(self, config: Config, core: Any) -> None:
        if config.trigger is None or core.config != config.framed:
            raise InputError("a TriggeredCore needs a `trigger`, and a core of config.framed")
        self.config = config
        self._core = core
        self._outputs = [name for name in _OUTPUTS if name in core.signature.members]
        members = dict(core.signature.members) | {"input": In(converter_signature(config))}
        for name in self._outputs:
            word = {**getattr(core, name).p.shape().members, **stamp_layout(config).members}
            members[name] = Out(stream.Signature(data.StructLayout(word)))
        super().__init__(members)

    @property
    def cycles_per_frame(self) -> int:
        """The cycles that the core takes for each frame. Pulses may come closer for a while."""
        return int(self._core.cycles_per_frame)

    @property
    def latency(self) -> int:
        """The most cycles from the Mth sample after a frame to its first word, in an idle core."""
        return FrontEnd.latency + int(self._core.latency)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.front_end = front_end = FrontEnd(self.config)
        m.submodules.core = core = self._core
        wiring.connect(m, wiring.flipped(self.input), front_end.input)
        wiring.connect(m, front_end.output, core.input)
        if "control" in self.signature.members:
            wiring.connect(m, wiring.flipped(self.control), core.control)
        rooms = [self._add_stamps(m, front_end, name) for name in self._outputs]
        m.d.sync += front_end.has_room.eq(Cat(rooms).all())
        return m

    def _add_stamps(self, m: Module, front_end: FrontEnd, name: str) -> Value:
        """Keep each frame's stamp until it has left an output. Returns whether there is room."""
        inner = getattr(self._core, name)
        outer = getattr(self, name)
        m.submodules[f"{name}_stamps"] = stamps = Fifo(stamp_layout(self.config), STAMPED_FRAMES)
        connect_handshake(m, inner, outer)
        copy_fields(m, inner.p, outer.p)
        copy_fields(m, stamps.output.p, outer.p)
        m.d.comb += [
            stamps.input.valid.eq(front_end.stamped),
            stamps.input.p.eq(front_end.stamp),
            stamps.output.ready.eq(transfers(outer) & outer.p.last),
        ]
        return stamps.input.ready

    @staticmethod
    def count_logic(tally: Tally, config: Config, *, outputs: int) -> None:
        """Add all but the core itself to a cost estimate. The core has that many ``outputs``."""
        FrontEnd.count_logic(tally, config)
        for _ in range(outputs):
            tally.fifo(STAMPED_FRAMES, stamp_layout(config).size)
