"""What a caller asks of a frame file, and what the file gives."""

from dataclasses import dataclass
from typing import Literal

from ..arguments import whole_argument
from ..errors import InputError, quoted
from ..fixedpoint.formats import Reals
from ..limits import MAX_LENGTH, MAX_SAMPLES, MIN_LENGTH
from .codes import Coding

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_SEPARATORS = (",", ";", "\t", " ", "|", ":")
_MOST_COLUMN_DIGITS = 9


@dataclass(frozen=True, kw_only=True)
class FileRequest:
    """All that the caller has said of a file. docs/reference/frame-files.md explains the fields."""

    length: int | None = None
    header: bool | None = None
    coding: Coding | None = None
    column: str | int | None = None
    """A name, or a number from 1. Digits become a number."""
    hop: int | None = None
    separator: str | None = None
    decimal: str | None = None
    skip_rows: int = 0
    transpose: bool = False
    axis: bool = True
    dtype: str | None = None
    whole_column: bool = False
    """Whether one column is wanted as it is, and not cut into frames."""

    def __post_init__(self) -> None:
        if self.length is not None:
            vars(self)["length"] = whole_argument("length", self.length, MIN_LENGTH, MAX_LENGTH)
        if self.hop is not None:
            vars(self)["hop"] = whole_argument("hop", self.hop, 1, MAX_SAMPLES)
        vars(self).update(
            column=_column(self.column),
            separator=_SEPARATOR_NAMES.get(str(self.separator).lower(), self.separator),
            skip_rows=whole_argument("skip_rows", self.skip_rows, 0, MAX_SAMPLES),
        )
        if self.separator not in (None, *_SEPARATORS):
            raise InputError(
                f"`separator` must be tab, space or one of , ; | : and not {quoted(self.separator)}"
            )
        if self.decimal not in (None, ".", ","):
            raise InputError(f"`decimal` must be a point or a comma, not {quoted(self.decimal)}")
        if self.transpose and isinstance(self.column, int):
            raise InputError("`transpose` reads every column as a frame, so leave out `column`")

    @property
    def wants_column(self) -> bool:
        """Whether the caller has said that time runs down one column."""
        return self.whole_column or self.column is not None

    @property
    def is_hex(self) -> bool:
        """Whether the samples are written as hex words."""
        return bool(self.coding and self.coding.hex)


@dataclass(frozen=True)
class Samples:
    """The samples of a file."""

    table: Reals
    """One frame in each row, with NaN for a missing sample."""
    source: str = ""
    """Which part of the file they are from, if not from all of it."""
    grid: Literal["uniform", "nodes"] | None = None
    """The grid that the file's times show, if it has times."""
    is_uncut: bool = False
    """Whether the table is one long row, from which the frames are still to be cut."""


def _column(column: str | int | None) -> str | int | None:
    if column is None:
        return None
    text = str(column).strip()
    is_number = text.isascii() and text.isdigit() and len(text) <= _MOST_COLUMN_DIGITS
    return int(text) if is_number else text
