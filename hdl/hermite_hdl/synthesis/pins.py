"""Shift registers around a core whose ports would take more pins than the package has."""

import json
from pathlib import Path

from ..cores.hardware import Hardware
from ..cost.families import Family
from ..toolchain.templates import render
from ..toolchain.tools import Program
from .yosys import netlist


def pin_count(hardware: Hardware) -> int:
    """The count of pins that the module's ports would take."""
    return sum(width for _, width in hardware.ports.values())


def behind_shift_registers(
    yosys: Program, hardware: Hardware, family: Family, core: Path
) -> tuple[bytes, str]:
    """Wrap the core's netlist in shift registers, and return one of three pins with its top's name.

    The registers are synthesized around a black box, so the core stays the one that was counted.
    """
    top = f"{hardware.module}__pins"
    bits = {"input": 0, "output": 0}
    declarations, connections = [], []
    for port, (way, width) in hardware.ports.items():
        declarations.append(f"{way} wire [{width - 1}:0] {port}")
        if port != "aclk":
            connections.append(f".{port}({way}s[{bits[way]} +: {width}])")
            bits[way] += width
    text = render(
        "pins.v",
        top=top,
        core=hardware.module,
        inputs=bits["input"],
        outputs=bits["output"],
        declarations=",\n  ".join(declarations),
        connections=",\n    ".join(connections),
    )
    design = json.loads(netlist(yosys, {f"{top}.v": text}, top, family).read_bytes())
    inner = json.loads(core.read_bytes())["modules"]
    del inner[hardware.module]["attributes"]["top"]
    design["modules"] |= inner
    return json.dumps(design).encode(), top
