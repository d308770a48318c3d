"""A Detector inside an Amaranth design of your own. Run it: python examples/embed.py"""

import numpy as np
from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator
from scipy.special import eval_hermite, factorial, roots_hermite

from hermite_hdl import Detector
from hermite_model import Config

CONFIG = Config(length=32)
AMPLITUDES = {3: 2.0, 10: -1.5}
MISSING = {5, 14, 20, 27}


class Support(wiring.Component):
    """Collects the orders that a detector finds in each frame.

    Members
    -------
    input : In(stream)   The detector's own: ``sample``, ``missing``, ``last``.
    orders : Out(M)      Bit p is set if order p was detected. Valid while ``done`` is high.
    done : Out(1)        High for one cycle a frame.
    """

    def __init__(self, config):
        self._detector = Detector(config)
        samples = self._detector.signature.members["input"].signature.flip()
        super().__init__({"input": In(samples), "orders": Out(config.length), "done": Out(1)})

    def elaborate(self, platform):
        m = Module()
        m.submodules.detector = detector = self._detector
        wiring.connect(m, wiring.flipped(self.input), detector.input)

        word = detector.output
        m.d.comb += word.ready.eq(1)
        m.d.sync += self.done.eq(word.valid & word.p.last)
        with m.If(word.valid):
            m.d.sync += self.orders.bit_select(word.p.order, 1).eq(word.p.detected)
        return m


def hermite_function(order, t):
    norm = np.sqrt(2.0**order * factorial(order) * np.sqrt(np.pi))
    return eval_hermite(order, t) * np.exp(-t * t / 2) / norm


def main():
    nodes, _ = roots_hermite(CONFIG.length)
    frame = sum(size * hermite_function(order, nodes) for order, size in AMPLITUDES.items())
    design = Support(CONFIG)

    async def testbench(ctx):
        ctx.set(design.input.valid, 1)
        for m, value in enumerate(frame):
            sample, last = round(value / CONFIG.sample.lsb), m == CONFIG.length - 1
            ctx.set(design.input.p, {"sample": sample, "missing": m in MISSING, "last": last})
            await ctx.tick().until(design.input.ready)
        ctx.set(design.input.valid, 0)
        (orders,) = await ctx.tick().sample(design.orders).until(design.done)
        print("Detected orders:", [p for p in range(CONFIG.length) if orders >> p & 1])

    simulator = Simulator(design)
    simulator.add_clock(1e-8)
    simulator.add_testbench(testbench)
    simulator.run()


if __name__ == "__main__":
    main()
