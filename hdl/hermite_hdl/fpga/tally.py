"""A running count of a core's logic, in terms that depend on no fitted number."""

import math
from dataclasses import dataclass

from .families import Family
from .mapping import place_memory, place_table, product


@dataclass
class Tally:
    """A running count of a core's logic on one family, which each block adds to."""

    family: Family
    adder_bits: float = 0
    gate_bits: float = 0
    """Bits of logic about as large as a two-way multiplexer."""
    choice_bits: float = 0
    """Inputs of the memories' read multiplexers, beyond the first."""
    ram_luts: int = 0
    registers: int = 0
    multipliers: int = 0
    block_rams: int = 0

    def add(self, *, adders: float = 0, gates: float = 0, registers: int = 0) -> None:
        """Add bits of adders, of gates and of registers."""
        self.adder_bits += adders
        self.gate_bits += gates
        self.registers += registers

    def counter(self, largest: int) -> None:
        """Add a counter that runs up to ``largest``, with its test for the end."""
        bits = largest.bit_length()
        self.add(adders=bits, gates=bits / 2 + 1, registers=bits)

    def product(self, a: int, b: int, result: int, *, signed: bool = True, copies: int = 1) -> None:
        """Add an ``a``-bit by ``b``-bit product, with the two registers that follow it."""
        multiplier = self.family.multiplier
        blocks, adder_bits, soft_bits = product(multiplier, a, b, result, signed=signed)
        self.multipliers += copies * blocks
        # A bit of a partial product in LUTs is an AND and its share of the adder tree.
        self.add(gates=copies * 2 * soft_bits)
        # Registers move into a block only if no adder stands between it and them.
        inside = multiplier.registers if blocks and not adder_bits else 0
        if multiplier.cascades:
            adder_bits = max(adder_bits - result // 2, 0) if blocks > 2 else 0
        self.add(adders=copies * adder_bits, registers=copies * result * (2 - inside))

    def table(self, depth: int, width: int, *, copies: int) -> None:
        """Add a ROM: in logic, or in block RAM with the multiplexer between its banks."""
        family = self.family
        placement = place_table(family.rams, depth, width, bit_cost=family.rom_bit_cost)
        if placement is None:
            luts_per_bit = math.ceil(depth / 2**family.lut_inputs)
            self.ram_luts += copies * width * luts_per_bit
            self.choice_bits += copies * width * (luts_per_bit - 1)
            self.add(registers=copies * width)
            return
        blocks, _, banks = placement
        self.block_rams += copies * blocks
        self.choice_bits += copies * width * (banks - 1)

    def banks(self, depth: int, width: int, size: int, *, copies: int = 1) -> int:
        """Add a ROM that is cut into banks of ``size`` words, and return their count."""
        full, rest = divmod(depth, size)
        self.table(size, width, copies=copies * full)
        if not rest:
            return full
        self.table(rest, width, copies=copies)
        return full + 1

    def memory(self, depth: int, width: int, *, collides: bool = True) -> None:
        """Add a memory with a write port and a clocked read port.

        ``collides`` says that a word may be read as it is written, and must then be the old one.
        """
        reads_first = self.family.reads_first or not collides
        blocks, luts, banks = place_memory(self.family.rams, depth, width, reads_first=reads_first)
        self.block_rams += blocks
        self.ram_luts += luts
        self.choice_bits += width * (banks - 1)
        self.add(gates=banks - 1)
        if not blocks:
            words_in_flip_flops = 0 if luts else depth
            self.add(registers=width * (words_in_flip_flops + 1))
        elif not reads_first:
            address = (depth - 1).bit_length()
            self.add(gates=width + address, registers=2 * width + address + 2)

    def fifo(self, depth: int, width: int) -> None:
        """Add a FIFO: its memory, its two pointers and its level."""
        self.memory(depth, width)
        for _ in ("written", "read", "level"):
            self.counter(depth)
        self.add(adders=depth.bit_length(), gates=depth.bit_length() + 4, registers=1)
