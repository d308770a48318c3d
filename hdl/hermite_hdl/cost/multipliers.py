"""How Yosys's ``mul2dsp`` cuts a product into multiplier blocks."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

_LEAST_OPERAND = 2


@dataclass(frozen=True)
class Multiplier:
    wide: int
    narrow: int
    """The widths of its two operands. A longer operand is cut into slices of the narrow one."""
    least_product: int = 0
    """A narrower product is left to LUTs."""
    signed_only: bool = False
    registers: int = 0
    """How many of those behind a product Yosys moves into the block."""
    cascades: bool = False
    """The blocks' own adders sum the slices of one operand."""


class Product(NamedTuple):
    blocks: int
    adder_bits: int
    """To sum the slices' products."""
    soft_bits: int
    """Bits of partial products that no block takes."""


@lru_cache(maxsize=4096)
def product(block: Multiplier, a: int, b: int, result: int, signed: bool = True) -> Product:
    """An ``a``-bit by ``b``-bit product, of which the low ``result`` bits are used."""
    a, b = max(a, b), min(a, b)
    if block.signed_only and not signed and not _left_to_luts(block, a, b, result):
        a, b = a + 1, b + 1
    return _mapped(block, a, b, result, result)


def _left_to_luts(block: Multiplier, a: int, b: int, result: int) -> bool:
    return min(a, b) < _LEAST_OPERAND or result < block.least_product


def _mapped(block: Multiplier, a: int, b: int, result: int, used: int) -> Product:
    """Yosys decides by ``result``, and only later drops a slice that has no bits ``used``."""
    if used <= 0:
        return Product(0, 0, 0)
    if _left_to_luts(block, a, b, result):
        return Product(0, 0, a * b)
    if a <= block.wide and b <= block.narrow:
        return Product(1, 0, 0)

    cut_a = a > block.wide
    long, other, longest = (a, b, block.wide) if cut_a else (b, a, block.narrow)
    step = block.narrow - block.signed_only
    count = -(-(long - longest) // step)
    last = long - count * step
    slices = [(block.narrow, min(result, other + block.narrow))] * count + [(last, other + last)]
    blocks = adder_bits = soft_bits = 0
    for index, (width, bits) in enumerate(slices):
        above = min(result, used) - index * step
        operands = (width, other) if cut_a else (other, width)
        part = _mapped(block, *operands, bits, above)
        blocks += part.blocks
        adder_bits += part.adder_bits + (max(above, 0) if index else 0)
        soft_bits += part.soft_bits
    return Product(blocks, adder_bits, soft_bits)
