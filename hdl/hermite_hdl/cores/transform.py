# amaranth: UnusedElaboratable=no
"""The transform core: step 2 of the algorithm alone."""

from typing import ClassVar

import numpy as np
from amaranth import Module
from amaranth.lib import wiring

from hermite_model import Config, FixedDetection
from hermite_model.config.keys import TRANSFORM_STEPS, Step
from hermite_model.fixed.error_bounds import error_bounds
from hermite_model.fixedpoint.formats import Flags

from ..detection.framer import Framer, sample_layout
from ..detection.store import FrameStore
from ..detection.transform import Transform
from ..fpga.tally import Tally
from ..lib.streams import (
    Fifo,
    SkidBuffer,
    StreamBlock,
    StreamRegister,
    connect_handshake,
    copy_fields,
)
from .core import ORDER_BITS, ZERO, AxiStream, Core, Words

FRAME_FLAGS = {"overflow": 1, "framing_error": 1}
"""The widths of the flags that every output word carries for its whole frame."""
FLAGS_AND_ORDER = {**FRAME_FLAGS, f"{ZERO}_bit3": 1, "order": ORDER_BITS}
"""The fields of TUSER from bit 1 up."""


class TransformCore(StreamBlock):
    """The coefficients of ``FixedModel(config).detect``, bit for bit, with no threshold.

    Members
    -------
    input : In(stream)     ``sample``, ``missing``, ``last``: M words a frame.
    output : Out(stream)   For p = 0 … P−1: ``coefficient``, ``order``, ``last``, and the frame's
                           ``overflow`` and ``framing_error``.
    """

    def __init__(self, config: Config | None = None, *, tlast: bool = True) -> None:
        config = config or Config()
        self.config = config
        config.check_rtl_limits()
        self._framer = Framer(config, tlast=tlast)
        self._transform = Transform(config, self._framer.frame)
        self._store = FrameStore(config, FRAME_FLAGS, wait=0)
        super().__init__(sample_layout(config), self._store.output.p.shape())

    @property
    def cycles_per_frame(self) -> int:
        """The cycles from one frame to the next in the steady state, without stalls."""
        config = self.config
        return max(
            self._transform.interval, config.order_count + self._store_cycles - 1, config.length
        )

    @property
    def latency(self) -> int:
        """Cycles from a frame's last sample to its first coefficient, when the core was idle."""
        return Framer.latency + self._transform.latency + self._store_cycles + SkidBuffer.latency

    @property
    def _store_cycles(self) -> int:
        """The cycles from a frame's last coefficient to its first word out of the store.

        In the shortest frames the flags overtake the first word on its way through the store.
        """
        first_word = Fifo.latency + StreamRegister.latency - self._transform.spread
        return max(FrameStore.latency, first_word)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.framer = framer = self._framer
        m.submodules.transform = transform = self._transform
        m.submodules.store = store = self._store
        m.submodules.port = port = SkidBuffer(self.output.p.shape())

        word = transform.output
        verdict = store.verdict
        wiring.connect(m, wiring.flipped(self.input), framer.input)
        connect_handshake(m, framer.output, transform.input)
        copy_fields(m, framer.output.p, transform.input.p)
        copy_fields(m, word.p, store.input.p)
        m.d.comb += [
            word.ready.eq(store.input.ready & (verdict.ready | ~word.p.last)),
            store.input.valid.eq(word.valid & word.ready),
            verdict.valid.eq(store.input.valid & word.p.last),
            verdict.p.overflow.eq(word.p.overflow),
            verdict.p.framing_error.eq(word.p.frame.framing_error),
        ]
        wiring.connect(m, store.output, port.input)
        wiring.connect(m, port.output, wiring.flipped(self.output))
        return m

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the core's blocks to a cost estimate."""
        # Of what travels with a frame, synthesis keeps only the framing error.
        Framer.count_logic(tally, config, frame_bits=1)
        Transform.count_logic(tally, config, frame_bits=1)
        FrameStore.count_logic(tally, config, FRAME_FLAGS, wait=0)


class TransformDefinition(Core):
    """What the rest of the project needs to know of :class:`TransformCore`."""

    name = "transform"
    component = TransformCore
    outputs: ClassVar = {
        "output": AxiStream(
            "m_axis", "coefficient", lambda _: {f"{ZERO}_bit0": 1, **FLAGS_AND_ORDER}
        )
    }
    results = ("coefficient",)
    why_not_sparse = "the transform detects none"

    def steps(self, config: Config) -> frozenset[Step]:
        return TRANSFORM_STEPS

    def expected_words(self, result: FixedDetection, framing_error: Flags) -> dict[str, Words]:
        return {"output": coefficient_words(result, framing_error)}

    def count_logic(self, tally: Tally, config: Config) -> None:
        TransformCore.count_logic(tally, config)

    def error_bounds(self, config: Config) -> dict[str, float]:
        return {"coefficient": error_bounds(config).coefficient}


def coefficient_words(result: FixedDetection, framing_error: Flags) -> Words:
    """Predict one output word for each order of each frame, with the detector's signals too."""
    order = np.arange(result.config.order_count)
    signals = {
        "coefficient": result.raw("coefficients"),
        "threshold": result.raw("threshold")[:, None],
        "detected": result.detected.astype(int),
        "overflow": result.overflow[:, None].astype(int),
        "framing_error": framing_error[:, None].astype(int),
        "order": order,
        "last": (order == order[-1]).astype(int),
    }
    return {name: np.broadcast_to(value, result.detected.shape) for name, value in signals.items()}
