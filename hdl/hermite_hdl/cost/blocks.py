"""The logic of each of the detector's blocks, from the widths that the block itself declares.

Each function mirrors the component of its name.
"""

from itertools import combinations_with_replacement

from hermite_model import Config, Format, Overflow, Rounding
from hermite_model.config.kappa_formats import P_NN
from hermite_model.fixed.kappa_program import program
from hermite_model.fixed.transform import transform_of

from ..control.port import settings_layout
from ..control.registers import DATA_BITS
from ..detection.energy import energy_width
from ..detection.kappa import operand_sizes
from ..detection.lanes import bank_words, group_count
from ..detection.sigma import NoiseLevelSize
from ..detection.store import store_depth
from ..detection.transform import TransformSize
from ..fpga.tally import Tally
from ..lib.limbs import LIMB, limb_widths
from ..lib.serial import RootSize

_GROWTH: dict[tuple[int, int, Format, float | None], int] = {}
"""How much wider a sum is than a sample. That takes a pass over the table, so it is kept."""


def sum_width(config: Config) -> int:
    """The width of the transform's accumulators."""
    key = config.length, config.order_count, config.basis, config.scale
    if key not in _GROWTH:
        _GROWTH[key] = transform_of(config).sum.width - config.sample.width
    return config.sample.width + _GROWTH[key]


def framer(tally: Tally, config: Config, frame: int) -> None:
    """Count the logic of ``Framer``.

    ``frame``, here and below, is the count of bits that travel with each frame.
    """
    tally.counter(config.length - 1)
    tally.add(gates=8, registers=config.sample.width + frame + 5)


def transform(tally: Tally, config: Config, frame: int) -> None:
    """Count the logic of ``Transform``: its buffers, lanes, cast, FIFOs and counters."""
    groups, size = group_count(config), TransformSize(config)
    depth, interval = size.words, size.interval
    fold(tally, config)
    lanes(tally, config)
    cast(tally, config)
    tally.fifo(depth, config.coefficient.width + 2)
    tally.fifo(size.frames, frame)
    for largest in (groups - 1, config.half_length - 1, interval - 1, depth, depth, config.lanes):
        tally.counter(largest)
    tally.add(gates=12, registers=30)


def fold(tally: Tally, config: Config) -> None:
    """Count the two frame buffers of ``Fold``, and the adders for mirrored samples."""
    width = config.sample.width
    for _ in ("early", "late"):
        tally.memory(2 * config.half_length, width)
        tally.counter(config.half_length - 1)
    tally.add(adders=2 * (width + 1), gates=width + 8, registers=4 * width + 7)


def lanes(tally: Tally, config: Config) -> None:
    """Count the tables, the multipliers and the accumulators of ``Lanes``."""
    count, total = config.lanes, sum_width(config)
    folded, entry = config.sample.width + 1, config.basis.width
    banks = tally.banks(TransformSize(config).interval, entry, bank_words(config), copies=count)
    if banks > 1:
        more = count * entry * banks + min(count, 2) * folded
        tally.add(gates=count * entry * (banks - 1), registers=more)
    tally.product(folded, entry, min(folded + entry, total), copies=count)
    operands = min(count, 2) * folded
    inside = bool(tally.multipliers and tally.family.multiplier.registers)
    tally.add(
        adders=count * total,
        gates=(count - 1) * total + count % 2 * operands,
        registers=count * (entry + 2 * total) + operands - inside * (count * entry + operands),
    )


def cast(tally: Tally, config: Config) -> None:
    """Count the logic that rounds a sum to a coefficient, and saturates it."""
    total, width = sum_width(config), config.coefficient.width
    dropped = config.sample.fraction + config.basis.fraction - config.coefficient.fraction
    dropped = min(max(dropped, 0), total - 1)
    kept = total - dropped
    tally.add(registers=kept + width + 1)
    # Counted even where no bit is dropped, so that a finer coefficient never looks cheaper.
    if config.rounding is not Rounding.FLOOR:
        tally.add(adders=kept)
    if config.rounding not in (Rounding.FLOOR, Rounding.HALF_UP):
        tally.add(gates=dropped / 3)
    if config.overflow is not Overflow.WRAP:
        tally.add(gates=width)
    if config.overflow is Overflow.SYMMETRIC:
        tally.add(gates=width / 3)


