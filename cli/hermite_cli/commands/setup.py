"""The ``hermite setup`` command, which finds or installs the simulators and Yosys."""

from ..command import Outcome
from ..output import aligned, progress


def setup() -> Outcome:
    """Find or install the simulators and Yosys, and say which will be used.

    One on PATH is used if it is new enough. Otherwise it is installed from conda-forge into your
    cache folder, or into $HERMITE_CACHE: for Verilator a 250 MB download, and 1.3 GB on disk.

    \b
    Example:
      hermite setup
    """
    from hermite_cosim.simulators import SIMULATORS
    from hermite_cosim.simulators.build import libpython
    from hermite_hdl.toolchain.folders import cache_folder
    from hermite_hdl.toolchain.tools import YOSYS

    python = libpython()
    tools, rows = {}, {}
    wanted = {name: simulator.tool for name, simulator in SIMULATORS.items()} | {"yosys": YOSYS}
    for name, tool in wanted.items():
        if not tool.packages:
            continue
        with progress(f"Setting up {tool.title}"):
            program = tool.install()
        tools[name] = {"path": str(program.path), "version": program.version}
        rows[f"{tool.title} {program.version}"] = str(program.path)
    rows |= {"Python library": python, "cache": str(cache_folder())}
    data = {"tools": tools, "libpython": python, "cache": str(cache_folder())}
    return Outcome(data, ["Ready. `hermite verify` and `hermite synth` will use:", *aligned(rows)])
