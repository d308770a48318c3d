"""The first half of step 3: the sum of a frame's squared coefficients."""

from itertools import combinations

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data

from hermite_model import Config
from hermite_model.fixed.sigma import largest_energy

from ..lib.casts import shape_of
from ..lib.limbs import LIMB, limb_count, limbs_of
from ..lib.pipeline import delayed, registered_product, tree_latency, tree_sum
from ..lib.streams import StreamBlock, transfers


def energy_width(config: Config) -> int:
    """The width that holds any frame's Σ c²."""
    return largest_energy(config).bit_length()


def energy_latency(config: Config) -> int:
    """The cycles from a frame's last coefficient to its Σ c²."""
    limbs = limb_count(config.coefficient.width)
    return 4 + tree_latency(1 + limbs * (limbs - 1) // 2) + 1


class Energy(StreamBlock):
    """Sums the squares of a frame's coefficients, Σ c², at a word a cycle.

    c is squared limb by limb, so that each product is one multiplier block between registers,
    and a cross term is formed once: one block up to 18 bits, three up to 35.

    Members
    -------
    input : In(stream)     ``coefficient`` and ``last``; on the last word, ``overflow``, ``frame``.
    output : Out(stream)   One word a frame: ``energy``, ``overflow``, ``frame``.
    """

    def __init__(self, config: Config, frame: data.Layout) -> None:
        self._limbs = limb_count(config.coefficient.width)
        self.latency = energy_latency(config)
        carried = {"overflow": 1, "frame": frame}
        super().__init__(
            data.StructLayout({"coefficient": shape_of(config.coefficient), "last": 1} | carried),
            data.StructLayout({"energy": energy_width(config)} | carried),
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        word = self.input.p
        result = self.output.p
        claimed = Signal()
        closing = transfers(self.input) & word.last
        m.d.comb += self.input.ready.eq(~(claimed & word.last))
        with m.If(~claimed):
            m.d.sync += [
                claimed.eq(closing),
                result.overflow.eq(word.overflow),
                result.frame.eq(word.frame),
            ]
        with m.If(transfers(self.output)):
            m.d.sync += [claimed.eq(0), self.output.valid.eq(0)]

        total = Signal.like(result.energy)
        grown = total + self._square(m, word.coefficient)
        closed = delayed(m, closing, self.latency - 1, name="closed", reset=True)
        term = delayed(m, transfers(self.input), self.latency - 1, name="term", reset=True)
        with m.If(closed):
            m.d.sync += [total.eq(0), result.energy.eq(grown), self.output.valid.eq(1)]
        with m.Elif(term):
            m.d.sync += total.eq(grown)
        return m

    def _square(self, m: Module, value: Value) -> Value:
        limbs = limbs_of(delayed(m, value, 2, name="coefficient"))

        def product(i: int, j: int) -> Value:
            return registered_product(m, limbs[i], limbs[j], name=f"product{i}{j}")

        squares = Cat(product(i, i) for i in range(self._limbs))
        crosses = [
            product(i, j).shift_left(LIMB * (i + j) + 1)
            for i, j in combinations(range(self._limbs), 2)
        ]
        return tree_sum(m, [squares, *crosses], name="square")
