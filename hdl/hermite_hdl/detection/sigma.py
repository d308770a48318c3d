# amaranth: UnusedElaboratable=no
"""Step 3 of the algorithm: the level of the noise, the gaps' and the samples' own."""

from amaranth import Module, Value
from amaranth.lib import data

from hermite_model import Config
from hermite_model.fixed.sigma import largest_energy, noise_code

from ..lib.casts import saturated
from ..lib.pipeline import delayed
from ..lib.serial import SerialProduct, SerialRoot, count_steps
from ..lib.streams import StreamBlock, connect_handshake


class NoiseLevel(StreamBlock):
    """σ² = gaps Σ c² / (M (M−1)) + ν² M_A / M: a bit a cycle, with no multiplier and no divider.

    Members
    -------
    input : In(stream)     ``energy``, and the count of ``gaps``.
    output : Out(stream)   σ, rounded down and saturated to ``config.sigma``.
    """

    def __init__(self, config: Config) -> None:
        self._format, self._length = config.sigma, config.length
        self._shift = 2 * (config.sigma.fraction - config.coefficient.fraction)
        length, energy = config.length, largest_energy(config)
        self._noise = noise_code(config) ** 2 * (length - 1)
        largest = length * energy << max(self._shift, 0) >> max(-self._shift, 0)
        self._product = SerialProduct(energy.bit_length(), length.bit_length())
        self._root = SerialRoot(largest + length * self._noise, length * (length - 1))
        given = data.StructLayout({"energy": energy.bit_length(), "gaps": length.bit_length()})
        super().__init__(given, config.sigma.width)

    @property
    def latency(self) -> int:
        return self._product.latency + (2 if self._noise else 0) + self._root.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.product = product = self._product
        m.submodules.root = root = self._root
        connect_handshake(m, self.input, product.input)
        radicand = product.output.p.shift_left(self._shift)
        if self._noise:
            radicand = delayed(m, radicand + self._own_noise(m), name="radicand")
            count_steps(m, product.output, root.input, 1)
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
        """ν² (M−1) M_A, in step with the other product."""
        gaps = self.input.p.gaps
        m.submodules.noise = noise = SerialProduct(self._noise.bit_length(), len(gaps))
        m.d.comb += [
            noise.input.valid.eq(self.input.valid),
            noise.output.ready.eq(self._product.output.ready),
            noise.input.p.a.eq(self._noise),
            noise.input.p.b.eq(self._length - gaps),
        ]
        return noise.output.p
