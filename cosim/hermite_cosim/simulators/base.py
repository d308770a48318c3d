"""What every simulator offers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from hermite_hdl.toolchain.tools import Program, Tool

from ..design.declarations import Declarations
from ..design.sources import Sources

WAVES_FILE = "waves.fst"
"""Where a simulation that was built with waves writes them, in the folder that it runs in."""


@dataclass(frozen=True)
class Instrumentation:
    """What a build can record, beside the ports."""

    waves: bool = False
    code_coverage: bool = False


@dataclass(frozen=True)
class Simulator:
    """One simulator, and how to build a design with it."""

    tool: Tool
    vhdl: bool
    """It takes VHDL, and otherwise Verilog."""
    elaborate: Callable[[Sources, Mapping[str, str]], tuple[Sources, Declarations]]
    """Reads the top's ports, given the types of its interfaces, and completes the sources."""
    build: Callable[[Program, Sources, Path, Instrumentation], list[str]]
    """Builds in a scratch folder, and gives the command that runs the result under cocotb."""
    hosts_player: bool = True
    """It runs the Verilog player. Otherwise cocotb drives the design cycle by cycle."""
    compiles: bool = False
    """It makes machine code of the design, and so has the time for a full run."""
