"""A table of words in the forms that simulators, FPGA tools and spreadsheets read."""

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Context, Decimal

from hermite_model import Format

from ..lib.rom import hex_lines

# More digits than any 64-bit word has at any binary point, so that products are exact.
_EXACT = Context(prec=200)


@dataclass(frozen=True)
class WordTable:
    """A table of fixed-point words, with ``columns`` of them in each row."""

    fmt: Format
    codes: Sequence[int]
    """The words in LSBs of ``fmt``, row after row."""
    columns: int = 1

    def rows(self) -> Iterator[Sequence[int]]:
        """Split the codes into their rows."""
        for start in range(0, len(self.codes), self.columns):
            yield self.codes[start : start + self.columns]


def _mem(table: WordTable) -> str:
    return hex_lines(table.codes, table.fmt.width)


def _coe(table: WordTable) -> str:
    vector = _mem(table).rstrip().replace("\n", ",\n")
    return f"memory_initialization_radix=16;\nmemory_initialization_vector=\n{vector};\n"


def _mif(table: WordTable) -> str:
    content = "".join(
        f"{address:x} : {word};\n" for address, word in enumerate(_mem(table).split())
    )
    return (
        f"DEPTH = {len(table.codes)};\nWIDTH = {table.fmt.width};\n"
        f"ADDRESS_RADIX = HEX;\nDATA_RADIX = HEX;\nCONTENT BEGIN\n{content.upper()}END;\n"
    )


def _csv(table: WordTable) -> str:
    lsb = table.fmt.lsb
    fits_float = table.fmt.width <= sys.float_info.mant_dig

    def real(code: int) -> str:
        if fits_float:
            return repr(code * lsb)
        return f"{_EXACT.multiply(code, Decimal(lsb)).normalize(_EXACT):f}"

    return "".join(",".join(map(real, row)) + "\n" for row in table.rows())


FORMS: dict[str, Callable[[WordTable], str]] = {"mem": _mem, "coe": _coe, "mif": _mif, "csv": _csv}
"""The function that renders a table in each form, by the file's suffix."""
