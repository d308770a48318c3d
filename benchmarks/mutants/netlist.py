"""One-bit faults from Yosys's `mutate`, and netlists in which a file switches them on."""

import random
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hermite_cosim.design.sources import Design, Sources
from hermite_hdl.toolchain.tools import YOSYS, run

# Yosys also offers clock pins, and those of a memory that only say what kind it is. A fault there
# makes a race in the simulator, or a memory that cannot be written as Verilog.
_LEFT_ALONE = re.compile(r" -port (CLK|RD_CLK|WR_CLK|RD_EN|RD_ARST|RD_SRST) ")
_EFFECTS = {
    "inv": "inverted",
    "const0": "stuck at 0",
    "const1": "stuck at 1",
    "cnot0": "inverted while bit {} is 0",
    "cnot1": "inverted while bit {} is 1",
}


@dataclass(frozen=True)
class Fault:
    """A fault in one bit of one port of a cell."""

    number: int
    command: str
    """The Yosys command that plants it."""

    def describe(self, folder: Path) -> str:
        """Say what the fault does and where, with its line from the sources in ``folder``."""
        options = dict(re.findall(r" -(\w+) (\S+)", self.command))
        effect = _EFFECTS[options["mode"]].format(options.get("ctrlbit"))
        cell = options["cell"].removeprefix("$flatten").replace("\\", "")
        name = re.match(r"[^$]*(\$\w+)?", cell)[0]
        text = f"bit {options['portbit']} of port {options['port']} of {name} is {effect}"
        if "wire" in options:
            text += f" ({options['wire']}[{options['wirebit']}])"
        # A cell that stands for an operator has its line in its name; others have only tags.
        places = re.findall(r"([\w.]+\.v):([1-9]\d*)", f"{self.command} {cell}")
        if not places:
            return text
        file, line = places[-1]
        source = (folder / file).read_text().splitlines()[int(line) - 1].strip()
        return f"{file}:{line}: {text}: {source}"


@dataclass(frozen=True)
class Netlist:
    """A design that holds several faults. It has the original's ports, and starts with none on."""

    design: Design
    faults: Sequence[Fault]

    def select(self, chosen: Iterable[Fault]) -> None:
        """Switch on these faults and no others, for every simulation that starts from now on."""
        on = set(chosen)
        lines = "".join(f"{int(fault in on)}\n" for fault in self.faults)
        (self.design.sources.folder / "select.mem").write_text(lines)


class Planter:
    """Draws and plants the faults of one design, working in ``folder``."""

    def __init__(self, design: Design, folder: Path) -> None:
        self._design, self._folder = design, folder
        sources = design.sources
        values = "".join(f" -chparam {name} {value}" for name, value in sources.parameters.items())
        _yosys(
            sources.folder,
            f"read_verilog -defer {' '.join(map(str, sources.files))}",
            f"hierarchy -top {sources.top}{values}",
            f"rename -top {sources.top}",
            f"prep -flatten -top {sources.top}",
            f"write_rtlil {folder}/clean.il",
        )

    def draw(self, count: int, seed: int) -> list[Fault]:
        """Draw ``count`` different faults, spread over the design as `mutate` spreads them."""
        rng = random.Random(seed)
        listing = f"mutate -list {2 * count} -seed {rng.getrandbits(30)} -o faults.ys"
        _yosys(self._folder, "read_rtlil clean.il", listing)
        lines = dict.fromkeys((self._folder / "faults.ys").read_text().splitlines())
        usable = [line for line in lines if not _LEFT_ALONE.search(line)]
        return [Fault(number, line) for number, line in enumerate(rng.sample(usable, count))]

    def plant(self, faults: Sequence[Fault], name: str) -> Netlist:
        """Write a netlist with these faults into the new folder ``name``."""
        folder, top = self._folder / name, self._design.sources.top
        folder.mkdir()
        _yosys(
            folder,
            "read_rtlil ../clean.il",
            *(f"{fault.command} -ctrl fault_{i} 1 1" for i, fault in enumerate(faults)),
            f"delete -port {top}/fault_*",
            "opt_clean",
            "write_verilog -noparallelcase -noattr netlist.v",
        )
        select = [
            f"reg fault_select [0:{len(faults) - 1}];",
            'initial $readmemh("select.mem", fault_select);',
            *(f"assign fault_{i} = fault_select[{i}];" for i in range(len(faults))),
            "endmodule",
        ]
        file = folder / "netlist.v"
        file.write_text(file.read_text().replace("endmodule", "\n".join(select)))
        converted = self._design.sources.converted
        sources = Sources((Path(file.name),), top, folder=folder, converted=converted)
        netlist = Netlist(replace(self._design, sources=sources), faults)
        netlist.select([])
        return netlist


def _yosys(folder: Path, *commands: str) -> None:
    program = YOSYS.install()
    command, script = [program.path, "-q", "-s", "-"], "\n".join(commands)
    run(command, "Yosys", cwd=folder, env=program.environment(), stdin=script)
