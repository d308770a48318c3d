"""A design's own ROM: how its words lie in the table, and whether each is right."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Self

import numpy as np

from ..basis.tables import rounded_table
from ..config import Config
from ..errors import InputError, counted, quoted
from ..files import read_text
from ..fixedpoint.formats import Codes, Flags, Rounding
from ..fixedpoint.integers import integers
from ..limits import MAX_ROM_BYTES
from .rom_files import Words, ways_to_read


@dataclass(frozen=True)
class RomFile:
    """The text of a file that holds a design's table."""

    name: str
    """The file's path, as the datapath gives it."""
    text: str = field(repr=False)
    folder: Path = field(default=Path(), compare=False)
    """Where that path starts."""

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
        failures: list[tuple[float, str]] = []
        try:
            for words in ways_to_read(self.text, config.basis, csv=csv):
                try:
                    table, places, wrong = _nearest_table(words, config)
                except InputError as error:
                    failures.append((math.inf, str(error)))
                    continue
                if not wrong.any():
                    return table
                failures.append((wrong.sum(), name_wrong_entries(config, table, wrong, places)))
        except InputError as error:
            failures.append((math.inf, str(error)))
        _, cause = min(failures, key=lambda failure: failure[0])
        raise InputError(f"table: {self.path}: {cause}")


def _nearest_table(words: Words, config: Config) -> tuple[Codes, Codes, Flags]:
    """The table in the layout with the fewest wrong entries, their addresses, and those entries."""
    codes = integers(words.codes(config.basis), config.basis.width + 1)
    layouts = list(_layouts(config, len(words.texts)))
    if not layouts:
        length = config.length
        raise InputError(
            f"it has {counted(len(words.texts), 'word')}, but the table at length {length} has "
            f"{length**2:,}, or {length * config.half_length:,} if it is folded"
        )
    places = min(layouts, key=lambda each: wrong_entries(config, _placed(codes, each)).sum())
    table = _placed(codes, places)
    return table, places, wrong_entries(config, table) & (places >= 0)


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
    others = np.sort(addresses[wrong])[1:].tolist()
    listed = ", ".join(map(str, others[:8])) + f" and {len(others) - 8:,} more" * (len(others) > 8)
    return (
        f"the word at address {addresses[order, sample]} (order {order}, sample {sample}) is "
        f"{table[order, sample]}, over one LSB from its true value, {true} in {config.basis}"
    ) + (f"; so {'are those' if others[1:] else 'is that'} at {listed}" if others else "")


def _layouts(config: Config, size: int) -> Iterator[Codes]:
    """Each way in which that many words can hold the table: the address of H[p, m], or -1.

    A row, and the whole, may be padded to a power of two.
    """
    length, half = config.length, config.half_length
    for columns, by_order in product(
        (slice(length), slice(half), slice(length - half, length)), (True, False)
    ):
        places = np.full((length, length), -1)
        stored = places[:, columns] if by_order else places[:, columns].T
        rows, words = stored.shape
        for stride in dict.fromkeys((words, _power_of_two(words))):
            if size in (rows * stride, _power_of_two(rows * stride)):
                stored[:] = np.arange(rows)[:, None] * stride + np.arange(words)
                yield places.copy()


def _placed(words: Codes, places: Codes) -> Codes:
    """The columns that a folded ROM lacks are the mirrors of those that it has."""
    table = words[places]
    mirror = table[:, ::-1] * (1 - 2 * (np.arange(len(table))[:, None] % 2))
    return np.where(places < 0, mirror, table)


def _power_of_two(count: int) -> int:
    return 1 << (count - 1).bit_length()
