"""Buses that a capture holds in pieces, as Vivado splits them around constant bits."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise, takewhile
from typing import NamedTuple

from hermite_model import InputError

from .columns import ProbeColumn

_CONSTANT = re.compile(r"\\?<const([01])>\s*(_\d+)?")


class Bit(NamedTuple):
    """One bit of a column, counted from its least significant; with no column, a constant."""

    column: ProbeColumn | None
    place: int


class Bus:
    """The columns of one name, and the further pieces that Vivado calls ``name_1`` and so on."""

    def __init__(self, name: str, columns: Sequence[ProbeColumn]) -> None:
        own = [column for column in columns if column.name == name]
        numbered = re.compile(rf"{re.escape(name)}_\d+")
        more = [c for c in columns if numbered.fullmatch(c.name) and c.heading != c.name]
        self._bits: dict[int, Bit] = {}
        self.pieces: list[ProbeColumn] = []
        for column in own + more * (own[0].heading != name):
            if self._bits.keys().isdisjoint(column.indices):
                self._bits |= {i: Bit(column, place) for place, i in enumerate(column.indices)}
                self.pieces.append(column)
        self._ascends = any(piece.left < piece.right for piece in self.pieces)
        self.low, self.high = min(self._bits), max(self._bits)
        self._add_constants(list(columns))

    def __str__(self) -> str:
        return " + ".join(piece.heading for piece in self.pieces)

    def whole(self, widths: Iterable[int]) -> tuple[int, int]:
        """Its range. Constants at its ends count as far as they make it one of these widths."""
        low = 0 if 0 in self._bits and self.low > 0 else self.low
        fitting = (w for w in sorted(widths) if w > self.high - low and low + w - 1 in self._bits)
        return low + next(fitting, self.high - low + 1) - 1, low

    def bits(self, signal: str, span: tuple[int, int]) -> list[Bit]:
        """The bits between two indices, the least significant first."""
        indices = range(min(span), max(span) + 1)
        for index in (index for index in indices if index not in self._bits):
            where = "between the pieces of" if self.low < index < self.high else "outside"
            raise InputError(f"{signal}: its bit {index} lies {where} {self}")
        return [self._bits[index] for index in indices][:: -1 if self._ascends else 1]

    def _add_constants(self, columns: list[ProbeColumn]) -> None:
        """Those that stand between two pieces, or next to the bus, in the order of its bits."""
        pieces = sorted(self.pieces, key=lambda piece: min(piece.indices))
        if columns.index(pieces[0]) > columns.index(pieces[-1]):
            columns.reverse()

        def beside(piece: ProbeColumn, step: int) -> list[int]:
            others = columns[columns.index(piece) :: step][1:]
            constants = takewhile(lambda column: _CONSTANT.fullmatch(column.leaf), others)
            return [int("<const1>" in c.leaf) for c in constants for _ in c.indices]

        def fill(indices: range, values: list[int]) -> None:
            self._bits |= {i: Bit(None, v) for i, v in zip(indices, values, strict=False)}

        for lower, upper in pairwise(pieces):
            hole, values = range(max(lower.indices) + 1, min(upper.indices)), beside(lower, 1)
            if len(set(values)) == 1 or len(values) == len(hole):
                fill(hole, values * len(hole))
        fill(range(self.low - 1, -1, -1), beside(pieces[0], -1))
        values = beside(pieces[-1], 1)
        fill(range(self.high + 1, self.high + 1 + len(values)), values)
