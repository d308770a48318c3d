# amaranth: UnusedElaboratable=no
"""Step 3 of the algorithm in hardware: σ, the level of the noise in the coefficients."""

from amaranth import Module, Value
from amaranth.lib import data

from hermite_model import Config
from hermite_model.fixed.sigma import energy_fraction, largest_energy, noise_code

from ..fpga.tally import Tally
from ..lib.casts import saturated
from ..lib.pipeline import delayed
from ..lib.serial import RootSize, SerialProduct, SerialRoot, add_step_counter, serial_latency
from ..lib.streams import StreamBlock, connect_handshake
from .energy import energy_width


class NoiseLevelSize:
    """The widths, the constants and the latency of one configuration's :class:`NoiseLevel`."""

    def __init__(self, config: Config) -> None:
        length = config.length
        self.energy_width = energy_width(config)
        self.gaps_width = length.bit_length()
        self.shift = 2 * config.sigma.fraction - energy_fraction(config)
        """The left shift that takes Σ c² to the LSBs of the radicand. It may be negative."""
        self.noise = noise_code(config) ** 2 * (length - 1)
        """The constant ν² (M−1), in the LSBs of the radicand."""

        largest_product = length * largest_energy(config)
        if self.shift >= 0:
            largest_product <<= self.shift
        else:
            largest_product >>= -self.shift
        self.root = RootSize(largest_product + length * self.noise, length * (length - 1))

        adding = serial_latency(1) if self.noise else 0
        self.latency = serial_latency(self.gaps_width) + adding + serial_latency(self.root.steps)


class NoiseLevel(StreamBlock):
    """Finds the noise level σ a bit a cycle, with no multiplier and no divider.

    It is the root of σ² = gaps Σ c² / (M (M−1)) + ν² M_A / M.

    Members
    -------
    input : In(stream)     ``energy``, and the count of ``gaps``.
    output : Out(stream)   σ, rounded down and saturated to ``config.sigma``.
    """

    def __init__(self, config: Config) -> None:
        size = NoiseLevelSize(config)
        self.latency = size.latency
        self._format = config.sigma
        self._length = config.length
        self._shift = size.shift
        self._noise = size.noise
        self._product = SerialProduct(size.energy_width, size.gaps_width)
        self._root = SerialRoot(size.root.largest, size.root.divisor)
        given = data.StructLayout({"energy": size.energy_width, "gaps": size.gaps_width})
        super().__init__(given, config.sigma.width)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.product = product = self._product
        m.submodules.root = root = self._root
        connect_handshake(m, self.input, product.input)
        radicand = product.output.p.shift_left(self._shift)
        if self._noise:
            radicand = delayed(m, radicand + self._own_noise(m), name="radicand")
            add_step_counter(m, product.output, root.input, steps=1)
        else:
            connect_handshake(m, product.output, root.input)
        connect_handshake(m, root.output, self.output)
        m.d.comb += [
            product.input.p.a.eq(self.input.p.energy),
            product.input.p.b.eq(self.input.p.gaps),
            root.input.p.eq(radicand),
            self.output.p.eq(saturated(root.output.p, self._format)),
        ]
        return m

    def _own_noise(self, m: Module) -> Value:
        """Form the samples' own term, ν² (M−1) M_A, in step with the other product."""
        gaps = self.input.p.gaps
        m.submodules.noise = noise = SerialProduct(self._noise.bit_length(), len(gaps))
        m.d.comb += [
            noise.input.valid.eq(self.input.valid),
            noise.output.ready.eq(self._product.output.ready),
            noise.input.p.a.eq(self._noise),
            noise.input.p.b.eq(self._length - gaps),
        ]
        return noise.output.p

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the serial products and the serial root to a cost estimate."""
        size = NoiseLevelSize(config)
        tally.counter(config.length)
        tally.add(gates=config.sigma.width / 2)
        SerialProduct.count_logic(tally, size.energy_width, size.gaps_width)
        if size.noise:
            radicand_width = size.root.largest.bit_length()
            SerialProduct.count_logic(tally, size.noise.bit_length(), size.gaps_width)
            tally.add(adders=radicand_width, registers=radicand_width)
        SerialRoot.count_logic(tally, size.root)
