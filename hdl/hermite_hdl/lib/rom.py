"""A table, with its contents in the design or in a file beside it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from amaranth import Array, ClockSignal, Instance, Module, Shape, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ..fpga.mapping import SMALL_TABLE_BITS
from .casts import index_shape
from .pipeline import delayed

BANK_WORDS = 2048

# Both Yosys and Vivado honour this attribute.
BLOCK_RAM = {"rom_style": "block"}
NO_COLLISIONS = {"no_rw_check": 1}
"""Memory attributes which say that a word is never used if it is read as it is written.

Yosys then adds no logic for that case.
"""


def hex_lines(words: Sequence[int], width: int) -> str:
    """Write words as ``$readmemh`` takes them: in two's complement, masked to ``width`` bits."""
    mask = (1 << width) - 1
    digits = math.ceil(width / 4)
    return "".join(f"{word & mask:0{digits}x}\n" for word in words)


@dataclass
class TableFiles:
    """The platform under which each table becomes a ``$readmemh`` file.

    Elaboration collects the text of those files in ``files``, by names that start with ``prefix``.
    """

    prefix: str
    files: dict[str, str] = field(default_factory=dict)
    modules: dict[str, bool] = field(default_factory=dict)
    """The names of the ROM modules that are used, and whether each asks for block RAM."""


@dataclass(frozen=True)
class Rom:
    """A table of signed words with a clocked read port, which adds no module of its own.

    A large one is put in block RAM. A small one is left to the synthesizer, which makes it logic.
    """

    name: str
    width: int
    words: Sequence[int]

    latency: ClassVar[int] = 1

    def read(self, m: Module, platform: object, address: Value) -> Value:
        """Add the table to ``m``. Returns the word that was addressed one cycle earlier."""
        depth = len(self.words)
        in_block_ram = depth * self.width > SMALL_TABLE_BITS
        index = address[: Shape.cast(index_shape(depth)).width]
        if not isinstance(platform, TableFiles):
            attrs = BLOCK_RAM if in_block_ram else {}
            memory = Memory(shape=signed(self.width), depth=depth, init=self.words, attrs=attrs)
            m.submodules[f"{self.name}_table"] = memory
            port = memory.read_port()
            m.d.comb += port.addr.eq(index)
            return port.data

        file = f"{platform.prefix}_{self.name}.mem"
        module = f"{platform.prefix}__{'rom' if in_block_ram else 'small_rom'}"
        platform.files[file] = hex_lines(self.words, self.width)
        platform.modules[module] = in_block_ram
        word = Signal(signed(self.width), name=f"{self.name}_data")
        m.submodules[f"{self.name}_table"] = Instance(
            module,
            p_FILE=file,
            p_WIDTH=self.width,
            p_DEPTH=depth,
            p_ADDRESS_WIDTH=len(index),
            i_clk=ClockSignal(),
            i_address=index,
            o_data=word,
        )
        return word


def read_in_banks(
    m: Module, platform: object, table: Rom, address: Value, *, bank_words: int
) -> Value:
    """Add a table in banks, each with a register before the multiplexer between them.

    ``bank_words`` is a power of two, or enough for all. The table's name may have a ``{}`` for the
    number of a bank. Returns the word that was addressed ``Rom.latency`` + 2 cycles earlier.
    """
    banks = []
    for number, start in enumerate(range(0, len(table.words), bank_words)):
        bank = Rom(table.name.format(number), table.width, table.words[start : start + bank_words])
        banks.append(delayed(m, bank.read(m, platform, address), name=f"{bank.name}_word"))
    name = table.name.format("s")
    if len(banks) == 1:
        return delayed(m, banks[0], name=f"{name}_entry")
    bits_within_bank = bank_words.bit_length() - 1
    chosen = delayed(m, address[bits_within_bank:], Rom.latency + 1, name=f"{name}_choice")
    return delayed(m, Array(banks)[chosen], name=f"{name}_entry")


class BankedRom(wiring.Component):
    """A large table, in banks that each have a register before the multiplexer between them.

    Members
    -------
    address : In(range(len(words)))
    data : Out(signed(width))   The word addressed ``latency`` cycles earlier.
    """

    latency = 1 + Rom.latency + 2

    def __init__(self, table: Rom) -> None:
        self._table = table
        address = index_shape(len(table.words))
        super().__init__({"address": In(address), "data": Out(signed(table.width))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        address = delayed(m, self.address, name="address")
        word = read_in_banks(m, platform, self._table, address, bank_words=BANK_WORDS)
        m.d.comb += self.data.eq(word)
        return m
