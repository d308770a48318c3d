"""The hex files of a vector set: a number a line, with each field in whole digits."""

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
        """Of the testbench's ``line``, extended as its sign demands."""
        bits = f"line[{self.offset + self.width - 1}:{self.offset}]"
        return f"$signed({bits})" if self.signed else bits


@dataclass(frozen=True)
class HexFile:
    """The layout of one file."""

    name: str
    columns: dict[str, HexField]
    """From left to right."""

    @classmethod
    def of(cls, name: str, widths: Mapping[str, int], signed: tuple[str, ...]) -> "HexFile":
        """From each field's width in bits, and the names of those that are signed."""
        padded = {key: -(-width // 4) * 4 for key, width in widths.items()}
        offset, columns = sum(padded.values()), {}
        for key, width in padded.items():
            offset -= width
            columns[key] = HexField(offset, width, key in signed)
        return cls(name, columns)

    @property
    def width(self) -> int:
        """A line's bits."""
        return sum(column.width for column in self.columns.values())

    def text(self, values: Mapping[str, Codes]) -> str:
        """The lines that hold these values."""
        digits = [
            _DIGITS[((values[key] >> shift) & 15).astype(np.intp)]
            for key, column in self.columns.items()
            for shift in range(column.width - 4, -1, -4)
        ]
        return np.column_stack([*digits, np.full_like(digits[0], ord("\n"))]).tobytes().decode()


STIMULUS = HexFile.of(
    "stimulus.hex", {"op": 4, "flags": 4, "count": 32, "value": 64}, ("count", "value")
)


def expected_file(hardware: Hardware, stream: str) -> HexFile:
    """Every signal of the stream, whether or not the design has it. ``mark`` is always 1."""
    fields = hardware.streams[stream]
    widths = {signal: field.width for signal, field in fields.items() if signal not in HANDSHAKE}
    return HexFile.of(
        f"expected_{stream}.hex", {"mark": 4, "stall": 16, **widths}, ("stall", *SIGNED)
    )
