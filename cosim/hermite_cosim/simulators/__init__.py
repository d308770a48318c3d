"""One module for each simulator."""

from hermite_model import InputError
from hermite_model.errors import quoted, suggestion

from .base import WAVES_FILE, Probes, Simulator
from .ghdl import GHDL
from .icarus import ICARUS
from .verilator import VERILATOR

__all__ = ["SIMULATORS", "WAVES_FILE", "Probes", "Simulator", "simulator_named"]

SIMULATORS = {"verilator": VERILATOR, "icarus": ICARUS, "ghdl": GHDL}


def simulator_named(name: str, *, vhdl: bool = False) -> Simulator:
    """For a design in that language."""
    if name not in SIMULATORS:
        raise InputError(f"unknown simulator {quoted(name)}; {suggestion(name, SIMULATORS)}")
    if SIMULATORS[name].vhdl != vhdl:
        able = " or ".join(key for key, other in SIMULATORS.items() if other.vhdl == vhdl)
        raise InputError(f"{name} cannot simulate {'VHDL' if vhdl else 'Verilog'}: use {able}")
    return SIMULATORS[name]
