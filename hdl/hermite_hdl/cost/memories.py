"""Where Yosys's ``memory_libmap`` puts a memory: block RAM, LUT RAM or flip-flops."""

from typing import NamedTuple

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


def place_table(shapes: tuple[RamShape, ...], depth: int, width: int) -> Placement:
    """Place a ROM in block RAM. With no write enables to respect, its banks pack bit by bit."""
    options = [_option(shape._replace(byte=1), depth, width) for shape in shapes if shape.blocks]
    return min(options, key=lambda option: option[0])[1]


def place_memory(
    shapes: tuple[RamShape, ...], depth: int, width: int, reads_first: bool
) -> Placement:
    """Place a writable memory where Yosys finds it cheapest: block RAM, LUT RAM or flip-flops."""
    least, best = depth * width, Placement(0, 0, depth)
    # Yosys compares whole numbers, and a tie goes to LUT RAM.
    for shape in sorted(shapes, key=lambda shape: bool(shape.blocks)):
        cost, placement = _option(shape, depth, width)
        cost += _READ_FIRST_COST if shape.blocks and not reads_first else _REGISTER_COST
        cost += _MULTIPLEXER_COST * placement.banks if placement.banks > 1 else 0
        if cost < least:
            least, best = int(cost), placement
    return best


def _option(shape: RamShape, depth: int, width: int) -> tuple[float, Placement]:
    banks = -(-depth // shape.depth)
    count = -(-banks * -(-width // shape.byte) // (shape.width // shape.byte))
    cost = count * shape.cost + _MULTIPLEXER_COST * (banks - 1) * width
    return cost, Placement(count * shape.blocks, count * shape.luts, banks)
