"""How Yosys maps a product onto multiplier blocks, and a memory onto RAMs or flip-flops."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

SMALL_TABLE_BITS = 2048
"""A table of up to this many bits does not ask for block RAM, since logic is usually cheaper."""

_LEAST_OPERAND = 2


@dataclass(frozen=True)
class Multiplier:
    """A family's multiplier block, and the rules by which Yosys uses it."""

    wide: int
    """The width of the wider operand."""
    narrow: int
    """The width of the narrower operand, and of the slices into which a long operand is cut."""
    least_product: int = 0
    """The width of the narrowest product that gets a block. A narrower one is left to LUTs."""
    signed_only: bool = False
    """Whether an unsigned operand needs a further bit for its sign."""
    registers: int = 0
    """How many of the registers behind a product Yosys moves into the block."""
    cascades: bool = False
    """Whether the blocks' own adders sum the slices of one operand."""


class Product(NamedTuple):
    """The multiplier blocks and the other logic that one product takes."""

    blocks: int
    adder_bits: int
    """The bits of the adders that sum the slices' products."""
    soft_bits: int
    """The bits of partial products that no block takes, and that are left to LUTs."""


@lru_cache(maxsize=4096)
def product(block: Multiplier, a: int, b: int, result: int, *, signed: bool = True) -> Product:
    """Map an ``a``-bit by ``b``-bit product, of which the low ``result`` bits are used."""
    a, b = max(a, b), min(a, b)
    if block.signed_only and not signed and not _left_to_luts(block, a, b, result):
        a, b = a + 1, b + 1
    return _mapped(block, a, b, result=result, used=result)


def _left_to_luts(block: Multiplier, a: int, b: int, result: int) -> bool:
    return min(a, b) < _LEAST_OPERAND or result < block.least_product


def _mapped(block: Multiplier, a: int, b: int, *, result: int, used: int) -> Product:
    """Cut a product into slices until each fits a block.

    Yosys decides by ``result``, and only later drops a slice that has no bits ``used``.
    """
    if used <= 0:
        return Product(blocks=0, adder_bits=0, soft_bits=0)
    if _left_to_luts(block, a, b, result):
        return Product(blocks=0, adder_bits=0, soft_bits=a * b)
    if a <= block.wide and b <= block.narrow:
        return Product(blocks=1, adder_bits=0, soft_bits=0)

    cuts_a = a > block.wide
    long, other = (a, b) if cuts_a else (b, a)
    longest_last = block.wide if cuts_a else block.narrow
    # A block that is signed only spends a bit of each lower slice on its sign.
    step = block.narrow - 1 if block.signed_only else block.narrow
    lower_count = math.ceil((long - longest_last) / step)
    last_width = long - lower_count * step
    # Each slice is the width of its operand, and that of its product.
    lower_slice = (block.narrow, min(result, other + block.narrow))
    slices = [lower_slice] * lower_count + [(last_width, other + last_width)]

    blocks = 0
    adder_bits = 0
    soft_bits = 0
    for index, (width, product_width) in enumerate(slices):
        used_of_slice = min(result, used) - index * step
        slice_a, slice_b = (width, other) if cuts_a else (other, width)
        part = _mapped(block, slice_a, slice_b, result=product_width, used=used_of_slice)
        blocks += part.blocks
        adder_bits += part.adder_bits
        soft_bits += part.soft_bits
        if index > 0:
            adder_bits += max(used_of_slice, 0)  # to add it to the slices below
    return Product(blocks, adder_bits, soft_bits)


# As `debug memory_libmap` prints them: for each input of a multiplexer, for a register on the read
# port, and for the logic that makes a block RAM give the old word while it is overwritten.
_MULTIPLEXER_COST = 0.5
_REGISTER_COST = 2
_READ_FIRST_COST = 14


class RamShape(NamedTuple):
    """One depth and width that a block RAM or a LUT RAM can take, and what one of them uses."""

    depth: int
    width: int
    byte: int
    """The count of bits that share a write enable."""
    cost: int
    """Yosys's own cost for the shape, in bits of flip-flop memory."""
    blocks: int = 0
    luts: int = 0


class Placement(NamedTuple):
    """The block RAMs or the LUTs that one memory takes. With neither, it is in flip-flops."""

    blocks: int
    luts: int
    banks: int
    """How many words the read multiplexer chooses from."""


class _PlacementChoice(NamedTuple):
    """One way to place a memory, with Yosys's cost for it."""

    cost: float
    placement: Placement


def place_table(
    shapes: tuple[RamShape, ...], depth: int, width: int, *, bit_cost: float
) -> Placement | None:
    """Place a ROM in block RAM, or give None if it is small and Yosys finds logic cheaper.

    ``bit_cost`` is Yosys's cost for a bit in logic. With no write enables to respect, a ROM's banks
    pack bit by bit.
    """
    options = [_option(shape._replace(byte=1), depth, width) for shape in shapes if shape.blocks]
    cost, placement = min(options, key=lambda option: option.cost)
    bits = depth * width
    if bits <= SMALL_TABLE_BITS and bits * bit_cost <= cost + _REGISTER_COST:
        return None
    return placement


def place_memory(
    shapes: tuple[RamShape, ...], depth: int, width: int, *, reads_first: bool
) -> Placement:
    """Place a writable memory where Yosys finds it cheapest: block RAM, LUT RAM or flip-flops."""
    best = Placement(blocks=0, luts=0, banks=depth)  # in flip-flops
    least = depth * width
    # Yosys compares whole numbers, and a tie goes to LUT RAM.
    for shape in sorted(shapes, key=lambda shape: bool(shape.blocks)):
        cost, placement = _option(shape, depth, width)
        cost += _READ_FIRST_COST if shape.blocks and not reads_first else _REGISTER_COST
        if placement.banks > 1:
            cost += _MULTIPLEXER_COST * placement.banks
        if cost < least:
            least = int(cost)
            best = placement
    return best


def _option(shape: RamShape, depth: int, width: int) -> _PlacementChoice:
    """Place a memory in RAMs of one shape."""
    banks = math.ceil(depth / shape.depth)
    bytes_per_word = math.ceil(width / shape.byte)
    bytes_per_ram = shape.width // shape.byte
    rams = math.ceil(banks * bytes_per_word / bytes_per_ram)
    cost = rams * shape.cost + _MULTIPLEXER_COST * (banks - 1) * width
    return _PlacementChoice(
        cost, Placement(blocks=rams * shape.blocks, luts=rams * shape.luts, banks=banks)
    )
