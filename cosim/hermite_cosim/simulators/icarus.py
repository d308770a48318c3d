"""Icarus Verilog: four states, and no compiler."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from cocotb_tools import config as cocotb_config

from hermite_hdl.toolchain.tools import IGNORE_PATH_VARIABLE, Program, Tool, run
from hermite_model import InputError

from ..design.declarations import Declarations
from ..design.sources import Sources
from .base import Instrumentation, Simulator, build_arguments


def _elaborate(sources: Sources, interfaces: Mapping[str, str]) -> tuple[Sources, Declarations]:
    from ..design.verilog_ports import verilog_ports  # here, since our own cores need no parser

    sources, declarations = verilog_ports(sources, interfaces, ICARUS.macro)
    if declarations.interfaces:
        port = next(iter(declarations.interfaces))
        raise InputError(f"Icarus cannot simulate an interface port such as {port}: use verilator")
    return sources, declarations


def _build(
    program: Program, sources: Sources, scratch: Path, instrumentation: Instrumentation
) -> list[str]:
    model = scratch / "model.vvp"
    options = scratch / "options.f"
    options.write_text("+timescale+1ns/1ps\n")
    design = ["-s", sources.top, *build_arguments(sources, "icarus", scratch)]
    command = [str(program.path), "-g2012", "-f", str(options), "-o", str(model), *design]
    run(command, "Icarus", cwd=sources.folder, env=program.environment())
    vvp = program.path.with_name("vvp")
    library = cocotb_config.lib_entry("vpi", "icarus")
    return [str(vvp), "-n", "-m", library, str(model), "-fst" if instrumentation.waves else "-none"]


ICARUS = Simulator(
    Tool(
        title="Icarus", command="iverilog", version_flag="-V", oldest="11.0", packages=("iverilog",)
    ),
    vhdl=False,
    elaborate=_elaborate,
    build=_build,
    macro="__ICARUS__",
)

ICARUS_FOR_ECP5 = replace(
    ICARUS,
    tool=replace(
        ICARUS.tool,
        oldest="12.0",
        remedy="an older one cannot read Yosys's models of the ECP5's cells. Use Verilator, or run "
        f"`{IGNORE_PATH_VARIABLE}=1 hermite setup icarus`",
    ),
)
"""Yosys's library for the ECP5 has checks at elaboration, which Icarus 11 cannot read."""
