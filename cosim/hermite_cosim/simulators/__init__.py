"""One module for each simulator."""

from hermite_model import InputError
from hermite_model.errors import quoted, suggestion

from ..design.sources import Sources
from .base import WAVES_FILE, Instrumentation, Simulator
from .ghdl import GHDL
from .icarus import ICARUS, ICARUS_FOR_ECP5
from .verilator import VERILATOR

__all__ = [
    "SIMULATORS",
    "WAVES_FILE",
    "Instrumentation",
    "Simulator",
    "simulator_for",
    "simulator_named",
]

SIMULATORS = {"verilator": VERILATOR, "icarus": ICARUS, "ghdl": GHDL}


def simulator_named(name: str, *, vhdl: bool = False) -> Simulator:
    """The simulator of that name. Raises ``InputError`` unless it takes the design's language."""
    if name not in SIMULATORS:
        raise InputError(f"unknown simulator {quoted(name)}; {suggestion(name, SIMULATORS)}")
    if SIMULATORS[name].vhdl != vhdl:
        able = " or ".join(key for key, other in SIMULATORS.items() if other.vhdl == vhdl)
        raise InputError(f"{name} cannot simulate {'VHDL' if vhdl else 'Verilog'}: use {able}")
    return SIMULATORS[name]


def simulator_for(name: str, sources: Sources) -> Simulator:
    """The simulator of that name, in a version that can take these sources."""
    simulator = simulator_named(name, vhdl=sources.vhdl)
    if simulator is ICARUS and sources.netlist and sources.netlist.family.name == "ecp5":
        return ICARUS_FOR_ECP5
    return simulator
