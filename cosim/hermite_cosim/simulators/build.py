"""A design, compiled and ready to run under cocotb."""

import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from cocotb_tools import config as cocotb_config
from find_libpython import find_libpython

from hermite_hdl.toolchain.processes import running
from hermite_model import ToolError

from ..bench.link import LINK_VARIABLE
from ..design.sources import Sources
from .base import Instrumentation, Simulator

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
