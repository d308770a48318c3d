"""The hex files of a vector set: a number a line, with each field in whole digits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hermite_hdl.cores.hardware import Hardware
from hermite_model.fixedpoint.formats import Codes

from ..design.ports import HANDSHAKE, SIGNED

_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)


@dataclass(frozen=True)
class HexField:
    """One field of a line."""

    offset: int
    width: int
    signed: bool

    @property
    def bits(self) -> str:
        """The Verilog for this field of the testbench's ``line``, with its sign if it has one."""
        bits = f"line[{self.offset + self.width - 1}:{self.offset}]"
        return f"$signed({bits})" if self.signed else bits


@dataclass(frozen=True)
class HexFile:
    """The layout of one file."""

    name: str
    columns: dict[str, HexField]
    """The fields of a line, from left to right."""

    @classmethod
    def of(cls, name: str, widths: Mapping[str, int], *, signed: tuple[str, ...]) -> "HexFile":
        """Lay out a file from each field's width in bits, and the names of the signed fields."""
        padded = {key: 4 * math.ceil(width / 4) for key, width in widths.items()}
        offset = sum(padded.values())
        columns = {}
        for key, width in padded.items():
            offset -= width
            columns[key] = HexField(offset, width, signed=key in signed)
        return cls(name, columns)

    @property
    def width(self) -> int:
        """The count of bits in a line."""
        return sum(column.width for column in self.columns.values())

    def text(self, values: Mapping[str, Codes]) -> str:
        """The lines that hold these values."""
        digits = [
            _DIGITS[((values[key] >> shift) & 15).astype(np.intp)]
            for key, column in self.columns.items()
            for shift in range(column.width - 4, -1, -4)
        ]
        newlines = np.full_like(digits[0], ord("\n"))
        return np.column_stack([*digits, newlines]).tobytes().decode()


STIMULUS = HexFile.of(
    "stimulus.hex", {"op": 4, "flags": 4, "count": 32, "value": 64}, signed=("count", "value")
)


def expected_file(hardware: Hardware, stream: str) -> HexFile:
    """The layout of a stream's expected words.

    It has every signal of the stream, whether or not the design does. ``mark`` is always 1.
    """
    fields = hardware.streams[stream]
    widths = {signal: field.width for signal, field in fields.items() if signal not in HANDSHAKE}
    return HexFile.of(
        f"expected_{stream}.hex", {"mark": 4, "stall": 16, **widths}, signed=("stall", *SIGNED)
    )
