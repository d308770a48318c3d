"""Our own models of cells that Yosys infers but cannot simulate, and the modes that they cover."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ..toolchain.templates import render

Cell = Mapping[str, Any]
"""A cell of a JSON netlist."""

_LOW = ["0"]
_WIDTHS = "|".join(f"0*{width:b}" for width in (1, 2, 4, 9, 18, 36))


@dataclass(frozen=True)
class OwnModel:
    """The model of one cell type. Names and values are regular expressions."""

    kind: str
    parameters: Mapping[str, str]
    """The values that each parameter may have, as the JSON netlist spells them."""
    pins: str
    """The pins that may be connected to anything."""
    low_pins: str
    """The pins that may only be tied low."""
    conflicts: Callable[[Cell], Iterator[str]] = lambda _: iter(())
    """Finds settings that are each covered, but not together."""

    @property
    def verilog(self) -> str:
        """The text of the module ``hermite__<kind>``."""
        return render(f"{self.kind}.v", bits=_bits)

    def uncovered(self, cell: Cell) -> Iterator[str]:
        """Name each thing about the cell that the model would get wrong."""
        for name, value in cell["parameters"].items():
            allowed = (values for key, values in self.parameters.items() if re.fullmatch(key, name))
            if not any(re.fullmatch(values, value) for values in allowed):
                yield f"{name} = {value[:40]}"
        for name, bits in cell["connections"].items():
            if not (re.fullmatch(self.pins, name) or self._is_tied_low(name, bits)):
                yield f"its pin {name} in use"
        yield from self.conflicts(cell)

    def _is_tied_low(self, name: str, bits: list[Any]) -> bool:
        return bits == _LOW and bool(re.fullmatch(self.low_pins, name))


def _bits(name: str, width: int) -> str:
    return ", ".join(f"{name}{bit}" for bit in reversed(range(width)))


def _ram_conflicts(cell: Cell) -> Iterator[str]:
    pins = cell["connections"]
    writes_a, writes_b = (_LOW not in (pins.get(f"WE{p}"), pins.get(f"CE{p}")) for p in "AB")
    widths = (cell["parameters"].get(f"DATA_WIDTH_{port}", "0") for port in "AB")
    wide_a, wide_b = (width.lstrip("0") == f"{36:b}" for width in widths)
    if writes_a and writes_b:
        yield "two ports that write"
    if (wide_b and not wide_a) or (wide_a and writes_b):
        yield "36 bits other than from port A to port B"
    if len({tuple(pins.get(f"CLK{p}", ())) for p in "AB" if pins.get(f"CE{p}") != _LOW}) > 1:
        yield "two clocks"
    # Yosys picks either mode for a reset that it does not use.
    if "ASYNC" in cell["parameters"].values() and any(pins.get(f"RST{p}") != _LOW for p in "AB"):
        yield "an asynchronous reset"


_MULTIPLIER = OwnModel("MULT18X18D", {}, r"[ABP]\d+|SIGNED[AB]", r"C\d+|SOURCE[AB]")
_BLOCK_RAM = OwnModel(
    "DP16KD",
    {
        "INITVAL_[0-3][0-9A-F]": "[01]{320}",
        "DATA_WIDTH_[AB]": _WIDTHS,
        "WRITEMODE_[AB]": "NORMAL|WRITETHROUGH|READBEFOREWRITE",
        "REGMODE_[AB]": "NOREG",
        "RESETMODE|ASYNC_RESET_RELEASE": "A?SYNC",
        "CSDECODE_[AB]": "0b000",
        "CLKAMUX": "CLKA",
        "CLKBMUX": "CLKB",
        "GSR": "AUTO|DISABLED",
    },
    r"(CLK|CE|OCE|WE|RST)[AB]|(AD|DI|DO)[AB]\d+",
    r"CS[AB]\d",
    _ram_conflicts,
)

OWN_MODELS = {model.kind: model for model in (_BLOCK_RAM, _MULTIPLIER)}
