"""What every simulator offers, and what they share: a design's arguments and its build."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from cocotb_tools import config as cocotb_config
from find_libpython import find_libpython

from hermite_hdl.toolchain.processes import running
from hermite_hdl.toolchain.tools import Program, Tool
from hermite_model import ToolError

from ..design.declarations import Declarations
from ..design.sources import BEGIN_OLD, END_OLD, Sources, verilog_literal
from ..players.link import LINK_VARIABLE
from .workspace import plain_path

WAVES_FILE = "waves.fst"
"""Where a simulation that was built with waves writes them, in the folder that it runs in."""


@dataclass(frozen=True)
class Instrumentation:
    """What a build can record, beside the ports."""

    waves: bool = False
    code_coverage: bool = False


@dataclass(frozen=True)
class Simulator:
    """One simulator, and how to build a design with it."""

    tool: Tool
    vhdl: bool
    """It takes VHDL, and otherwise Verilog."""
    elaborate: Callable[[Sources, Mapping[str, str]], tuple[Sources, Declarations]]
    """Reads the top's ports, given the types of its interfaces, and completes the sources."""
    build: Callable[[Program, Sources, Path, Instrumentation], list[str]]
    """Builds in a scratch folder, and gives the command that runs the result under cocotb."""
    hosts_player: bool = True
    """It runs the Verilog player. Otherwise cocotb drives the design cycle by cycle."""
    compiles: bool = False
    """It makes machine code of the design, and so has the time for a full run."""


def in_old_language(name: str) -> str:
    """The text of a file that includes another as Verilog-2005."""
    return f'{BEGIN_OLD}`include "{name}"\n{END_OLD}'


def source_arguments(
    sources: Sources, simulator: str, name: Callable[[Path], str], old: Callable[[Path], str]
) -> list[str]:
    """``name`` spells a path, and ``old`` names the file that includes one in Verilog-2005."""
    verilator = simulator == "verilator"
    arguments = [f"-D{macro}={value}" for macro, value in sources.defines.items()]
    arguments += [f"-I{name(folder)}" for folder in sources.include_folders]
    for folder in sources.module_folders:
        arguments += ["-y", name(folder)]
    for suffix in sources.suffixes if sources.module_folders else ():
        arguments.append(f"+libext+{suffix}" if verilator else f"-Y{suffix}")
    for file in sources.module_files:
        arguments += ["-v" if verilator else "-l", name(file)]
    return arguments + [(old if f in sources.old_files else name)(f) for f in sources.files]


def build_arguments(sources: Sources, simulator: str, scratch: Path) -> list[str]:
    """For a build in the sources' folder, which may write what it needs in ``scratch``."""

    def name(path: Path) -> str:
        plain = plain_path(path, sources.folder, scratch)
        # With `./` first, no name reads as an option.
        return str(plain) if plain.is_absolute() else f"./{plain}"

    def old(file: Path) -> str:
        including = scratch / f"old_{sources.files.index(file)}.v"
        including.write_text(in_old_language(name(file)), errors="surrogateescape")
        return str(including)

    flag = "-G" if simulator == "verilator" else f"-P{sources.top}."
    values = (f"{flag}{key}={verilog_literal(key, v)}" for key, v in sources.parameters.items())
    return [*values, *source_arguments(sources, simulator, name, old)]


_LIBRARY_PATH = "DYLD_LIBRARY_PATH" if sys.platform == "darwin" else "LD_LIBRARY_PATH"


def libpython() -> str:
    """The shared library through which a simulator runs Python."""
    path: str | None = os.environ.get("LIBPYTHON_LOC") or find_libpython()
    if not path:
        version = f"{sys.version_info.major}.{sys.version_info.minor}"
        raise ToolError(
            f"cocotb needs Python {version} as a shared library, and there is none: install it "
            f"(on Debian or Ubuntu, `apt install libpython{version}`)"
        )
    return path


@dataclass(frozen=True)
class Build:
    """The command that runs a design, with its environment."""

    command: list[str]
    environment: dict[str, str]
    simulator: Simulator
    probes: Instrumentation

    @classmethod
    def of(
        cls, simulator: Simulator, sources: Sources, scratch: Path, probes: Instrumentation
    ) -> "Build":
        """Compile the sources. The result lasts as long as ``scratch`` does."""
        program, python = simulator.tool.find(), libpython()
        environment = program.environment()
        libraries = [str(cocotb_config.libs_dir), environment.get(_LIBRARY_PATH, "")]
        environment |= {
            "COCOTB_TOPLEVEL": sources.top,
            "COCOTB_RANDOM_SEED": "1",
            "COCOTB_REWRITE_ASSERTION_FILES": "",
            # Inputs change after the last delta cycle, and so after every copy of the clock.
            "COCOTB_TRUST_INERTIAL_WRITES": "0",
            "GPI_USERS": f"{python};{cocotb_config.pygpi_entry_point()}",
            _LIBRARY_PATH: os.pathsep.join(filter(None, libraries)),
            "PYGPI_PYTHON_BIN": sys.executable,
            "PYTHONPATH": os.pathsep.join(filter(os.path.isabs, sys.path)),
        }
        return cls(
            simulator.build(program, sources, scratch, probes), environment, simulator, probes
        )

    @contextmanager
    def start(
        self, module: str, folder: Path, log: Path, link: int = -1, arguments: Sequence[str] = ()
    ) -> Iterator[subprocess.Popen[bytes]]:
        """Run a module's cocotb tests in ``folder``. Their results go beside ``log``, as XML."""
        extra = {"COCOTB_TEST_MODULES": module, LINK_VARIABLE: str(link)}
        extra["COCOTB_RESULTS_FILE"] = str(log.with_suffix(".xml"))
        with (
            log.open("wb") as output,
            running(
                [*self.command, *arguments],
                cwd=folder,
                env=self.environment | extra,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                pass_fds=[link] if link >= 0 else [],
            ) as process,
        ):
            yield process
