"""A design's own ROM: how its words lie in the table, and whether each is right."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from ..basis.tables import rounded_table
from ..config import Config
from ..errors import InputError, counted, first_names, quoted
from ..files import read_text
from ..fixedpoint.formats import Codes, Flags, Rounding
from ..fixedpoint.integers import integers
from ..limits import MAX_ROM_BYTES
from .rom_files import Words, ways_to_read

_LISTED_ADDRESSES = 8
# The address of an entry that a folded ROM leaves out.
NOT_STORED = -1


class _Misreading(NamedTuple):
    """Why one way to read a ROM file does not give the table."""

    wrong_count: float
    """The count of wrong entries, which is infinite if there was no table to compare."""
    cause: str


@dataclass(frozen=True)
class RomFile:
    """The text of a file that holds a design's table."""

    name: str
    """The file's path, as the datapath gives it."""
    text: str = field(repr=False)
    folder: Path = field(default=Path(), compare=False)
    """The folder that a relative ``name`` starts from."""

    @classmethod
    def read(cls, name: object, folder: Path) -> Self:
        """Read the file ``name``. Its words are parsed once the configuration is known."""
        if not isinstance(name, str | os.PathLike) or "\0" in str(name):
            raise InputError(f"file must be a path, not {quoted(name)}")
        return cls(os.fspath(name), read_text(folder / name, limit=MAX_ROM_BYTES), folder)

    @property
    def path(self) -> Path:
        """The file's path from the working folder."""
        return self.folder / self.name

    def table(self, config: Config) -> Codes:
        """The whole table H[p, m], read in the layout that lies nearest to the true one.

        It raises ``InputError`` if a word is over one LSB from its true value.
        """
        csv = self.name.lower().endswith(".csv")
        failures: list[_Misreading] = []
        try:
            for words in ways_to_read(self.text, config.basis, csv=csv):
                try:
                    table, addresses, wrong = _nearest_table(words, config)
                except InputError as error:
                    failures.append(_Misreading(math.inf, str(error)))
                    continue
                if not wrong.any():
                    return table
                cause = name_wrong_entries(config, table, wrong, addresses)
                failures.append(_Misreading(int(wrong.sum()), cause))
        except InputError as error:
            failures.append(_Misreading(math.inf, str(error)))
        nearest = min(failures, key=lambda failure: failure.wrong_count)
        raise InputError(f"table: {self.path}: {nearest.cause}")


def _nearest_table(words: Words, config: Config) -> tuple[Codes, Codes, Flags]:
    """Lay the words out in the way that gives the fewest wrong entries.

    Returns the table, the address of each entry, and a flag for each stored entry that is wrong.
    """
    codes = integers(words.codes(config.basis), config.basis.width + 1)
    layouts = list(_layouts(config, len(words.texts)))
    if not layouts:
        length = config.length
        raise InputError(
            f"it has {counted(len(words.texts), 'word')}, but the table at length {length} has "
            f"{length**2:,}, or {length * config.half_length:,} if it is folded"
        )
    addresses = min(layouts, key=lambda each: wrong_entries(config, _table_in(codes, each)).sum())
    table = _table_in(codes, addresses)
    return table, addresses, wrong_entries(config, table) & (addresses != NOT_STORED)


def wrong_entries(config: Config, table: Codes) -> Flags:
    """Flag the entries that lie over one LSB from their true values."""
    floor, ceiling = (
        rounded_table(config.length, config.basis, config.scale, rounding=mode)
        for mode in (Rounding.FLOOR, Rounding.CEILING)
    )
    return np.asarray((table < ceiling - 1) | (table > floor + 1))


def name_wrong_entries(config: Config, table: Codes, wrong: Flags, addresses: Codes) -> str:
    """Say which of the ``wrong`` entries has the lowest address, and what belongs there."""
    order, sample = min(np.argwhere(wrong).tolist(), key=lambda place: addresses[tuple(place)])
    true = rounded_table(config.length, config.basis, config.scale)[order, sample]
    message = (
        f"the word at address {addresses[order, sample]} (order {order}, sample {sample}) is "
        f"{table[order, sample]}, over one LSB from its true value, {true} in {config.basis}"
    )
    others = [str(address) for address in np.sort(addresses[wrong])[1:].tolist()]
    if others:
        subject = "is that" if len(others) == 1 else "are those"
        message += f"; so {subject} at {first_names(others, _LISTED_ADDRESSES)}"
    return message


def _layouts(config: Config, size: int) -> Iterator[Codes]:
    """Yield each way in which ``size`` words can hold the table, as the address of each H[p, m].

    The ROM has all samples, or their early or late half, and runs by order or by sample. A row,
    and the whole, may be padded to a power of two.
    """
    length = config.length
    half = config.half_length
    all_samples = slice(length)
    early_half = slice(half)
    late_half = slice(length - half, length)
    for columns, by_order in product((all_samples, early_half, late_half), (True, False)):
        addresses = np.full((length, length), NOT_STORED)
        stored = addresses[:, columns] if by_order else addresses[:, columns].T  # a view
        rows, words = stored.shape
        for stride in sorted({words, _power_of_two(words)}):
            if size in (rows * stride, _power_of_two(rows * stride)):
                stored[:] = np.arange(rows)[:, None] * stride + np.arange(words)
                yield addresses.copy()


def _table_in(words: Codes, addresses: Codes) -> Codes:
    """Build the table from a ROM's words. An entry that is not stored comes from its mirror."""
    table = words[addresses]
    orders = np.arange(len(table))[:, None]
    parity_signs = 1 - 2 * (orders % 2)
    return np.where(addresses == NOT_STORED, table[:, ::-1] * parity_signs, table)


def _power_of_two(count: int) -> int:
    """The least power of two that is ``count`` or more."""
    return 1 << (count - 1).bit_length()
