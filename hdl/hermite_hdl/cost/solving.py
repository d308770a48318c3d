"""The logic of the reconstructor's stages, from their widths."""

from itertools import product

from hermite_model import Config
from hermite_model.fixed.solver import (
    PIVOT_BITS,
    gram_sum_width,
    signal_sum_width,
    solver_size,
    table_width,
)

from ..lib.limbs import limb_widths
from ..lib.rom import BANK_WORDS
from ..reconstruction.solver import matrix_depth
from ..reconstruction.support import STATUS_BITS
from .tally import Tally


def _cast(tally: Tally, width: int) -> None:
    tally.add(adders=width + 2, gates=width + 6, registers=2 * width + 3)


def table(tally: Tally, config: Config) -> None:
    """Count the banked ROM that holds Ψ."""
    full, rest = divmod(config.length * config.half_length, BANK_WORDS)
    width, banks = table_width(config), full + bool(rest)
    tally.table(BANK_WORDS, width, copies=full)
    if rest:
        tally.table(rest, width, copies=1)
    tally.add(gates=(banks - 1) * width + 16, registers=(banks + 1) * width + 24)


def lists(tally: Tally, config: Config) -> None:
    """Count the lists of orders and of amplitudes, and the second copy of the frame.

    Each reader of a list has its own copy of it.
    """
    order = (config.length - 1).bit_length()
    start = (config.length * config.half_length).bit_length()
    for width in (start + 1, start + 1, order, config.amplitude.width, config.amplitude.width):
        tally.add(gates=1.5 * width * -(-solver_size(config) // 16))
    tally.add(
        adders=start, gates=2 * solver_size(config) + 20, registers=start + solver_size(config)
    )
    for _ in ("early", "late"):
        tally.memory(2 * config.half_length, config.sample.width + 1)
    tally.fifo(2, config.length.bit_length())


def gram(tally: Tally, config: Config) -> None:
    """Count the column memories, the multipliers and the accumulators of ``Gram``."""
    size, entry = solver_size(config), table_width(config)
    operand = max(entry, config.sample.width) + 1
    total = gram_sum_width(config)
    for _ in range(size):
        tally.memory(config.half_length, entry)
    tally.product(operand, entry, operand + entry, copies=size)
    tally.add(
        adders=size * total + 2 * operand + 16, gates=size * (total + operand) + 4 * operand + 60
    )
    tally.add(registers=size * (total + operand + entry) + 8 * operand + 80)
    for _ in ("gram", "samples"):
        _cast(tally, config.solver.width)


def solver(tally: Tally, config: Config) -> None:
    """Count the matrix memories, the wide product and the reciprocal of ``Solver``."""
    width, rows, limbs = config.solver.width, matrix_depth(config), limb_widths(config.solver.width)
    top = len(limbs) - 1
    tally.memory(2 * rows, width)
    tally.memory(rows, width)
    for (i, a), (j, b) in product(enumerate(limbs), repeat=2):
        tally.product(a + (i < j == top), b + (j < i == top), a + b, signed=top in (i, j))
        tally.add(adders=(a + b) * bool(i or j), registers=a + b)
    steps = config.solver.fraction + PIVOT_BITS
    tally.add(adders=5 * width + 30, gates=6 * width + 100, registers=11 * width + steps + 150)
    _cast(tally, width)
    _cast(tally, config.amplitude.width)


def inverse(tally: Tally, config: Config) -> None:
    """Count the logic of ``Inverse``, with both of the core's output ports."""
    entry, amplitude, signal = table_width(config), config.amplitude.width, config.signal.width
    total = signal_sum_width(config)
    tally.product(entry, amplitude, entry + amplitude)
    tally.add(adders=3 * total + 30, gates=total + 40, registers=4 * total + 7 * amplitude + 150)
    for _ in ("early", "late"):
        _cast(tally, signal)
        tally.memory(config.half_length, signal)
    ports = signal + amplitude + config.length.bit_length() + 2 * (STATUS_BITS + 2)
    tally.add(gates=2 * ports + 30, registers=2 * ports + 2 * signal)
