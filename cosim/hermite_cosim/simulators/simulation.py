"""One run of a simulator: bursts go in, recordings come out."""

import os
import re
import shutil
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path

from cocotb_tools import config as cocotb_config
from find_libpython import find_libpython

from hermite_hdl.toolchain.folders import scratch_folder
from hermite_hdl.toolchain.tools import excerpt
from hermite_model import InputError, ToolError
from hermite_model.files.atomic import replacing

from ..bench.link import LINK_VARIABLE, Job, Setup
from ..design.sources import Design
from ..stimulus.bursts import Recording
from . import WAVES_FILE, simulator_named
from .workspace import mirror

SILENCE_SECONDS = 60
"""A simulation in which time stands still for this long is stuck in a combinational loop."""

# What Verilator, Icarus and our own tables say of a file.
_MISSING_TABLE = re.compile(r".*(\$readmem.*(not found|Unable to open)|set TABLE_DIR).*")
_SHORT_TABLE = re.compile(r".*\$readmem.*(ended before|Not enough).*")
# Verilator stops at a design's own $error, but Icarus and GHDL go on.
_DESIGN_ERROR = re.compile(r"(?m)^(ERROR: \S.*:\d+: .*|.*\((assertion|report) error\).*)")
_FINISH = re.compile(r".*:\d+: (Verilog )?\$finish.*")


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
    """A design, compiled."""

    command: list[str]
    environment: dict[str, str]
    folder: Path
    """Where it runs: a scratch folder that mirrors the folders of the design's sources."""
    log: Path

    def start(self, test_module: str, link: int | None = None) -> subprocess.Popen[bytes]:
        """Run the cocotb tests of a module, with their output in :attr:`log`."""
        extra = {"COCOTB_TEST_MODULES": test_module, LINK_VARIABLE: str(link)}
        with self.log.open("wb") as log:
            return subprocess.Popen(
                self.command,
                cwd=self.folder,
                env=self.environment | extra,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                pass_fds=[] if link is None else [link],
            )


@contextmanager
def built(design: Design, simulator: str, waves: bool = False) -> Iterator[Build]:
    chosen = simulator_named(simulator, vhdl=design.sources.vhdl)
    program, python = chosen.tool.find(), libpython()
    with scratch_folder() as scratch:
        environment = program.environment()
        libraries = [str(cocotb_config.libs_dir), environment.get("LD_LIBRARY_PATH", "")]
        environment |= {
            "COCOTB_TOPLEVEL": design.sources.top,
            "COCOTB_RANDOM_SEED": "1",
            "COCOTB_REWRITE_ASSERTION_FILES": "",
            "COCOTB_RESULTS_FILE": str(scratch / "results.xml"),
            "COCOTB_TRUST_INERTIAL_WRITES": "1" if simulator != "icarus" else "0",
            "GPI_USERS": f"{python};{cocotb_config.pygpi_entry_point()}",
            "LD_LIBRARY_PATH": os.pathsep.join(filter(None, libraries)),
            "PYGPI_PYTHON_BIN": sys.executable,
            "PYTHONPATH": os.pathsep.join(filter(os.path.isabs, sys.path)),
        }
        command = chosen.build(program, design, scratch, waves)
        yield Build(
            command, environment, mirror(design.sources, scratch), scratch / "simulation.log"
        )


class Simulation:
    def __init__(self, build: Build, link: Connection) -> None:
        self._build, self._link = build, link
        self.errors: list[str] = []
        """What the design's own assertions said, once the simulation is over."""

    def play(self, job: Job, progress: Callable[[int], None]) -> Recording:
        """``progress`` is told how many words have come out so far."""
        try:
            self._link.send(job)
            while self._link.poll(SILENCE_SECONDS):
                answer = self._link.recv()
                if isinstance(answer, Recording):
                    return answer
                progress(answer)
        except (EOFError, OSError):
            return self.ended_early()
        return self.stood_still()

    def stood_still(self) -> Recording:
        fault = (
            f"simulated time stood still for {SILENCE_SECONDS} s: is there a combinational loop?"
        )
        return Recording({}, faults=[fault])

    def ended_early(self) -> Recording:
        finish = _FINISH.search(log := self._log())
        cause = finish[0].strip() if finish else excerpt(log)
        return Recording({}, faults=[f"the simulation ended early:\n{cause}"])

    def check_tables(self) -> None:
        """Simulators only warn of a table that they cannot read, and go on without it."""
        log = self._log()
        if found := _MISSING_TABLE.search(log):
            raise InputError(f"the design's table file is missing: {found[0].strip()}")
        # A memory may well be deeper than its table, and the words show it if that matters.
        if found := _SHORT_TABLE.search(log):
            warnings.warn(
                f"a table file is shorter than its memory: {found[0].strip()}", stacklevel=2
            )

    def collect_errors(self) -> None:
        if found := _DESIGN_ERROR.search(self._log()):
            self.errors.append(f"the design reported an error: {found[0].strip()}")

    def _log(self) -> str:
        return self._build.log.read_text(errors="replace")


@contextmanager
def simulate(
    design: Design, length: int, simulator: str, waves: Path | None = None
) -> Iterator[Simulation]:
    with built(design, simulator, waves is not None) as build:
        ours, theirs = Pipe()
        ours.send(Setup(design.ports, length, design.timeout_cycles))
        with theirs:
            process = build.start("hermite_cosim.bench.replay", theirs.fileno())
        simulation = Simulation(build, ours)
        try:
            yield simulation
            with suppress(OSError, subprocess.TimeoutExpired):
                ours.send(None)
                process.wait(SILENCE_SECONDS / 6)
        finally:
            process.kill()
            process.wait()
            ours.close()
        simulation.check_tables()
        simulation.collect_errors()
        if waves and (build.folder / WAVES_FILE).exists():
            with (build.folder / WAVES_FILE).open("rb") as source, replacing(waves) as target:
                shutil.copyfileobj(source, target)
