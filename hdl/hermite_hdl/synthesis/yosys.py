"""Synthesis with Yosys, from Verilog to a netlist of one family's cells."""

from collections.abc import Mapping
from pathlib import Path

from ..cores.hardware import Hardware
from ..cost.families import Family
from ..export.verilog import verilog_files
from ..toolchain.folders import cached, digest, fill_folder, scratch_folder
from ..toolchain.templates import render
from ..toolchain.tools import Program, run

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

        contents = (text for file in (*files.items(), (_SCRIPT, script)) for text in file)
        return cached(digest(str(yosys.path), yosys.version, *contents), make)


def run_script(yosys: Program, folder: Path, script: str) -> None:
    """Run a Yosys script in a scratch folder."""
    fill_folder(folder, {_SCRIPT: script})
    # ABC cannot work in a temporary folder with a space in its path.
    env = yosys.environment() | {"TMPDIR": str(folder)}
    run([yosys.path, "-q", _SCRIPT], "Yosys", cwd=folder, env=env)
