"""Checking that a file has one decimal mark, and that it is not a thousands separator."""

import re
from collections.abc import Callable
from typing import NamedTuple

from ..messages import error_at, excerpt

_NAMES = {".": "point", ",": "comma"}
_MAYBE_GROUPED = re.compile(r"\s*[-+−]?([1-9]\d{0,2}[.,]\d{3}|\d{0,3}|[nNaA/#]+)\s*")


class _Sighting(NamedTuple):
    mark: str
    row: int
    column: int
    cell: str


class DecimalMark:
    """Tracks a file's decimal mark through every row, since one cell can settle its meaning."""

    def __init__(self, separator: str) -> None:
        # Semicolons separate cells where the comma is the decimal mark.
        self._usual = "," if separator == ";" else "."
        self._first: _Sighting | None = None
        self._maybe_grouped = True

    def see(self, cells: list[str], place: Callable[[int], tuple[int, int]]) -> None:
        """Note the marks in some cells, and refuse a second kind. ``place`` locates a cell."""
        text = "".join(cells)
        for mark in sorted(filter(text.__contains__, _NAMES), key=text.index):
            if not (self._first and self._first.mark == mark):
                index = next(index for index, cell in enumerate(cells) if mark in cell)
                self._meet(_Sighting(mark, *place(index), cells[index]))
        if self._maybe_grouped:
            usual = self._first is not None and self._first.mark == self._usual
            self._maybe_grouped = not usual and all(map(_MAYBE_GROUPED.fullmatch, set(cells)))

    def _meet(self, new: _Sighting) -> None:
        if first := self._first:
            raise error_at(
                new.row,
                f"{excerpt(new.cell)} has a {_NAMES[new.mark]}, but {excerpt(first.cell)} in row "
                f"{first.row} has a {_NAMES[first.mark]}; "
                "use one decimal mark, and no thousands separator",
                column=new.column,
            )
        self._first = new

    def check(self) -> None:
        """After the last row, refuse a mark that could still be a thousands separator."""
        if self._maybe_grouped and (first := self._first):
            raise error_at(
                first.row,
                f"the {_NAMES[first.mark]} in {excerpt(first.cell)} may be a decimal mark or a "
                "thousands separator; remove thousands separators, or add a fourth decimal place",
                column=first.column,
            )
