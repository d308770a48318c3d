"""The logic of the reconstructor's stages, from their widths."""

from itertools import product

from hermite_model import Config
from hermite_model.fixed.solver import PIVOT_BITS, solver_size

from ..lib.limbs import LIMB, limb_count
from ..lib.rom import BANK_WORDS
from ..reconstruction.support import STATUS_BITS
from .tally import Tally


def _entry_width(config: Config) -> int:
    return max(config.basis.width - 1, 2)


def _cast(tally: Tally, width: int) -> None:
    tally.add(adders=width + 2, gates=width + 6, registers=2 * width + 3)


def table(tally: Tally, config: Config) -> None:
    full, rest = divmod(config.length * config.half_length, BANK_WORDS)
    width, banks = _entry_width(config), full + bool(rest)
    tally.table(BANK_WORDS, width, copies=full)
    if rest:
        tally.table(rest, width, copies=1)
    tally.add(gates=(banks - 1) * width + 16, registers=(banks + 1) * width + 24)


def lists(tally: Tally, config: Config) -> None:
    """The orders and the amplitudes, a copy for each reader, and the second copy of the frame."""
    order, start = (
        (config.length - 1).bit_length(),
        (config.length * config.half_length).bit_length(),
    )
    for width in (start + 1, start + 1, order, config.amplitude.width, config.amplitude.width):
        tally.add(gates=1.5 * width * -(-solver_size(config) // 16))
    tally.add(
        adders=start, gates=2 * solver_size(config) + 20, registers=start + solver_size(config)
    )
    for _ in ("early", "late"):
        tally.memory(2 * config.half_length, config.sample.width + 1)
    tally.fifo(2, config.length.bit_length())


def gram(tally: Tally, config: Config) -> None:
    size, entry = solver_size(config), _entry_width(config)
    operand = max(entry, config.sample.width) + 1
    total = entry + operand - 1 + config.length.bit_length()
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
    size, width = solver_size(config), config.solver.width
    top, rows = limb_count(width) - 1, size + 1 << max((size - 1).bit_length(), 1)
    tally.memory(2 * rows, width)
    tally.memory(rows, width)
    for i, j in product(range(top + 1), repeat=2):
        a, b = (width - LIMB * top if limb == top else LIMB for limb in (i, j))
        tally.product(a + (i < j == top), b + (j < i == top), a + b, signed=top in (i, j))
        tally.add(adders=(a + b) * bool(i or j), registers=a + b)
    steps = config.solver.fraction + PIVOT_BITS
    tally.add(adders=5 * width + 30, gates=6 * width + 100, registers=11 * width + steps + 150)
    _cast(tally, width)
    _cast(tally, config.amplitude.width)


def inverse(tally: Tally, config: Config) -> None:
    """With both output ports."""
    entry, amplitude, signal = _entry_width(config), config.amplitude.width, config.signal.width
    total = entry + amplitude + solver_size(config).bit_length()
    tally.product(entry, amplitude, entry + amplitude)
    tally.add(adders=3 * total + 30, gates=total + 40, registers=4 * total + 7 * amplitude + 150)
    for _ in ("early", "late"):
        _cast(tally, signal)
        tally.memory(config.half_length, signal)
    ports = signal + amplitude + config.length.bit_length() + 2 * (STATUS_BITS + 2)
    tally.add(gates=2 * ports + 30, registers=2 * ports + 2 * signal)
