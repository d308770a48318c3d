"""The ``hermite setup`` command, which finds or installs the simulators and Yosys."""

from typing import Annotated

import typer

from ..command import Answer
from ..output import aligned, progress


def setup(
    tool: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[TOOL]", help="verilator, icarus or yosys. Default: all.", show_default=False
        ),
    ] = None,
) -> Answer:
    """Find or install the simulators and Yosys, and say which will be used.

    One on PATH is used if it is new enough, unless HERMITE_IGNORE_PATH is 1. Otherwise it is
    installed from conda-forge into your cache folder, or into $HERMITE_CACHE: for Verilator a
    250 MB download, and 1.3 GB on disk.

    \b
    Example:
      hermite setup verilator
    """
    from hermite_cosim.proof.process import PROVING_YOSYS
    from hermite_cosim.simulators import SIMULATORS
    from hermite_cosim.simulators.base import libpython
    from hermite_hdl.toolchain.folders import cache_folder
    from hermite_model.errors import InputError, quoted, suggestion

    python = libpython()
    known = {name: simulator.tool for name, simulator in SIMULATORS.items()}
    known["yosys"] = PROVING_YOSYS
    installable = [name for name in known if known[name].packages]
    names = tool if tool else installable
    for name in names:
        if name not in known:
            raise InputError(f"there is no tool {quoted(name)}; {suggestion(name, known)}")

    tools = {}
    rows = {}
    for name in names:
        with progress(f"Setting up {known[name].title}"):
            program = known[name].install()
        tools[name] = {"path": str(program.path), "version": program.version}
        rows[f"{known[name].title} {program.version}"] = str(program.path)
    rows |= {"Python library": python, "cache": str(cache_folder())}
    data = {"tools": tools, "libpython": python, "cache": str(cache_folder())}
    return Answer(data, ["Ready. These will be used:", *aligned(rows)])
