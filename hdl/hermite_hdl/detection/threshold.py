# amaranth: UnusedElaboratable=no
"""Steps 6 and 7 of the algorithm in hardware: the threshold, and what lies above it."""

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data

from hermite_model import Config
from hermite_model.fixed.threshold import product_format

from ..fpga.tally import Tally
from ..lib.casts import saturated
from ..lib.pipeline import delayed
from ..lib.serial import SerialProduct, add_step_counter, serial_latency
from ..lib.streams import StreamBlock, connect_handshake


def detected(coefficient: Value, threshold: Value) -> Value:
    """Test |c| > T in one carry chain.

    |c| is c's bits, inverted if it is negative, plus its sign.
    """
    sign = coefficient[-1]
    inverted = coefficient ^ sign.replicate(len(coefficient))
    # The sign enters as an extra lowest bit. The highest bit of `inverted` is always 0.
    return Cat(sign, inverted)[:-1] > Cat(Const(0), threshold)


def threshold_latency(config: Config) -> int:
    """The cycles from σ to T."""
    return serial_latency(config.kappa.width) + 2


class Threshold(StreamBlock):
    """Forms T = σ κ (eq. 56) with no multiplier: rounded down, saturated, raised to the floor.

    Members
    -------
    input : In(stream)     ``sigma``, ``kappa``, ``floor``.
    output : Out(stream)   T.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        self.latency = threshold_latency(config)
        self._product = SerialProduct(config.sigma.width, config.kappa.width)
        width = config.threshold.width
        given = {"sigma": config.sigma.width, "kappa": config.kappa.width, "floor": width}
        super().__init__(data.StructLayout(given), width)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.product = product = self._product
        fmt = self._config.threshold
        floor = self.input.p.floor
        connect_handshake(m, self.input, product.input)
        add_step_counter(m, product.output, self.output, steps=1)
        rounded = product.output.p.shift_right(product_format(self._config).fraction - fmt.fraction)
        level = delayed(m, saturated(rounded, fmt), name="level")
        low = delayed(m, level < floor, name="low")
        m.d.comb += [
            product.input.p.a.eq(self.input.p.sigma),
            product.input.p.b.eq(self.input.p.kappa),
            self.output.p.eq(Mux(low, floor, level)),
        ]
        return m

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the serial product, the saturation and the floor to a cost estimate."""
        width = config.threshold.width
        tally.add(adders=2 * width, gates=2 * width, registers=width + 5)
        if config.runtime_threshold:
            tally.add(gates=2 * width)
        SerialProduct.count_logic(tally, config.sigma.width, config.kappa.width)
