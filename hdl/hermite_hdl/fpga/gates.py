"""A netlist as Verilog that a simulator can run, with Yosys's model of each cell or our own."""

import json
import re
import shutil
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hermite_model import InputError

from ..toolchain.folders import fill_folder
from ..toolchain.templates import render
from ..toolchain.tools import Program
from .families import Family
from .own_models import OWN_MODELS, Cell
from .yosys import run_script

LIBRARY_FILE = "cells_sim.v"
LIBRARY_DEFINES = {
    # Icarus 11 cannot parse a port's default value, and Yosys has connected those ports anyway.
    "NO_ICE40_DEFAULT_ASSIGNMENTS": "1",
    # The ECP5's library would declare twice some cells that synthesis never leaves.
    "NO_INCLUDES": "1",
}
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
    for cell in cells:
        if cell["type"] != "$scopeinfo":
            outputs.setdefault(cell["type"], set()).update(output_ports(cell))
    copy_library(yosys, family, folder)
    own = without_behaviour(yosys, folder, outputs)
    _check_own_models(yosys, family, own, cells)

    models = {f"{kind}.v": OWN_MODELS[kind].verilog for kind in own}
    fill_folder(folder, models)
    run_script(yosys, folder, render("gates.ys", own=own, file=_NETLIST_FILE))
    files = tuple(Path(name) for name in (LIBRARY_FILE, *models, _NETLIST_FILE))
    return GateLevel(files=files, own_models=tuple(own))


def _check_own_models(
    yosys: Program, family: Family, kinds: Sequence[str], cells: Iterable[Cell]
) -> None:
    """Raise :class:`InputError` unless our own models cover every cell of these types."""
    refusal = f"the {family.title} netlist cannot be simulated: Yosys {yosys.version} has no model"
    lacking = [kind for kind in kinds if kind not in OWN_MODELS]
    if lacking:
        raise InputError(f"{refusal} of what {' and '.join(lacking)} cells do")
    for cell in cells:
        kind = cell["type"]
        if kind in kinds:
            modes = list(OWN_MODELS[kind].uncovered(cell))
            if modes:
                raise InputError(f"{refusal} of {kind}, and ours does not cover {modes[0]}")


def copy_library(yosys: Program, family: Family, folder: Path) -> None:
    """Copy the family's models, and the files that they include, into ``folder``."""
    wanted = {LIBRARY_FILE}
    while wanted:
        # Only Yosys knows where its files are.
        script = "".join(f"write_file {name} +/{family.name}/{name}\n" for name in wanted)
        run_script(yosys, folder, script)
        texts = "\n".join((folder / name).read_text(errors="replace") for name in wanted)
        included = re.findall(r'(?m)^\s*`include "([\w.]+)"', texts)
        wanted = {name for name in included if not (folder / name).exists()}


def without_behaviour(yosys: Program, folder: Path, outputs: Mapping[str, Set[str]]) -> list[str]:
    """List the cell types for which the library in ``folder`` has no working model.

    ``outputs`` has the output ports that a netlist uses of each type. A simulator silently takes an
    empty model, so each of those ports is traced to something that drives it.
    """
    script = render("library.ys", library=LIBRARY_FILE, defines=LIBRARY_DEFINES, kinds=outputs)
    run_script(yosys, folder, script)
    modules = json.loads((folder / "library.json").read_bytes())["modules"]
    return sorted(kind for kind, ports in outputs.items() if not _drives(modules, kind, ports))


def _drives(modules: Mapping[str, Any], kind: str, ports: Set[str]) -> bool:
    """Whether the model of a cell type drives every bit of these output ports."""
    if kind not in modules:
        return kind.startswith("$")  # one of Yosys's own operators
    module = modules[kind]
    if "blackbox" in module["attributes"] or not ports <= module["ports"].keys():
        return False
    driven = {"0", "1", "x"}
    for port in module["ports"].values():
        if port["direction"] == "input":
            driven.update(port["bits"])
    for cell in module["cells"].values():
        used = output_ports(cell)
        if not _drives(modules, cell["type"], used):
            return False
        driven.update(bit for name in used for bit in cell["connections"][name])
    return all(driven.issuperset(module["ports"][name]["bits"]) for name in ports)


def output_ports(cell: Cell) -> set[str]:
    """The connected outputs of a cell in a JSON netlist."""
    directions = cell.get("port_directions", {})
    connected = (name for name, bits in cell["connections"].items() if bits)
    return {name for name in connected if directions.get(name) == "output"}
