"""Verilator: two states, and fast."""

import os
import re
import shutil
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from cocotb_tools import config as cocotb_config

from hermite_hdl.toolchain.folders import cached, digest, plain_cache_folder
from hermite_hdl.toolchain.tools import Program, Tool, run

from ..design.ports import Port
from ..design.sources import Design, Sources
from .base import WAVES_FILE, Simulator

RANDOM_START = ["+verilator+rand+reset+2", "+verilator+seed+1"]
"""Registers start at random, so that one which lacks a reset shows."""

_FLAGS = [
    *("--cc", "--prefix", "Vtop", "--no-MMD", "--no-timing", "--timescale", "1ns/1ps"),
    *("--x-assign", "unique", "-Wno-fatal", "-Wno-lint", "-Wno-style"),
]


def executable(
    program: Program, sources: Sources, scratch: Path, flags: Sequence[str], extras: Sequence[Path]
) -> Path:
    """The design compiled with ``extras``: a C++ main and the like, which lie in ``scratch``."""
    flags = ["--exe", "-o", "Vtop", *flags]
    objects, env = _translate(program, sources, scratch, *flags, *extras), program.environment()

    def compile_model() -> Path:
        make = ["make", "-f", "Vtop.mk", f"-j{os.cpu_count() or 1}", "PYTHON3=python3 -E"]
        make += ["OPT_FAST=-O2", "OPT_GLOBAL=-O2"]
        if shutil.which("ccache", path=env.get("PATH")):
            make += ["OBJCACHE=ccache"]
            env.setdefault("CCACHE_DIR", str(plain_cache_folder() / "ccache"))
            env["CCACHE_BASEDIR"] = str(scratch)
        run(make, "Compiling Verilator's model", cwd=objects, env=env)
        return objects / "Vtop"

    # Translating is quick and compiling is slow. The C++ reflects every source, include and define.
    model = [path for path in sorted(objects.iterdir()) if path.suffix in (".cpp", ".h")]
    contents = (path.read_bytes() for path in (*model, *extras))
    key = digest(str(program.path), program.version, version("cocotb"), *flags, *contents)
    return cached(key, compile_model)


def _translate(program: Program, sources: Sources, scratch: Path, *more: str | Path) -> Path:
    objects = scratch / "objects"
    design = ["--top-module", sources.top, *sources.verilog_arguments("-G")]
    command = [program.path, *_FLAGS, "-Mdir", objects, *more, *design]
    run(command, "Verilator", cwd=sources.folder, env=program.environment())
    return objects


def _ports(program: Program, sources: Sources, scratch: Path) -> dict[str, Port]:
    header = (_translate(program, sources, scratch) / "Vtop.h").read_text()
    ports = {}
    for way, name, high, low in re.findall(r"VL_(INOUT|IN|OUT)\w*\(&(\w+),(-?\d+),(-?\d+)", header):
        plain = re.sub(r"__0([0-9A-F]{2})", lambda code: chr(int(code[1], 16)), name)
        ports[plain.removeprefix("__SYM__")] = Port(way == "IN", int(high) - int(low) + 1, int(low))
    return ports


def _build(program: Program, design: Design, scratch: Path, waves: bool) -> list[str]:
    # Copied and linked, because make cannot reach them if their own path has a space.
    main = Path(shutil.copy(cocotb_config.share_dir / "lib/verilator/verilator.cpp", scratch))
    (scratch / "libs").symlink_to(cocotb_config.libs_dir)
    visible, top = scratch / "ports.vlt", design.sources.top
    rules = (f'public_flat_rw -module "{top}" -var "{port}"\n' for port in design.ports.names)
    visible.write_text("`verilator_config\n" + "".join(rules))

    flags = ["--vpi", "-LDFLAGS", "-L../libs -lcocotbvpi_verilator -Wl,-rpath-link,../libs"]
    if waves:
        flags += ["--trace-fst"]
        if program.prefix:
            flags += [
                "-CFLAGS",
                f"-I{program.prefix}/include",
                "-LDFLAGS",
                f"-L{program.prefix}/lib",
            ]
    model = executable(program, design.sources, scratch, flags, [main, visible])
    return [str(model), *RANDOM_START, *(["--trace", "--trace-file", WAVES_FILE] if waves else [])]


VERILATOR = Simulator(
    Tool(
        "Verilator",
        "verilator",
        "--version",
        "5.036",
        ("verilator>=5.036", "ccache", "findutils", "zlib", "lz4-c"),
    ),
    vhdl=False,
    ports=_ports,
    build=_build,
)
