"""Placing and routing with nextpnr, behind shift registers if the part has too few pins."""

import json
import re
import shutil
import sys
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from hermite_model import ToolError

from ..cores.hardware import Hardware
from ..toolchain.folders import cached, digest, scratch_folder
from ..toolchain.templates import render
from ..toolchain.tools import Program, excerpt, ignores_path, run
from .families import DoesNotFit, Family, Part, Shortage
from .yosys import netlist

# Timing-driven placement needs a target; one that is missed still gives its figure.
_FLAGS = ("--freq", "150", "--timing-allow-fail", "--report", "report.json", "-q", "-l", "log")
# What a message calls the kinds of site in nextpnr's log.
_SITES = {
    "ICESTORM_LC": "logic cells (a LUT and a flip-flop each)",
    "TRELLIS_COMB": "LUTs",
    "TRELLIS_FF": "flip-flops",
    "TRELLIS_RAMW": "LUT RAMs",
}


@dataclass(frozen=True)
class Nextpnr:
    """The command that runs one family's nextpnr, and its version."""

    command: tuple[str, ...]
    version: str

    def fmax_mhz(self, netlist: bytes, top: str, family: Family, part: Part, seed: int) -> float:
        """Place and route a JSON netlist, and return the highest frequency of ``aclk``."""
        flags = [*part.flags, *_FLAGS, "--json", "netlist.json", "--top", top, "--seed", str(seed)]
        with scratch_folder() as folder:

            def make() -> Path:
                # The WebAssembly build sees only what is under its working folder.
                (folder / "netlist.json").write_bytes(netlist)
                try:
                    run([*self.command, *flags], "nextpnr", cwd=folder)
                except ToolError:
                    shortages = _shortages(folder / "log")
                    if shortages:
                        raise DoesNotFit(family, part, shortages) from None
                    raise
                return folder / "report.json"

            report = cached(digest(*self.command, self.version, *flags, netlist), make)
        clocks = json.loads(report.read_bytes())["fmax"]
        figures = [clock["achieved"] for name, clock in clocks.items() if "aclk" in name]
        if not figures:
            raise ToolError(f"nextpnr timed no path on aclk; its clocks are {sorted(clocks)}")
        return round(min(figures), 2)


def find_nextpnr(family: Family) -> Nextpnr:
    """Find the family's nextpnr on PATH, or else the WebAssembly build of the extra ``route``."""
    name = f"nextpnr-{family.name}"
    path = None if ignores_path() else shutil.which(name)
    if path:
        program = str(Path(path).absolute())
        banner = run([program, "--version"], name)
        match = re.search(r"Version (?:nextpnr-)?([^\s)]+)", banner)
        return Nextpnr((program,), match[1] if match else excerpt(banner))
    try:
        installed = version(f"yowasp-{name}")
    except PackageNotFoundError:
        raise ToolError(
            f"placing and routing needs {name}; pip install 'hermite-cs[route]' brings it"
        ) from None
    entry = f"from yowasp_nextpnr_{family.name} import run_nextpnr_{family.name} as run"
    code = f"import sys; {entry}; sys.exit(run(sys.argv[1:]))"
    return Nextpnr((sys.executable, "-c", code), installed)


def _shortages(log: Path) -> list[Shortage]:
    """Read from nextpnr's log what did not fit. Packing can take more cells than Yosys counts."""
    text = log.read_text(errors="replace") if log.exists() else ""
    return [
        Shortage(_SITES.get(site, site), int(needed), int(available))
        for site, needed, available in re.findall(r"(?m)^Info:\s+(\w+):\s+(\d+)/\s*(\d+)", text)
        if int(needed) > int(available)
    ]


def pin_count(hardware: Hardware) -> int:
    """The count of pins that the module's ports would take."""
    return sum(width for _, width in hardware.ports.values())


def behind_shift_registers(
    yosys: Program, hardware: Hardware, family: Family, core: Path
) -> tuple[bytes, str]:
    """Wrap the core's netlist in shift registers, so that it needs only three pins.

    Returns the new netlist, and the name of its top module. The registers are synthesized around a
    black box, so the core stays the one that was counted.
    """
    top = f"{hardware.module}__pins"
    bits = {"input": 0, "output": 0}
    declarations = []
    connections = []
    for port, (direction, width) in hardware.ports.items():
        declarations.append(f"{direction} wire [{width - 1}:0] {port}")
        if port != "aclk":
            connections.append(f".{port}({direction}s[{bits[direction]} +: {width}])")
            bits[direction] += width
    text = render(
        "pins.v",
        top=top,
        core=hardware.module,
        inputs=bits["input"],
        outputs=bits["output"],
        declarations=",\n  ".join(declarations),
        connections=",\n    ".join(connections),
    )
    design = json.loads(netlist(yosys, {f"{top}.v": text}, top, family).read_bytes())
    inner = json.loads(core.read_bytes())["modules"]
    del inner[hardware.module]["attributes"]["top"]
    design["modules"] |= inner
    return json.dumps(design).encode(), top
