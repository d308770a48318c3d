"""Where Yosys's ``memory_libmap`` puts a memory: block RAM, LUT RAM or flip-flops."""

from typing import NamedTuple

_MULTIPLEXER_COST = 0.5
_EMULATION_COST = 2


class RamShape(NamedTuple):
    depth: int
    width: int
    byte: int
    """The bits that share a write enable."""
    cost: int
    """Yosys's own, in bits of flip-flop memory."""
    blocks: int = 0
    luts: int = 0


class Placement(NamedTuple):
    blocks: int
    luts: int
    banks: int
    """How many words the read multiplexer chooses from."""


def place(shapes: tuple[RamShape, ...], depth: int, width: int, *, table: bool) -> Placement:
    """The cheapest by Yosys's costs. A table must go in block RAM, where its banks pack tightly."""
    least = float("inf") if table else depth * width
    best = Placement(0, 0, depth)
    for shape in shapes:
        if table and not shape.blocks:
            continue
        banks = -(-depth // shape.depth)
        byte = 1 if table else shape.byte
        count = -(-banks * -(-width // byte) // (shape.width // byte))
        cost = count * shape.cost + _MULTIPLEXER_COST * (banks - 1) * (width + (not table))
        cost += 0 if table else _EMULATION_COST
        if cost < least:
            least, best = cost, Placement(count * shape.blocks, count * shape.luts, banks)
    return best
