# amaranth: UnusedElaboratable=no
"""Step 3 of the algorithm: the level of the noise that the gaps cause."""

from amaranth import Module
from amaranth.lib import data

from hermite_model import Config
from hermite_model.sigma import largest_energy

from .casts import saturated
from .serial import SerialProduct, SerialRoot
from .streams import Block, link


class NoiseLevel(Block):
    """σ = √(gaps Σ c² / (M (M−1))), a bit a cycle, with no multiplier and no divider.

    Members
    -------
    input : In(stream)     ``energy``, and the count of ``gaps``.
    output : Out(stream)   σ, rounded down and saturated to ``config.sigma``.
    """

    def __init__(self, config: Config) -> None:
        self._word = config.sigma
        self._shift = 2 * (config.sigma.fraction - config.coefficient.fraction)
        length, energy = config.length, largest_energy(config)
        largest = length * energy << max(self._shift, 0) >> max(-self._shift, 0)
        self._product = SerialProduct(energy.bit_length(), length.bit_length())
        self._root = SerialRoot(largest, length * (length - 1))
        given = data.StructLayout({"energy": energy.bit_length(), "gaps": length.bit_length()})
        super().__init__(given, config.sigma.width)

    @property
    def latency(self) -> int:
        return self._product.latency + self._root.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.product = product = self._product
        m.submodules.root = root = self._root
        link(m, self.input, product.input)
        link(m, product.output, root.input)
        link(m, root.output, self.output)
        m.d.comb += [
            product.input.p.a.eq(self.input.p.energy),
            product.input.p.b.eq(self.input.p.gaps),
            root.input.p.eq(product.output.p.shift_left(self._shift)),
            self.output.p.eq(saturated(root.output.p, self._word)),
        ]
        return m
