"""Synthesis with Yosys, from Verilog to a netlist, and that netlist's cells as resources."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from hermite_model import ToolError

from ..cores.hardware import Hardware
from ..export.verilog import verilog_files
from ..toolchain.folders import cached, digest, fill_folder, scratch_folder
from ..toolchain.templates import render
from ..toolchain.tools import Program, run
from .families import Family, Resources

_SCRIPT = "script.ys"


def core_netlist(yosys: Program, hardware: Hardware, family: Family) -> Path:
    """Synthesize the core just as ``hermite generate`` writes it, and return its netlist's path."""
    return netlist(yosys, verilog_files(hardware), hardware.module, family)


def netlist(yosys: Program, files: Mapping[str, str], top: str, family: Family) -> Path:
    """Synthesize the module ``top``, and return the path of its JSON netlist in the cache.

    ``files`` holds ``<top>.v``, and the tables that it reads.
    """
    script = render("synthesis.ys", top=top, family=family.name)
    with scratch_folder() as folder:

        def make() -> Path:
            fill_folder(folder, files)
            run_script(yosys, folder, script)
            return folder / "netlist.json"

        names_and_texts = chain.from_iterable(files.items())
        key = digest(str(yosys.path), yosys.version, *names_and_texts, _SCRIPT, script)
        return cached(key, make)


def run_script(yosys: Program, folder: Path, script: str) -> None:
    """Run a Yosys script in a scratch folder."""
    fill_folder(folder, {_SCRIPT: script})
    # ABC cannot work in a temporary folder with a space in its path.
    env = yosys.environment() | {"TMPDIR": str(folder)}
    run([yosys.path, "-q", _SCRIPT], "Yosys", cwd=folder, env=env)


# For each type of cell, how many of a resource it takes.
_LUTS = {
    # iCE40
    "SB_LUT4": 1,
    # ECP5
    "CCU2C": 2,
    "TRELLIS_DPR16X4": 6,  # four hold the words, and the write port takes the sites of two more
    # Xilinx, and the ECP5's LUT4
    **dict.fromkeys(("LUT1", "LUT2", "LUT3", "LUT4", "LUT5", "LUT6"), 1),
    **dict.fromkeys(("INV", "SRL16E", "SRLC32E", "RAM32X1S", "RAM64X1S"), 1),
    **dict.fromkeys(("RAM32X1D", "RAM64X1D", "RAM128X1S"), 2),
    **dict.fromkeys(("RAM32M", "RAM64M", "RAM128X1D", "RAM256X1S"), 4),
}
_FLIP_FLOP_PREFIXES = ("TRELLIS_FF", "SB_DFF", "FD")
_MULTIPLIERS = {"MULT18X18D": 1, "SB_MAC16": 1, "DSP48E1": 1}
_BLOCK_RAMS = {"DP16KD": 1, "PDPW16KD": 1, "SB_RAM40_4K": 1, "RAMB18E1": 1, "RAMB36E1": 2}
# These cells take none of the four resources.
_BESIDE_LUTS = {"PFUMX", "L6MUX21", "MUXF7", "MUXF8", "SB_CARRY", "CARRY4", "$scopeinfo"}


def count_cells(netlist: Path, top: str) -> Resources:
    """Count the resources of the module ``top`` in a JSON netlist from Yosys."""
    cells = list(json.loads(netlist.read_bytes())["modules"][top]["cells"].values())
    types = Counter(cell["type"] for cell in cells)
    flip_flops = {kind: 1 for kind in types if kind.startswith(_FLIP_FLOP_PREFIXES)}
    unknown = set(types).difference(_LUTS, flip_flops, _MULTIPLIERS, _BLOCK_RAMS, _BESIDE_LUTS)
    if unknown:
        raise ToolError(f"Yosys left cells that cannot be counted: {', '.join(sorted(unknown))}")

    def total(sizes: Mapping[str, int]) -> int:
        return sum(size * types[kind] for kind, size in sizes.items())

    return Resources(
        luts=total(_LUTS) + _lone_carries(cells),
        flip_flops=total(flip_flops),
        multipliers=total(_MULTIPLIERS),
        block_rams=total(_BLOCK_RAMS),
    )


def _lone_carries(cells: Sequence[Any]) -> int:
    """Count the iCE40 carries that take a logic cell to themselves.

    A carry shares a cell only with a LUT that has its operands.
    """

    def operands(kind: str, first: str, second: str) -> Counter[tuple[Any, ...]]:
        pins = (cell["connections"] for cell in cells if cell["type"] == kind)
        return Counter((*pin[first], *pin[second]) for pin in pins)

    return (operands("SB_CARRY", "I0", "I1") - operands("SB_LUT4", "I1", "I2")).total()
