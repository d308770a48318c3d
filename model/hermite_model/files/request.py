"""What a caller asks of a frame file, and what the file gives."""

from dataclasses import dataclass
from typing import NamedTuple

from ..errors import InputError, counted, quoted
from ..fixedpoint.formats import Reals
from .codes import Coding


@dataclass(frozen=True)
class Request:
    """All that the caller has said of a file."""

    length: int | None = None
    header: bool | None = None
    coding: Coding | None = None
    is_long: bool = False
    """One column of any length is wanted, and not frames."""
    column: str | None = None

    @property
    def number(self) -> int | None:
        """The column's number from 1, if it is given by that."""
        text = self.column or ""
        return int(text) if text.isascii() and text.isdigit() and len(text) < 10 else None

    @property
    def name(self) -> str | None:
        """The column's name, if it is given by that."""
        return self.column if self.number is None else None

    def index(self, width: int) -> int:
        """Of the column that is wanted. With no number, there must be only one."""
        if self.column is None and width > 1:
            raise InputError(f"this has {width} columns; choose one with `column`")
        if self.column is not None and not 1 <= (self.number or 0) <= width:
            raise InputError(
                f"there is no column {quoted(self.column)}; "
                f"this has {counted(width, 'column')}, numbered from 1"
            )
        return (self.number or 1) - 1


class Samples(NamedTuple):
    """Frames in rows. A column is one row."""

    table: Reals
    source: str = ""
    """Which part of the file they are from, if not from all of it."""
    has_even_times: bool = False
    """Whether a column of times beside them shows that they come from a uniform clock."""
