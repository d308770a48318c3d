"""The logic of each block, from its widths. Each function mirrors the component of its name."""

import math
from itertools import combinations_with_replacement

from hermite_model import Config, Format, Overflow, Rounding
from hermite_model.config.kappa_formats import P_NN
from hermite_model.fixed.kappa_program import FACTOR_BITS, program
from hermite_model.fixed.sigma import largest_energy, noise_code
from hermite_model.fixed.transform import transform_of

from ..control.registers import DATA_BITS
from ..detection.lanes import group_count
from ..detection.transform import Transform
from ..lib.limbs import LIMB, limb_count
from ..lib.pipeline import tree_latency
from ..lib.streams import Fifo
from .tally import Tally

_GROWTH: dict[tuple[int, Format, float | None], int] = {}
"""How much wider a sum is than a sample. That takes a pass over the table, so it is kept."""


def sum_width(config: Config) -> int:
    key = config.length, config.basis, config.scale
    if key not in _GROWTH:
        _GROWTH[key] = transform_of(config).sum.width - config.sample.width
    return config.sample.width + _GROWTH[key]


def framer(tally: Tally, config: Config, frame: int) -> None:
    """``frame``, here and below, is the count of bits that travel with each frame."""
    tally.counter(config.length - 1)
    tally.add(gates=8, registers=config.sample.width + frame + 5)


def transform(tally: Tally, config: Config, frame: int) -> None:
    groups, depth = group_count(config), config.lanes + Transform.TO_OUTPUT + 1
    interval = groups * config.half_length
    fold(tally, config)
    lanes(tally, config)
    cast(tally, config)
    tally.fifo(depth, config.coefficient.width + 2)
    tally.fifo(2 + -(-depth // interval), frame)
    for largest in (groups - 1, config.half_length - 1, interval - 1, depth, depth, config.lanes):
        tally.counter(largest)
    tally.add(gates=12, registers=30)


def fold(tally: Tally, config: Config) -> None:
    width = config.sample.width
    for _ in ("early", "late"):
        tally.memory(2 * config.half_length, width)
        tally.counter(config.half_length - 1)
    tally.add(adders=2 * (width + 1), gates=width + 8, registers=4 * width + 7)


def lanes(tally: Tally, config: Config) -> None:
    count, total = config.lanes, sum_width(config)
    folded, entry = config.sample.width + 1, config.basis.width
    tally.table(group_count(config) * config.half_length, entry, copies=count)
    tally.product(folded, entry, min(folded + entry, total), copies=count)
    operands = min(count, 2) * folded
    inside = bool(tally.multipliers and tally.family.multiplier.registers)
    tally.add(
        adders=count * total,
        gates=(count - 1) * total + count % 2 * operands,
        registers=count * (entry + 2 * total) + operands - inside * (count * entry + operands),
    )


def cast(tally: Tally, config: Config) -> None:
    total, width = sum_width(config), config.coefficient.width
    dropped = config.sample.fraction + config.basis.fraction - config.coefficient.fraction
    dropped = min(max(dropped, 0), total - 1)
    kept = total - dropped
    tally.add(registers=kept + width + 1)
    # Counted even where no bit is dropped, so that a finer coefficient never looks cheaper.
    if config.rounding is not Rounding.FLOOR:
        tally.add(adders=kept)
    if config.rounding in (Rounding.HALF_EVEN, Rounding.TOWARD_ZERO):
        tally.add(gates=dropped / 3)
    if config.overflow is Overflow.SATURATE:
        tally.add(gates=width)


def energy(tally: Tally, config: Config, frame: int) -> int:
    """This and the next two return their latency, which sizes the store."""
    width, total = config.coefficient.width, largest_energy(config).bit_length()
    top = limb_count(width) - 1
    for i, j in combinations_with_replacement(range(top + 1), 2):
        a, b = (width - LIMB * top if limb == top else LIMB for limb in (i, j))
        # Beside the signed top limb, an unsigned one gains a sign bit.
        tally.product(a + (i < j == top), b, a + b, signed=j == top)
        if i < j:
            bits = 2 * width - LIMB * (i + j)
            tally.add(adders=bits, registers=2 * width)
    tally.add(adders=total, gates=6, registers=2 * width + 2 * total + frame + 12)
    return 5 + tree_latency(1 + top * (top + 1) // 2)


def noise_level(tally: Tally, config: Config) -> int:
    length, largest = config.length, largest_energy(config)
    shift = 2 * (config.sigma.fraction - config.coefficient.fraction)
    radicand = length * largest << max(shift, 0) >> max(-shift, 0)
    tally.counter(length)
    tally.add(gates=config.sigma.width / 2)
    waited = serial_product(tally, largest.bit_length(), length.bit_length())
    if noise := noise_code(config) ** 2 * (length - 1):
        radicand += length * noise
        serial_product(tally, noise.bit_length(), length.bit_length())
        tally.add(adders=radicand.bit_length(), registers=radicand.bit_length())
        waited += 2
    return waited + serial_root(tally, radicand, length * (length - 1))


def threshold(tally: Tally, config: Config) -> int:
    width = config.threshold.width
    tally.add(adders=2 * width, gates=2 * width, registers=width + 5)
    if config.runtime_threshold:
        tally.add(gates=2 * width)
    return serial_product(tally, config.sigma.width, config.kappa.width) + 2


def frame_store(tally: Tally, config: Config, verdict: int, wait: int) -> None:
    """With the skid buffer behind it."""
    word = config.coefficient.width + 1
    port = word + verdict + (config.length - 1).bit_length()
    tally.fifo(config.length + wait + Fifo.latency, word)
    tally.counter(config.length - 1)
    tally.add(gates=port + 10, registers=word + verdict + 2 * port + 4)


def control(tally: Tally, config: Config) -> None:
    held = config.kappa.width + 2 * config.threshold.width + P_NN.width
    counters = 3 * DATA_BITS
    tally.add(
        adders=counters + 2 * DATA_BITS,
        gates=held + counters + DATA_BITS + 30,
        registers=held + counters + DATA_BITS + 12,
    )
    kappa_engine(tally, config)


def kappa_engine(tally: Tally, config: Config) -> None:
    working = config.kappa_working
    width, steps = working.width, len(program(config.length, working, config.kappa))
    serial_product(tally, width, FACTOR_BITS + working.fraction)
    serial_root(tally, working.max_code << working.fraction, 1)
    tally.counter(steps)
    # The choice of operands, and the program as a table in LUTs.
    tally.add(gates=width * (4 + steps / 16))
    tally.add(
        adders=width + P_NN.width,
        gates=2 * width + 2 * P_NN.width + config.kappa.width,
        registers=3 * width + 2 * P_NN.width + 15,
    )


def serial_product(tally: Tally, a: int, b: int) -> int:
    tally.counter(b)
    tally.add(adders=a + 1, gates=a + b + 5, registers=a + b + 3)
    return b + 1


def serial_root(tally: Tally, largest: int, divisor: int) -> int:
    steps = max(math.isqrt(largest // divisor).bit_length(), 1)
    width = divisor.bit_length() + steps + 1
    tally.counter(steps)
    tally.add(
        adders=3 * width, gates=2 * steps + 3 * width + 5, registers=3 * steps + 2 * width + 3
    )
    return steps + 1