def energy(tally: Tally, config: Config, frame: int, frames: int) -> None:
    """Count the limb products and the accumulator of ``Energy``."""
    width, total = config.coefficient.width, energy_width(config)
    if config.is_truncated:
        sample, entry = config.sample.width, config.basis.width
        tally.product(sample, sample, 2 * sample - 1)
        if not config.scale:
            tally.table(config.length, entry, copies=1)
            tally.product(2 * sample - 1, entry, 2 * sample + entry - 1, signed=False)
        if frames > 1:
            tally.fifo(frames, total)
        tally.add(adders=total, gates=2 * total, registers=sample + total + frame + 12)
        return
    limbs = limb_widths(width)
    top = len(limbs) - 1
    for (i, a), (j, b) in combinations_with_replacement(enumerate(limbs), 2):
        # Beside the signed top limb, an unsigned one gains a sign bit.
        tally.product(a + (i < j == top), b, a + b, signed=j == top)
        if i < j:
            tally.add(adders=2 * width - LIMB * (i + j), registers=2 * width)
    tally.add(adders=total, gates=6, registers=2 * width + 2 * total + frame + 12)


def noise_level(tally: Tally, config: Config) -> None:
    """Count the serial products and the serial root of ``NoiseLevel``."""
    size = NoiseLevelSize(config)
    tally.counter(config.length)
    tally.add(gates=config.sigma.width / 2)
    serial_product(tally, size.energy_width, size.gaps_width)
    if size.noise:
        radicand = size.root.largest.bit_length()
        serial_product(tally, size.noise.bit_length(), size.gaps_width)
        tally.add(adders=radicand, registers=radicand)
    serial_root(tally, size.root)


def threshold(tally: Tally, config: Config) -> None:
    """Count the serial product, the saturation and the floor of ``Threshold``."""
    width = config.threshold.width
    tally.add(adders=2 * width, gates=2 * width, registers=width + 5)
    if config.runtime_threshold:
        tally.add(gates=2 * width)
    serial_product(tally, config.sigma.width, config.kappa.width)


def frame_store(tally: Tally, config: Config, verdict: int, wait: int) -> None:
    """Count the logic of ``FrameStore``, with the skid buffer behind it."""
    word = config.coefficient.width + 1
    port = word + verdict + config.highest_order.bit_length()
    tally.fifo(store_depth(config, wait), word)
    tally.counter(config.highest_order)
    tally.add(gates=port + 10, registers=word + verdict + 2 * port + 4)


def control(tally: Tally, config: Config) -> None:
    """Count the registers and the counters of ``Control``, with its ``KappaEngine``."""
    held = settings_layout(config).size + config.threshold.width + P_NN.width
    counters = 3 * DATA_BITS
    tally.add(
        adders=counters + 2 * DATA_BITS,
        gates=held + counters + DATA_BITS + 30,
        registers=held + counters + DATA_BITS + 12,
    )
    kappa_engine(tally, config)


def kappa_engine(tally: Tally, config: Config) -> None:
    """Count the datapath and the program table of ``KappaEngine``."""
    working = config.kappa_working
    width, steps = working.width, len(program(config.order_count, working, config.kappa))
    factor_width, root = operand_sizes(working)
    serial_product(tally, width, factor_width)
    serial_root(tally, root)
    tally.counter(steps)
    # The choice of operands, and the program as a table in LUTs.
    tally.add(gates=width * (4 + steps / 16))
    tally.add(
        adders=width + P_NN.width,
        gates=2 * width + 2 * P_NN.width + config.kappa.width,
        registers=3 * width + 2 * P_NN.width + 15,
    )


def serial_product(tally: Tally, a: int, b: int) -> None:
    """Count the logic of a ``SerialProduct`` of ``a`` bits by ``b`` bits."""
    tally.counter(b)
    tally.add(adders=a + 1, gates=a + b + 5, registers=a + b + 3)


def serial_root(tally: Tally, size: RootSize) -> None:
    """Count the logic of a ``SerialRoot`` of that size."""
    steps, width = size.steps, size.remainder_width
    tally.counter(steps)
    tally.add(
        adders=3 * width, gates=2 * steps + 3 * width + 5, registers=3 * steps + 2 * width + 3
    )
