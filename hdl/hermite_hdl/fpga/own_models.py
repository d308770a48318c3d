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


@dataclass(frozen=True, kw_only=True)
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
    """List the one-bit pins of a bus, the highest first."""
    return ", ".join(f"{name}{bit}" for bit in reversed(range(width)))


def _ram_conflicts(cell: Cell) -> Iterator[str]:
    """Name each combination of a DP16KD's settings that our model does not cover."""
    pins = cell["connections"]
    parameters = cell["parameters"]

    def is_low(pin: str) -> bool:
        return pins.get(pin) == _LOW

    def writes(port: str) -> bool:
        return not is_low(f"WE{port}") and not is_low(f"CE{port}")

    def has_36_bits(port: str) -> bool:
        return parameters.get(f"DATA_WIDTH_{port}", "0").lstrip("0") == f"{36:b}"

    if writes("A") and writes("B"):
        yield "two ports that write"
    if (has_36_bits("B") and not has_36_bits("A")) or (has_36_bits("A") and writes("B")):
        yield "36 bits other than from port A to port B"
    clocks = {tuple(pins.get(f"CLK{port}", ())) for port in "AB" if not is_low(f"CE{port}")}
    if len(clocks) > 1:
        yield "two clocks"
    # Yosys picks either mode for a reset that it does not use.
    uses_reset = not is_low("RSTA") or not is_low("RSTB")
    if uses_reset and "ASYNC" in parameters.values():
        yield "an asynchronous reset"


_MULTIPLIER = OwnModel(
    kind="MULT18X18D", parameters={}, pins=r"[ABP]\d+|SIGNED[AB]", low_pins=r"C\d+|SOURCE[AB]"
)
_BLOCK_RAM = OwnModel(
    kind="DP16KD",
    parameters={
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
    pins=r"(CLK|CE|OCE|WE|RST)[AB]|(AD|DI|DO)[AB]\d+",
    low_pins=r"CS[AB]\d",
    conflicts=_ram_conflicts,
)

OWN_MODELS = {model.kind: model for model in (_BLOCK_RAM, _MULTIPLIER)}
