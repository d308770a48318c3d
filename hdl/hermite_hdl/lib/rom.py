"""A table in block RAM, with its contents in the design or in a file beside it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from amaranth import Array, ClockSignal, Instance, Module, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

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
    """The platform under which each :class:`Rom` becomes a ``$readmemh`` file.

    Elaboration collects the text of those files in ``files``, by names that start with ``prefix``.
    """

    prefix: str
    files: dict[str, str] = field(default_factory=dict)


class Rom(wiring.Component):
    """A table of signed words in block RAM, with a clocked read port.

    Members
    -------
    address : In(range(len(words)))
    data : Out(signed(width))   The word addressed one cycle earlier.
    """

    latency = 1

    def __init__(self, name: str, width: int, words: Sequence[int]) -> None:
        self._name = name
        self._words = words
        super().__init__({"address": In(index_shape(len(words))), "data": Out(signed(width))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width = len(self.data)
        depth = len(self._words)
        if isinstance(platform, TableFiles):
            file = f"{platform.prefix}_{self._name}.mem"
            platform.files[file] = hex_lines(self._words, width)
            m.submodules.words = Instance(
                f"{platform.prefix}__rom",
                p_FILE=file,
                p_WIDTH=width,
                p_DEPTH=depth,
                p_ADDRESS_WIDTH=len(self.address),
                i_clk=ClockSignal(),
                i_address=self.address,
                o_data=self.data,
            )
        else:
            m.submodules.words = memory = Memory(
                shape=signed(width), depth=depth, init=self._words, attrs=BLOCK_RAM
            )
            port = memory.read_port()
            m.d.comb += [port.addr.eq(self.address), self.data.eq(port.data)]
        return m


class BankedRom(wiring.Component):
    """A large table, in banks that each have a register before the multiplexer between them.

    ``size`` is the words in a bank: a power of two, or enough for all. ``name`` has a ``{}`` for
    the number of a bank.

    Members
    -------
    address : In(range(len(words)))
    data : Out(signed(width))   The word addressed ``latency`` cycles earlier.
    """

    latency = 1 + Rom.latency + 2

    def __init__(self, name: str, width: int, words: Sequence[int], size: int = BANK_WORDS) -> None:
        self._name = name
        self._words = words
        self._size = size
        super().__init__({"address": In(index_shape(len(words))), "data": Out(signed(width))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        address = delayed(m, self.address, name="address")
        size = self._size
        banks = []
        for bank, start in enumerate(range(0, len(self._words), size)):
            rom = Rom(self._name.format(bank), len(self.data), self._words[start : start + size])
            m.submodules[f"bank{bank}"] = rom
            m.d.comb += rom.address.eq(address)
            banks.append(delayed(m, rom.data, name=f"word{bank}"))
        if len(banks) == 1:
            m.d.sync += self.data.eq(banks[0])
        else:
            bits_within_bank = size.bit_length() - 1
            chosen = delayed(m, address[bits_within_bank:], Rom.latency + 1, name="bank")
            m.d.sync += self.data.eq(Array(banks)[chosen])
        return m
