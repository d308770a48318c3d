"""A converter's integer codes, and the real samples that they stand for."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from itertools import repeat

import numpy as np

from ..errors import InputError
from ..fixedpoint.formats import Format, Reals
from .checks import error_at, excerpt
from .text.cells import HEX_WORD, cell_error, numbers

_DECIMAL_WORD = re.compile(r"[-+]?[0-9]{1,32}")
RADIXES = {"BINARY": 2, "OCTAL": 8, "SIGNED": 10, "UNSIGNED": 10, "HEX": 16}


@dataclass(frozen=True)
class Coding:
    """How a file writes codes of the format ``word``. In hex, a signed code is two's complement."""

    word: Format
    offset_binary: bool = False
    hex: bool = False

    @property
    def zero(self) -> int:
        """The code that stands for 0."""
        return -self.word.min_code if self.offset_binary else 0

    def decode(self, codes: Reals, first_column: int = 1) -> Reals:
        """Turn a two-dimensional array of codes into real samples. An array has no radix."""
        signed = codes - self.zero
        limit = float(-self.word.min_code)
        bad = (signed < -limit) | (signed >= limit) | (signed + self.zero != codes)
        bad = (bad | (codes % 1 > 0)) & ~np.isnan(codes)
        if bad.any():
            row, column = divmod(int(bad.argmax()), codes.shape[1])
            cell = str(Decimal(codes[row, column]))
            cause = CellReader(Coding(self.word, self.offset_binary)).cell_error(cell)
            raise error_at(row + 1, f"{excerpt(cell)} {cause}", column=first_column + column)
        return signed * self.word.lsb


class CellReader:
    """Parses the cells of one text: as real numbers, or with a ``coding`` as its signed codes.

    ``radix`` is what a logic analyser says of the cells. They are then a word's bits, so written.
    """

    def __init__(self, coding: Coding | None, radix: str | None = None) -> None:
        self.coding, self.unit = coding, coding.word.lsb if coding else 1
        self._base = RADIXES.get(radix or "", 16 if coding and coding.hex else 10)
        if self._base != 10 and not coding:
            raise InputError(f"the column is in {radix}, so it holds codes: give `codes`")
        if coding:
            unsigned = self._base != 10 or coding.offset_binary or radix == "UNSIGNED"
            low = 0 if unsigned and radix != "SIGNED" else coding.word.min_code
            self._span = low, low + (1 << coding.word.width) - 1
        # A converter has few codes, and a long capture repeats them.
        self._code = lru_cache(maxsize=1 << 17)(self._parse)

    def values(self, cells: list[str]) -> Reals | None:
        """Parse the cells, with NaN for a missing one; None if any of them is not valid."""
        if not self.coding:
            return numbers(cells)
        if (codes := self._plain_codes(cells, self.coding)) is not None:
            return codes
        try:
            return np.fromiter(map(self._code, cells), float, len(cells))
        except ValueError:
            return None

    def cell_error(self, cell: str) -> str | None:
        """Say why the cell cannot be read, or return None if it can."""
        if not self.coding:
            return cell_error(cell)
        try:
            self._code(cell)
        except ValueError as error:
            return str(error)
        return None

    def real(self, table: Reals) -> Reals:
        """Scale, in place, the codes that :meth:`values` gave to their real values."""
        if self.coding:
            table *= self.coding.word.lsb
        return table

    def _parse(self, cell: str) -> float:
        assert self.coding
        fmt, zero, cell = self.coding.word, self.coding.zero, cell.strip()
        written = _decimal(cell) if self._base == 10 else _word(cell, self._base)
        if written is None:
            return math.nan
        low, high = self._span
        if not low <= written <= high:
            span = f"0 to {high:x}" if self._base == 16 else f"{low} to {high}"
            unsigned = low < 0 < written < 1 << fmt.width
            advice = ", or try `codes='offset-binary'`" if unsigned else ""
            raise ValueError(
                f"is outside the codes of {fmt.width} bits, {span}; give `sample` the "
                f"converter's width{advice}"
            )
        code = (int(written) - zero - fmt.min_code) % (1 << fmt.width) + fmt.min_code
        if float(code) != code:
            raise ValueError("is a code that float64 cannot hold exactly; keep its top 53 bits")
        return float(code)

    def _plain_codes(self, cells: list[str], coding: Coding) -> Reals | None:
        """Parse the usual case at once: bare digits in every cell, in range and exact."""
        digits, word = b"0123456789 " + (b"abcdefABCDEF" if self._base == 16 else b"-"), coding.word
        if word.width > 53 or "".join(cells).encode(errors="replace").translate(None, digits):
            return None
        try:
            written = np.fromiter(map(int, cells, repeat(self._base)), np.int64)
        except (ValueError, OverflowError):
            return None
        if ((written < self._span[0]) | (written > self._span[1])).any():
            return None
        codes = (written - coding.zero - word.min_code) % (1 << word.width) + word.min_code
        return codes.astype(float)


def _is_missing(cell: str) -> bool:
    value = numbers([cell])
    return value is not None and math.isnan(value[0])


def _word(cell: str, base: int) -> int | None:
    if HEX_WORD.fullmatch(cell) if base == 16 else re.fullmatch(f"[0-{base - 1}]{{1,64}}", cell):
        return int(cell, base)
    if _is_missing(cell):
        return None
    kind = "hex word" if base == 16 else f"word in base {base}"
    raise ValueError(
        f"is not a {kind}; write nan for a missing sample, "
        "or start the line with # if it holds no samples"
    )


def _decimal(cell: str) -> int | Decimal | None:
    """Parse a decimal code. Spreadsheets and NumPy write whole numbers as 12.0 and 1.2e+01 too."""
    if _DECIMAL_WORD.fullmatch(cell):
        return int(cell)
    if cause := cell_error(cell):
        hint = "is not a decimal code; for hex words give `radix='hex'`"
        raise ValueError(hint if HEX_WORD.fullmatch(cell) else cause)
    if _is_missing(cell):
        return None
    if HEX_WORD.fullmatch(cell):
        raise ValueError("may be a hex word; give `radix='hex'`, or write it without an exponent")
    try:
        number = Decimal(cell.replace("−", "-"))
        if number == number.to_integral_value():
            return number
    except InvalidOperation:
        pass
    raise ValueError("is not a whole number; leave out `codes` if the samples are real values")
