"""A JSON netlist as Verilog that a simulator can run, with a model for each of its cells."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

from hermite_model import InputError

from ..cost.families import Family
from ..toolchain.folders import fill_folder
from ..toolchain.templates import render
from ..toolchain.tools import Program
from .library import LIBRARY_FILE, copy_library, output_ports, without_behaviour
from .own_models import OWN_MODELS
from .yosys import run_script

_NETLIST_FILE = "netlist.v"


@dataclass(frozen=True)
class GateLevel:
    """The Verilog of a netlist and of its cells."""

    files: tuple[Path, ...]
    """The files to compile, relative to the folder that they were written in."""
    own_models: tuple[str, ...]
    """The cell types whose models are ours, since Yosys has none."""


def write_gate_level(
    yosys: Program, netlist: Path, top: str, family: Family, folder: Path
) -> GateLevel:
    """Write the netlist and its cells' models into the empty ``folder``.

    Raises :class:`InputError` if a cell has no model, or is in a mode that ours does not cover.
    """
    copy = Path(shutil.copy(netlist, folder / "netlist.json"))
    cells = json.loads(copy.read_bytes())["modules"][top]["cells"].values()
    outputs: dict[str, set[str]] = {}
    for cell in (cell for cell in cells if cell["type"] != "$scopeinfo"):
        outputs.setdefault(cell["type"], set()).update(output_ports(cell))
    copy_library(yosys, family, folder)
    own = without_behaviour(yosys, folder, outputs)

    refusal = f"the {family.title} netlist cannot be simulated: Yosys {yosys.version} has no model"
    if lacking := [kind for kind in own if kind not in OWN_MODELS]:
        raise InputError(f"{refusal} of what {' and '.join(lacking)} cells do")
    for cell in (cell for cell in cells if cell["type"] in own):
        for mode in OWN_MODELS[cell["type"]].uncovered(cell):
            raise InputError(f"{refusal} of {cell['type']}, and ours does not cover {mode}")

    models = {f"{kind}.v": OWN_MODELS[kind].verilog for kind in own}
    fill_folder(folder, models)
    run_script(yosys, folder, render("gates.ys", own=own, file=_NETLIST_FILE))
    return GateLevel(tuple(map(Path, (LIBRARY_FILE, *models, _NETLIST_FILE))), tuple(own))
