"""The first half of step 3: the sum of a frame's squared coefficients."""

import math
from itertools import combinations, combinations_with_replacement

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In

from hermite_model import Config
from hermite_model.fixed.sigma import largest_energy, weight_codes

from ..fpga.tally import Tally
from ..lib.casts import shape_of
from ..lib.limbs import LIMB, count_limb_product, limb_count, limb_widths, limbs_of
from ..lib.pipeline import PRODUCT_LATENCY, delayed, registered_product, tree_latency, tree_sum
from ..lib.rom import Rom
from ..lib.streams import Fifo, StreamBlock, StreamRegister, transfers

_OPERAND_REGISTERS = 2


def energy_width(config: Config) -> int:
    """The width that holds any frame's Σ c²."""
    return largest_energy(config).bit_length()


def energy_latency(config: Config) -> int:
    """The cycles from a frame's last coefficient to its Σ c²."""
    if config.is_truncated:
        return 1
    limbs = limb_count(config.coefficient.width)
    # The limbs' squares lie side by side in one term, and each pair of limbs adds another.
    terms = 1 + math.comb(limbs, 2)
    return _OPERAND_REGISTERS + PRODUCT_LATENCY + tree_latency(terms) + 1


class Energy(StreamBlock):
    """Sums the squares of a frame's coefficients, Σ c², at a word a cycle.

    c is squared limb by limb, so that each product is one multiplier block between registers,
    and a cross term is formed once: one block up to 18 bits, three up to 35.

    Members
    -------
    input : In(stream)     ``coefficient`` and ``last``; on the last word, ``overflow``, ``frame``.
    output : Out(stream)   One word a frame: ``energy``, ``overflow``, ``frame``.
    given : In(stream)     Where orders are left out, the sum comes from a :class:`SampleEnergy`,
                           which is done before the transform is.
    """

    def __init__(self, config: Config, frame: data.Layout) -> None:
        self.latency = energy_latency(config)
        self._limbs = limb_count(config.coefficient.width)
        self._is_given = config.is_truncated
        carried = {"overflow": 1, "frame": frame}
        members = {}
        if self._is_given:
            members["given"] = In(stream.Signature(energy_width(config)))
        super().__init__(
            data.StructLayout({"coefficient": shape_of(config.coefficient), "last": 1} | carried),
            data.StructLayout({"energy": energy_width(config)} | carried),
            **members,
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        word = self.input.p
        result = self.output.p
        # The output register belongs to a frame from its last word until its sum is taken.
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

        if self._is_given:
            self._pass_on_given_sum(m, closing)
        else:
            self._sum_squares(m, closing)
        return m

    def _pass_on_given_sum(self, m: Module, closing: Value) -> None:
        with m.If(closing):
            m.d.sync += self.output.valid.eq(1)
        m.d.comb += [
            self.output.p.energy.eq(self.given.p),
            self.given.ready.eq(transfers(self.output)),
        ]

    def _sum_squares(self, m: Module, closing: Value) -> None:
        result = self.output.p
        total = Signal.like(result.energy)
        grown = total + self._square(m, self.input.p.coefficient)
        closed = delayed(m, closing, self.latency - 1, name="closed", reset=True)
        term = delayed(m, transfers(self.input), self.latency - 1, name="term", reset=True)
        with m.If(closed):
            m.d.sync += [total.eq(0), result.energy.eq(grown), self.output.valid.eq(1)]
        with m.Elif(term):
            m.d.sync += total.eq(grown)

    def _square(self, m: Module, value: Value) -> Value:
        limbs = limbs_of(delayed(m, value, _OPERAND_REGISTERS, name="coefficient"))

        def product(i: int, j: int) -> Value:
            return registered_product(m, limbs[i], limbs[j], name=f"product{i}{j}")

        squares = Cat(product(i, i) for i in range(self._limbs))
        crosses = [
            product(i, j).shift_left(LIMB * (i + j) + 1)
            for i, j in combinations(range(self._limbs), 2)
        ]
        return tree_sum(m, [squares, *crosses], name="square")

    @staticmethod
    def count_logic(tally: Tally, config: Config, *, frame_bits: int) -> None:
        """Add the limbs' products and the accumulator to a cost estimate.

        ``frame_bits`` bits travel with each frame.
        """
        tally.add(registers=frame_bits + 12)
        if config.is_truncated:
            return
        width = config.coefficient.width
        limbs = limb_widths(width)
        for i, j in combinations_with_replacement(range(len(limbs)), 2):
            count_limb_product(tally, limbs, i, j)
            if i < j:
                tally.add(adders=2 * width - LIMB * (i + j), registers=2 * width)
        total_width = energy_width(config)
        tally.add(adders=total_width, gates=6, registers=2 * width + 2 * total_width)


class SampleEnergy(StreamBlock):
    """Sums w y² over a frame as it comes in, which stands for Σ c² where orders are left out.

    It cannot stall, so it keeps a sum for each of the ``frames`` that can be under way.

    Members
    -------
    input : In(stream)     ``sample`` and ``last``.
    output : Out(stream)   One sum a frame.
    """

    def __init__(self, config: Config, frames: int) -> None:
        self._config = config
        self._frames = frames
        # A sample is squared, and on the grid of nodes it is also weighted.
        products = 1 if config.scale else 2
        self._to_term = products * (1 + PRODUCT_LATENCY)
        word = data.StructLayout({"sample": shape_of(config.sample), "last": 1})
        super().__init__(word, energy_width(config))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width = energy_width(self._config)
        sums = Fifo(width, self._frames) if self._frames > 1 else StreamRegister(width)
        m.submodules.sums = sums
        wiring.connect(m, sums.output, wiring.flipped(self.output))
        sample = delayed(m, self.input.p.sample, name="sample")
        square = registered_product(m, sample, sample, name="square")
        term = square[:-1]  # without the sign bit, which is 0
        if not self._config.scale:
            unweighted = delayed(m, term, name="y2")
            term = registered_product(m, unweighted, self._weight(m, platform), name="term")
        adding = delayed(m, self.input.valid, self._to_term, name="adding", reset=True)
        closing = self.input.valid & self.input.p.last
        closed = delayed(m, closing, self._to_term + 1, name="closed", reset=True)
        total = Signal.like(self.output.p)
        m.d.comb += [self.input.ready.eq(1), sums.input.valid.eq(closed), sums.input.p.eq(total)]
        m.d.sync += total.eq(Mux(closed, 0, total) + Mux(adding, term, 0))
        return m

    def _weight(self, m: Module, platform: object) -> Value:
        """Add the weights' table. Returns the weight of the sample of four cycles before."""
        config = self._config
        index = Signal(range(config.length))
        with m.If(self.input.valid):
            m.d.sync += index.eq(Mux(self.input.p.last, 0, index + 1))
        words = weight_codes(config).codes.tolist()
        weight = Rom("weights0", config.basis.width, words).read(m, platform, index)
        return delayed(m, weight.as_unsigned(), 4 - Rom.latency, name="weight")

    @staticmethod
    def count_logic(tally: Tally, config: Config, *, frames: int) -> None:
        """Add the products, the weights, the accumulator and its sums to a cost estimate."""
        sample_width = config.sample.width
        square_width = 2 * sample_width - 1
        total_width = energy_width(config)
        tally.product(sample_width, sample_width, square_width)
        if not config.scale:
            weight_width = config.basis.width
            tally.table(config.length, weight_width, copies=1)
            tally.product(square_width, weight_width, square_width + weight_width, signed=False)
        if frames > 1:
            tally.fifo(frames, total_width)
        tally.add(adders=total_width, gates=2 * total_width, registers=sample_width + total_width)
