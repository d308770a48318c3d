"""The logic of the reconstructor's stages, from their widths."""

from itertools import product

from hermite_model import Config
from hermite_model.fixed.doubt import RATIO_FRACTION, noise_energy
from hermite_model.fixed.solver import energy_width, gram_sum_width, signal_sum_width, table_width
from hermite_model.methods import method_of, solver_size
from hermite_model.methods.iterated import difference_format

from ..fpga.tally import Tally
from ..lib.limbs import LIMB, limb_widths
from ..lib.rom import BANK_WORDS
from ..reconstruction.doubt import factor_width
from ..reconstruction.gram import gram_lanes
from ..reconstruction.readback import square_cycles
from ..reconstruction.solver import is_small, matrix_depth, solver_limb
from ..reconstruction.support import STATUS_BITS
from .blocks import serial_product


def cast(tally: Tally, width: int) -> None:
    """Count one rounding to that width, with its saturation."""
    tally.add(adders=width + 2, gates=width + 6, registers=2 * width + 3)


def table(tally: Tally, config: Config) -> None:
    """Count the banked ROM that holds Ψ."""
    width = table_width(config)
    banks = tally.banks(config.order_count * config.half_length, width, BANK_WORDS)
    tally.add(gates=(banks - 1) * width + 16, registers=(banks + 1) * width + 24)


def lists(tally: Tally, config: Config) -> None:
    """Count the lists of orders and of amplitudes.

    Each reader of a list has its own copy of it.
    """
    order = config.highest_order.bit_length()
    start = (config.order_count * config.half_length).bit_length()
    for width in (start + 1, start + 1, order, config.amplitude.width, config.amplitude.width):
        tally.add(gates=1.5 * width * -(-solver_size(config) // 16))
    tally.add(
        adders=start, gates=2 * solver_size(config) + 20, registers=start + solver_size(config)
    )


def frame_energy(tally: Tally, config: Config) -> None:
    """Count the sum of a frame's squares as it comes in, and the queue of summaries."""
    sample, total = config.sample.width, energy_width(config)
    summary = total + 2 * config.length.bit_length() + 1
    tally.product(sample, sample, 2 * sample)
    tally.add(adders=total, gates=10, registers=total + 3 * summary + 2 * sample)


def judge(tally: Tally, config: Config) -> None:
    """Count the logic of ``BaseJudge``, with the watch on the samples."""
    count = config.length.bit_length()
    tally.add(adders=4 * count + 10, gates=config.sample.width + 20, registers=2 * count + 8)


def fit_judge(tally: Tally, config: Config) -> None:
    """Count what ``Judge`` adds to that."""
    total, count = energy_width(config), config.length.bit_length()
    tally.add(adders=2 * total + RATIO_FRACTION + 25, gates=2 * total + factor_width(config))
    tally.add(registers=2 * total + RATIO_FRACTION + 15)
    tally.add(adders=5 * count + 20, gates=count + 10, registers=2 * count + 40)
    if noise_energy(config):
        tally.add(adders=3 * total + 6 * count, gates=2 * total, registers=3 * total + 4 * count)


def kept_frame(tally: Tally, config: Config, *, collides: bool) -> None:
    """Count the second copy of the frame."""
    for _ in ("early", "late"):
        tally.memory(2 * config.half_length, config.sample.width + 1, collides=collides)


def selection(tally: Tally, config: Config) -> None:
    """Count the memories and the scans of ``Selection``, and the list of amplitudes."""
    size, order, width = (
        solver_size(config),
        config.highest_order.bit_length(),
        config.coefficient.width,
    )
    tally.memory(config.order_count, width + 1, collides=False)
    tally.memory(config.order_count, size.bit_length(), collides=False)
    tally.memory(size, config.amplitude.width)
    tally.add(adders=2 * width + 5 * order + 30, gates=width + 2 * size + 1.5 * order + 90)
    tally.add(registers=width + 4 * order + size + 25)


def passes(tally: Tally, config: Config) -> None:
    """Count the logic of ``Passes``, with its ``Readback`` and its ``ResidualEnergy``."""
    sample, signal, total = config.sample.width, config.signal.width, energy_width(config)
    for _ in ("early", "late"):
        tally.memory(config.half_length, signal, collides=False)
    tally.add(adders=25, gates=3 * signal + sample + config.amplitude.width + 200)
    tally.add(registers=2 * signal + 40)
    cast(tally, sample)
    tally.add(adders=difference_format(config).width + sample + 2 * total + 15)
    tally.add(gates=3 * sample + total + 50, registers=2 * sample + 2 * total + 25)
    if square_cycles(config) > 1:
        serial_product(tally, sample, sample)
    else:
        tally.product(sample, sample, 2 * sample, signed=False)


def gram(tally: Tally, config: Config) -> None:
    """Count the column memories, the multipliers and the accumulators of ``Gram``."""
    size, entry = gram_lanes(config), table_width(config)
    operand = max(entry, config.sample.width) + 1
    total = gram_sum_width(config)
    for _ in range(size):
        tally.memory(config.half_length, entry)
    tally.product(operand, entry, operand + entry, copies=size)
    tally.add(
        adders=size * total + 2 * operand + 16, gates=size * (total + operand) + 4 * operand + 60
    )
    tally.add(registers=size * (total + operand + entry) + 8 * operand + 80)
    if size < solver_size(config):
        tally.add(adders=20, gates=solver_size(config) + 20, registers=8)
    for _ in ("gram", "samples"):
        cast(tally, config.solver.width)


def solver(tally: Tally, config: Config) -> None:
    """Count the matrix memories, the wide product and the reciprocal of ``Solver``."""
    width, rows = config.solver.width, matrix_depth(config)
    limbs = limb_widths(width, solver_limb(config))
    top = len(limbs) - 1
    for depth in (2 * rows, rows):
        tally.memory(depth, width, collides=not is_small(config))
    for (i, a), (j, b) in product(enumerate(limbs), repeat=2):
        tally.product(a + (i < j == top), b + (j < i == top), a + b, signed=top in (i, j))
        tally.add(adders=(a + b) * bool(i or j), registers=(a + b) * (solver_limb(config) == LIMB))
    steps = config.solver.fraction + method_of(config).pivot_bits(config)
    tally.add(adders=5 * width + 30, gates=6 * width + 100, registers=11 * width + steps + 150)
    cast(tally, width)
    cast(tally, config.amplitude.width)


def inverse(tally: Tally, config: Config) -> None:
    """Count the logic of ``Inverse``."""
    entry, amplitude, signal = table_width(config), config.amplitude.width, config.signal.width
    total = signal_sum_width(config, solver_size(config))
    tally.product(entry, amplitude, entry + amplitude)
    tally.add(adders=3 * total + 30, gates=total + 40, registers=4 * total + 7 * amplitude + 150)
    for _ in ("early", "late"):
        cast(tally, signal)


def results(tally: Tally, config: Config) -> None:
    """Count the memories and the two output ports of ``Results``."""
    amplitude, signal = config.amplitude.width, config.signal.width
    for _ in ("early", "late"):
        tally.memory(config.half_length, signal)
    ports = signal + amplitude + config.length.bit_length() + 2 * (STATUS_BITS + 2)
    tally.add(gates=2 * ports + 30, registers=2 * ports + 2 * signal)
