"""Icarus Verilog: four states, and no compiler."""

import re
from pathlib import Path

from cocotb_tools import config as cocotb_config

from hermite_hdl.toolchain.tools import Program, Tool, run
from hermite_model import ToolError

from ..design.ports import Port
from ..design.sources import Sources
from .base import Probes, Simulator

# Icarus 11 only warns of it, and goes on with the parameter's default.
_UNKNOWN_PARAMETER = re.compile(r".*warning: parameter \S+ not found in.*")


def _compile(program: Program, sources: Sources, scratch: Path) -> Path:
    options, model = scratch / "options.f", scratch / "model.vvp"
    options.write_text("+timescale+1ns/1ps\n")
    design = ["-s", sources.top, *sources.verilog_arguments(f"-P{sources.top}.")]
    command = [str(program.path), "-g2012", "-f", str(options), "-o", str(model), *design]
    log = run(command, "Icarus", cwd=sources.folder, env=program.environment())
    if found := _UNKNOWN_PARAMETER.search(log):
        raise ToolError(f"Icarus failed:\n{found[0].strip()}")
    return model


def _ports(program: Program, sources: Sources, scratch: Path) -> dict[str, Port]:
    text = _compile(program, sources, scratch).read_text(errors="replace")
    top = re.escape(sources.top)
    scope = re.split(rf'\.scope module, "{top}" "{top}"', text)[1].split(".scope ")[0]
    declared = re.findall(r'\.(?:net|var)\S* "([^"]+)", (-?\d+) (-?\d+)', scope)
    lows = {name: min(int(left), int(right)) for name, left, right in declared}
    ports = re.findall(r'\.port_info \d+ /(\w+) (\d+) "([^"]+)"', scope)
    return {name: Port(way == "INPUT", int(width), lows.get(name, 0)) for way, width, name in ports}


def _build(program: Program, sources: Sources, scratch: Path, probes: Probes) -> list[str]:
    model = _compile(program, sources, scratch)
    vvp, library = program.path.with_name("vvp"), cocotb_config.lib_entry("vpi", "icarus")
    return [str(vvp), "-n", "-m", library, str(model), "-fst" if probes.waves else "-none"]


ICARUS = Simulator(
    Tool("Icarus", "iverilog", "-V", "11.0", ("iverilog",)), vhdl=False, ports=_ports, build=_build
)
