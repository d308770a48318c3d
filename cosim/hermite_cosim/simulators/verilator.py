"""Verilator: two states, and fast."""

import os
import re
import shutil
import sys
from collections.abc import Mapping, Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path

from cocotb_tools import config as cocotb_config

from hermite_hdl.toolchain.folders import cached, digest, plain_cache_folder
from hermite_hdl.toolchain.processes import processors
from hermite_hdl.toolchain.templates import renderer
from hermite_hdl.toolchain.tools import Program, Tool, run
from hermite_model import ToolError
from hermite_model.files.outputs import write_file

from ..design.declarations import Declarations
from ..design.sources import Sources
from .base import WAVES_FILE, Instrumentation, Simulator, build_arguments

RANDOM_START = ["+verilator+rand+reset+2", "+verilator+seed+1"]
"""Registers start at random, so that one which lacks a reset shows."""
OTHER_STARTS = {1: "+verilator+rand+reset+1", 0: "+verilator+rand+reset+0"}
"""All ones, and all zeros: a fault can hide behind any one value at power-up."""

_FLAGS = [
    *("--cc", "--prefix", "Vtop", "--no-MMD", "--timescale", "1ns/1ps", "--x-assign", "unique"),
    *("--assert", "-Wno-fatal", "-Wno-lint", "-Wno-style"),
    # A design's own $error or $fatal while it is elaborated.
    *("-Werror-USERERROR", "-Werror-USERFATAL"),
]
_WAITS = ("-STMTDLY", "-NOTIMING")
_INDIRECT_LIBRARIES = " -Wl,-rpath-link,../libs" * (sys.platform == "linux")


def executable(
    program: Program, sources: Sources, scratch: Path, flags: Sequence[str], main: Path
) -> Path:
    """The design compiled with a C++ main, which lies in ``scratch``."""
    flags = ["--exe", "-o", "Vtop", *flags]
    objects, env = _translate(program, sources, scratch, *flags, main), program.environment()

    def compile_model() -> Path:
        make = ["make", "-f", "Vtop.mk", f"-j{processors()}", "PYTHON3=python3 -E"]
        make += ["OPT_FAST=-O2", "OPT_GLOBAL=-O2"]
        if shutil.which("ccache", path=env.get("PATH")):
            make += ["OBJCACHE=ccache"]
            env.setdefault("CCACHE_DIR", str(plain_cache_folder() / "ccache"))
            env["CCACHE_BASEDIR"] = str(scratch)
        run(make, "Compiling Verilator's model", cwd=objects, env=env | {"TMPDIR": str(scratch)})
        return objects / "Vtop"

    # Translating is quick and compiling is slow. The C++ reflects every source, include and define.
    model = [path for path in sorted(objects.iterdir()) if path.suffix in (".cpp", ".h")]
    contents = (path.read_bytes() for path in (*model, main))
    key = digest(str(program.path), program.version, version("cocotb"), *flags, *contents)
    return cached(key, compile_model)


def _translate(program: Program, sources: Sources, scratch: Path, *more: str | Path) -> Path:
    """Delays in assignments are dropped, as in synthesis, unless a statement waits for time."""
    objects = scratch / "objects"
    design = ["--top-module", sources.top, *build_arguments(sources, "verilator", scratch)]
    command = [program.path, *_FLAGS, "-Mdir", objects, *more, *design]
    attempt = partial(run, title="Verilator", cwd=sources.folder, env=program.environment())
    try:
        attempt([*command, "--no-timing", "-Werror-STMTDLY", "-Werror-NOTIMING"])
    except ToolError as error:
        if not any(code in str(error) for code in _WAITS):
            raise
        shutil.rmtree(objects, ignore_errors=True)
        attempt([*command, "--timing"])
    _let_x_follow_the_start(objects)
    return objects


def _let_x_follow_the_start(objects: Path) -> None:
    """Give an assigned X its value as a register gets its first: random, all zeros or all ones.

    Verilator draws it at random whatever the start, so every copy would have the same value.
    """
    for path in objects.glob("*.cpp"):
        path.write_bytes(path.read_bytes().replace(b"RAND_RESET_ASSIGN_", b"RAND_RESET_"))


def _elaborate(sources: Sources, interfaces: Mapping[str, str]) -> tuple[Sources, Declarations]:
    from ..design.verilog_ports import verilog_ports

    return verilog_ports(sources, interfaces, "VERILATOR")


def _build(program: Program, sources: Sources, scratch: Path, probes: Instrumentation) -> list[str]:
    """The top module must be the player, since the C++ main is written for that."""
    main = scratch / "bench.cpp"
    main.write_text(renderer("hermite_cosim")(main.name, waves=WAVES_FILE))
    # Linked, because make cannot reach it if its own path has a space.
    (scratch / "libs").symlink_to(cocotb_config.libs_dir)
    flags = ["--vpi", "-CFLAGS", "-DVL_USER_STOP"]
    flags += ["-LDFLAGS", "-L../libs -lcocotbvpi_verilator" + _INDIRECT_LIBRARIES]
    if sources.netlist:
        # An FPGA clears every register as it is configured, and Yosys counts on that, though some
        # of its models leave it out. What the netlist itself leaves undefined is still random.
        flags += ["--x-initial", "0"]
    if probes.waves:
        flags += ["--trace-fst"]
    if probes.waves and program.prefix:
        flags += ["-CFLAGS", f"-I{program.prefix}/include", "-LDFLAGS", f"-L{program.prefix}/lib"]
    if probes.code_coverage:
        flags += ["--coverage-line", "--coverage-toggle"]
    return [str(executable(program, sources, scratch, flags, main)), *RANDOM_START]


VERILATOR = Simulator(
    Tool(
        "Verilator",
        "verilator",
        "--version",
        "5.036",
        ("verilator>=5.036", "ccache", "findutils", "zlib", "lz4-c"),
    ),
    vhdl=False,
    elaborate=_elaborate,
    build=_build,
    compiles=True,
)


COUNTS_FILE = "coverage.dat"


def write_code_coverage(counts: list[Path], scratch: Path, target: Path) -> dict[str, list[int]]:
    """Merge several simulators' counts into ``target``. Returns each file's unreached lines."""
    program, merged = VERILATOR.tool.find(), scratch / "coverage.info"
    tool = program.path.with_name("verilator_coverage")
    run([tool, "--write-info", merged, *counts], tool.name, env=program.environment())
    write_file(target, re.sub(rb"(?m)^SF:\./", b"SF:", merged.read_bytes()))
    return _unreached(counts)


def _unreached(counts: list[Path]) -> dict[str, list[int]]:
    """The lines of blocks and branches that never ran, in any instance or any simulator."""
    hits: dict[tuple[str, str, str, str], int] = {}
    for path in counts:
        for keys, count in re.findall(r"(?m)^C '(.*)' (\d+)$", path.read_text(errors="replace")):
            point = dict(pair.split("\x02", 1) for pair in keys.split("\x01")[1:])
            if not point["page"].startswith("v_toggle"):
                key = point["f"], point.get("S", ""), point["l"], point.get("n", "")
                hits[key] = hits.get(key, 0) + int(count)
    lines: dict[str, set[int]] = {}
    for file, spans, *_ in (key for key, count in hits.items() if not count):
        for first, last in re.findall(r"(\d+)(?:-(\d+))?", spans):
            found = lines.setdefault(os.path.normpath(file), set())
            found.update(range(int(first), int(last or first) + 1))
    return {file: sorted(found) for file, found in sorted(lines.items())}
