"""A netlist's memories, whose words need not be known."""

from typing import Any

from ..effort import UnprovedError
from .cells import parameter
from .graph import Graph
from .words import Run, Word, even_parts, joined, ones, runs_of, sliced

_MOST_TABLE_WORDS = 1 << 12


class Memory:
    """One memory. It keeps its first values only if nothing writes to it, or if ``is_new``."""

    def __init__(self, graph: Graph, cell: dict[str, Any], *, is_new: bool) -> None:
        all_ports = ones(parameter(cell, "WR_PORTS"))
        unusual = ("RD_CLK_ENABLE", "RD_WIDE_CONTINUATION", "WR_WIDE_CONTINUATION")
        if any(parameter(cell, name) for name in unusual):
            raise UnprovedError("it has a memory with a kind of port that proofs do not take")
        if parameter(cell, "WR_CLK_ENABLE") & parameter(cell, "WR_CLK_POLARITY") != all_ports:
            raise UnprovedError("it writes to a memory other than on the clock's rising edge")
        self._graph = graph
        self.width = parameter(cell, "WIDTH")
        self.address_width = parameter(cell, "ABITS")
        first = parameter(cell, "OFFSET")
        self._addresses = range(first, first + parameter(cell, "SIZE"))
        self.is_written = any(net != "0" for net in cell["connections"]["WR_EN"])
        self.words: dict[int, Word] = {}
        """The words by their addresses. One that is not here may have any value."""
        if is_new or not self.is_written:
            self._load(cell["parameters"]["INIT"])

    def _load(self, text: str) -> None:
        """Take in the first values, which Yosys writes as one binary number."""
        for place, address in enumerate(self._addresses):
            end = len(text) - place * self.width
            digits = text[end - self.width : end]
            if digits.isdecimal():
                self.words[address] = int(digits, 2)

    def read(self, address: Word) -> Word:
        """The word at an address. If that is not known, the memory must be a small table."""
        graph = self._graph
        if isinstance(address, int):
            if address not in self._addresses:
                return graph.unknown(self.width)
            if address not in self.words:
                self.words[address] = graph.unknown(self.width)
            return self.words[address]
        if self._addresses.stop > _MOST_TABLE_WORDS:
            return graph.unknown(self.width)
        words = map(self.words.get, range(self._addresses.stop))
        entries = tuple(word if isinstance(word, int) else None for word in words)
        if self.is_written and None in entries:
            return graph.unknown(self.width)
        return graph.table(address, self.address_width, entries, self.width)

    def write(self, address: Word, data: Word, enables: Word) -> None:
        """Write the bits that are enabled. If the address is not known, then no word is."""
        if not isinstance(address, int):
            self.words.clear()
        elif address in self._addresses and enables == ones(self.width):
            self.words[address] = data
        elif address in self._addresses:
            self.words[address] = self._merged(data, self.read(address), enables)
        else:
            # A simulator drops such a write, but synthesis may drop the address's high bits.
            first = self._addresses.start
            used_bits = (len(self._addresses) - 1).bit_length()
            self.words.pop(first + ((address - first) & ones(used_bits)), None)

    def _merged(self, new: Word, old: Word, enables: Word) -> Word:
        graph, width = self._graph, self.width
        runs: list[Run] = []
        for start, size, enable in even_parts(enables, width):
            part = graph.mux(enable, sliced(new, start, size), sliced(old, start, size), size)
            runs += runs_of(part, size)
        return joined(runs)
