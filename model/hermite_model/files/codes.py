"""A converter's integer codes, and the real samples that they stand for."""

import math
import re
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from itertools import repeat
from typing import Any

import numpy as np

from ..errors import InputError
from ..fixedpoint.formats import Format, Reals
from .checks import error_at, quoted_cell
from .text.cells import HEX_WORD, cell_error, numbers

_DECIMAL_WORD = re.compile(r"[-+]?[0-9]{1,32}")
RADIXES = {"BINARY": 2, "OCTAL": 8, "SIGNED": 10, "UNSIGNED": 10, "HEX": 16}
"""The base of each radix, by the name that a logic analyser gives it."""
_MANTISSA_BITS = 53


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
        is_outside = (signed < -limit) | (signed >= limit)
        is_inexact = (signed + self.zero != codes) | (codes % 1 > 0)
        bad = (is_outside | is_inexact) & ~np.isnan(codes)
        if bad.any():
            row, column = divmod(int(bad.argmax()), codes.shape[1])
            cell = str(Decimal(codes[row, column]))
            cause = CellReader(replace(self, hex=False)).cell_error(cell)
            raise error_at(row + 1, f"{quoted_cell(cell)} {cause}", column=first_column + column)
        return signed * self.word.lsb


class CellReader:
    """Parses the cells of one text: as real numbers, or with a ``coding`` as its signed codes.

    ``radix`` is what a logic analyser says of the cells. Each is then a word's bits in that radix.
    """

    def __init__(self, coding: Coding | None, radix: str | None = None) -> None:
        self.coding = coding
        if radix:
            self._base = RADIXES[radix]
        else:
            self._base = 16 if coding and coding.hex else 10
        if self._base != 10 and not coding:
            raise InputError(f"the column is in {radix}, so it holds codes: give `codes`")
        if coding:
            unsigned = self._base != 10 or coding.offset_binary or radix == "UNSIGNED"
            # The range of the numbers as they are written.
            self._low = 0 if unsigned and radix != "SIGNED" else coding.word.min_code
            self._high = self._low + (1 << coding.word.width) - 1
        # A converter has few codes, and a long capture repeats them.
        self._code = lru_cache(maxsize=1 << 17)(self._parse)

    def values(self, cells: list[str]) -> Reals | None:
        """Parse the cells, with NaN for a missing one; None if any of them is not valid."""
        if not self.coding:
            return numbers(cells)
        codes = self._plain_codes(cells, self.coding)
        if codes is not None:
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
        """Parse one cell into its signed code, or NaN. A ``ValueError`` says what is wrong."""
        assert self.coding
        fmt = self.coding.word
        cell = cell.strip()
        written = _decimal(cell) if self._base == 10 else _word(cell, self._base)
        if written is None:
            return math.nan
        low, high = self._low, self._high
        if not low <= written <= high:
            span = f"0 to {high:x}" if self._base == 16 else f"{low} to {high}"
            is_read_as_signed = low < 0
            fits_unsigned = 0 < written < (1 << fmt.width)
            advice = ""
            if is_read_as_signed and fits_unsigned:
                advice = ", or try `codes='offset-binary'`"
            raise ValueError(
                f"is outside the codes of {fmt.width} bits, {span}; give `sample` the "
                f"converter's width{advice}"
            )
        code = _signed(int(written), self.coding)
        if float(code) != code:
            raise ValueError("is a code that float64 cannot hold exactly; keep its top 53 bits")
        return float(code)

    def _plain_codes(self, cells: list[str], coding: Coding) -> Reals | None:
        """Parse the usual case at once: bare digits in every cell, in range and exact."""
        if coding.word.width > _MANTISSA_BITS:
            return None
        alphabet = b"0123456789 abcdefABCDEF" if self._base == 16 else b"0123456789 -"
        other_characters = "".join(cells).encode(errors="replace").translate(None, alphabet)
        if other_characters:
            return None
        try:
            written = np.fromiter(map(int, cells, repeat(self._base)), np.int64)
        except (ValueError, OverflowError):
            return None
        if ((written < self._low) | (written > self._high)).any():
            return None
        return _signed(written, coding).astype(float)


def _signed(written: Any, coding: Coding) -> Any:
    """Turn a written number, or an array of them, into a signed code without its offset."""
    word = coding.word
    return (written - coding.zero - word.min_code) % (1 << word.width) + word.min_code


def _is_missing(cell: str) -> bool:
    value = numbers([cell])
    return value is not None and math.isnan(value[0])


def _word(cell: str, base: int) -> int | None:
    """Parse a word in binary, octal or hex. It is None for a missing sample."""
    pattern = HEX_WORD if base == 16 else re.compile(f"[0-{base - 1}]{{1,64}}")
    if pattern.fullmatch(cell):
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
