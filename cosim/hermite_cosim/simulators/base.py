"""What every simulator offers."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from hermite_hdl.toolchain.tools import Program, Tool

from ..design.ports import Port
from ..design.sources import Design, Sources

WAVES_FILE = "waves.fst"
"""Where a simulation that was built with waves writes them, in the folder that it runs in."""


@dataclass(frozen=True)
class Simulator:
    tool: Tool
    vhdl: bool
    """It takes VHDL, and otherwise Verilog."""
    ports: Callable[[Program, Sources, Path], dict[str, Port]]
    """The top module's ports, found with the help of a scratch folder."""
    build: Callable[[Program, Design, Path, bool], list[str]]
    """From a scratch folder, and whether to trace: the command that runs it under cocotb."""
