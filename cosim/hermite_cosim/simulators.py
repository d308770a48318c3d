"""Each simulator: how to find it, and how it turns a design into a command that runs cocotb."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from os import cpu_count
from pathlib import Path

from cocotb_tools import config as cocotb_config

from hermite_hdl.folders import cached, digest, plain_cache_folder
from hermite_hdl.tools import Program, Tool, run
from hermite_model import InputError
from hermite_model.errors import shown, suggestion

from .design import Design

WAVES_FILE = "waves.fst"
"""Where a simulation that was built with waves writes them, in the folder that it runs in."""


@dataclass(frozen=True)
class Simulator:
    tool: Tool
    build: Callable[[Program, Design, Path, bool], list[str]]
    """From the program, the design, a scratch folder and whether to trace, to the command."""


def _build_verilator(program: Program, design: Design, scratch: Path, waves: bool) -> list[str]:
    # Copied and linked, because make cannot reach them if their own path has a space.
    main = shutil.copy(cocotb_config.share_dir / "lib/verilator/verilator.cpp", scratch)
    (scratch / "libs").symlink_to(cocotb_config.libs_dir)
    visible = scratch / "ports.vlt"
    rules = (f'public_flat_rw -module "{design.top}" -var "{p}"\n' for p in design.ports.names)
    visible.write_text("`verilator_config\n" + "".join(rules))

    flags = ["--cc", "--exe", "--vpi", "--prefix", "Vtop", "-o", "Vtop", "--no-MMD", "--no-timing"]
    flags += ["-Wno-fatal", "--timescale", "1ns/1ps", "--x-assign", "unique"]
    flags += ["-LDFLAGS", "-L../libs -lcocotbvpi_verilator -Wl,-rpath-link,../libs"]
    if waves:
        flags += ["--trace-fst"]
        if program.prefix:
            flags += [
                "-CFLAGS",
                f"-I{program.prefix}/include",
                "-LDFLAGS",
                f"-L{program.prefix}/lib",
            ]
    objects, env = scratch / "objects", program.environment()
    inputs = ["--top-module", design.top, "-Mdir", objects, main, visible, *design.sources]
    run([program.path, *flags, *inputs], "Verilator", cwd=design.folder, env=env)

    def compile_model() -> Path:
        make = ["make", "-f", "Vtop.mk", f"-j{cpu_count() or 1}", "PYTHON3=python3 -E"]
        make += ["OPT_FAST=-O2", "OPT_GLOBAL=-O2"]
        if shutil.which("ccache", path=env.get("PATH")):
            make += ["OBJCACHE=ccache"]
            env.setdefault("CCACHE_DIR", str(plain_cache_folder() / "ccache"))
            env["CCACHE_BASEDIR"] = str(scratch)
        run(make, "Compiling Verilator's model", cwd=objects, env=env)
        return objects / "Vtop"

    # Translating is quick and compiling is slow. The C++ reflects every source, include and define.
    model = [
        path.read_bytes() for path in sorted(objects.iterdir()) if path.suffix in (".cpp", ".h")
    ]
    key = digest(str(program.path), program.version, version("cocotb"), *flags, *model)
    # Registers start at random, so that one which lacks a reset shows.
    command = [str(cached(key, compile_model)), "+verilator+rand+reset+2", "+verilator+seed+1"]
    return command + (["--trace", "--trace-file", WAVES_FILE] if waves else [])


def _build_icarus(program: Program, design: Design, scratch: Path, waves: bool) -> list[str]:
    options, model = scratch / "options.f", scratch / "model.vvp"
    options.write_text("+timescale+1ns/1ps\n")
    inputs: list[str | Path] = ["-f", options, "-s", design.top, *design.sources]
    if waves:
        dump = scratch / "dump.v"
        calls = f'$dumpfile("{WAVES_FILE}"); $dumpvars(0, {design.top});'
        dump.write_text(f"module hermite__dump; initial begin {calls} end endmodule\n")
        inputs += ["-s", "hermite__dump", dump]
    command = [program.path, "-g2012", "-o", model, *inputs]
    run(command, "Icarus", cwd=design.folder, env=program.environment())
    vvp, library = program.path.with_name("vvp"), cocotb_config.lib_entry("vpi", "icarus")
    return [str(vvp), "-n", "-m", library, str(model), "-fst" if waves else "-none"]


SIMULATORS = {
    "verilator": Simulator(
        Tool(
            "Verilator",
            "verilator",
            "--version",
            "5.036",
            ("verilator>=5.036", "ccache", "zlib", "lz4-c"),
        ),
        _build_verilator,
    ),
    "icarus": Simulator(Tool("Icarus", "iverilog", "-V", "11.0", ("iverilog",)), _build_icarus),
}


def simulator_named(name: str) -> Simulator:
    if name not in SIMULATORS:
        raise InputError(f"unknown simulator {shown(name)}; {suggestion(name, SIMULATORS)}")
    return SIMULATORS[name]
