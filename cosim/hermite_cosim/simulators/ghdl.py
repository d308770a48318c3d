"""GHDL, for VHDL-2008."""

import re
from pathlib import Path

from cocotb_tools import config as cocotb_config

from hermite_hdl.toolchain.tools import Program, Tool, run

from ..design.ports import Port
from ..design.sources import Sources
from .base import WAVES_FILE, Probes, Simulator
from .workspace import mirror

# No assertion stops the run, since one at power-up may be harmless. The log's reader decides.
_ASSERTIONS = ("--ieee-asserts=disable", "--assert-level=none")


def _elaborate(program: Program, sources: Sources, scratch: Path) -> list[str]:
    """The command that runs the design."""
    options = ["--std=08", "-fsynopsys", "-frelaxed", f"--workdir={scratch}"]
    files = [str((sources.folder / file).absolute()) for file in sources.files]
    folder, ghdl = mirror(sources, scratch), str(program.path)
    run([ghdl, "-i", *options, *files], "GHDL", cwd=folder)
    # A component with no entity would be a warning, and its outputs unknown.
    run([ghdl, "-m", *options, "-Werror=binding", sources.top], "GHDL", cwd=folder)
    generics = (f"-g{name}={value}" for name, value in sources.parameters.items())
    return [ghdl, "-r", *options, sources.top, *generics, *_ASSERTIONS]


def _ports(program: Program, sources: Sources, scratch: Path) -> dict[str, Port]:
    """The tree says which signals are ports, and the header of a waveform how wide they are."""
    waves = scratch / "ports.vcd"
    options = ["--disp-tree=port", f"--vcd={waves}", "--stop-time=0ns"]
    command = [*_elaborate(program, sources, scratch), *options]
    tree = run(command, "GHDL", cwd=mirror(sources, scratch))
    declared = re.findall(r"\$var \w+ (\d+) \S+ (\w+)(?:\[(-?\d+):(-?\d+)\])?", waves.read_text())
    shapes: dict[str, tuple[int, int]] = {}
    for width, name, left, right in declared:
        shapes.setdefault(name, (int(width), min(int(left or 0), int(right or 0))))
    ports = re.findall(r"(?m)^[+`]-(\w+) \[port (\w+)\]", tree)
    return {name: Port(way == "in", *shapes[name]) for name, way in ports if name in shapes}


def _build(program: Program, sources: Sources, scratch: Path, probes: Probes) -> list[str]:
    cocotb = f"--vpi={cocotb_config.lib_entry('vpi', 'ghdl')}"
    return [*_elaborate(program, sources, scratch), cocotb, *[f"--fst={WAVES_FILE}"] * probes.waves]


GHDL = Simulator(
    Tool(
        "GHDL",
        "ghdl",
        "--version",
        "2.0",
        (),
        "install your system's package, as in `apt install ghdl`",
    ),
    vhdl=True,
    ports=_ports,
    build=_build,
    hosts_player=False,
)
