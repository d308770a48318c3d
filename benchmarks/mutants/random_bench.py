"""Builds and runs the random bench, which decides whether a fault shows at the ports."""

import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hermite_cosim.simulators import SIMULATORS
from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.toolchain.folders import cached, digest, plain_cache_folder
from hermite_hdl.toolchain.tools import run
from hermite_model import ToolError

from .adapter import adapter
from .netlist import Fault, Netlist

_SOURCES = sorted((Path(__file__).parent / "cpp").iterdir())
_DIFFERS = 1


@dataclass(frozen=True)
class Round:
    """One simulation's worth of random traffic."""

    seed: int
    frames: int


@dataclass(frozen=True)
class Difference:
    """Something at the ports that the clean netlist does not do, and how far into its round."""

    frames: int
    text: str

    def __str__(self) -> str:
        return f"{self.text}, after {self.frames:,} frames"


class RandomBench:
    """A netlist compiled with the bench in the folder ``cpp``."""

    def __init__(self, hardware: Hardware, netlist: Netlist, optimization: str) -> None:
        self._netlist, self._folder = netlist, netlist.design.sources.folder
        self._program = _build(hardware, netlist, optimization)
        self._recorded: Round | None = None

    def difference(
        self, faults: Sequence[Fault], traffic: Round, stop: int | None = None
    ) -> Difference | None:
        """Find where these faults first show, if they do within the round or ``stop`` frames."""
        if traffic != self._recorded:
            if breach := self._play([], "record", traffic, traffic.frames):
                raise ToolError(f"the clean netlist fails the random bench: {breach}")
            self._recorded = traffic
        return self._play(faults, "compare", traffic, traffic.frames if stop is None else stop)

    def _play(
        self, faults: Sequence[Fault], mode: str, traffic: Round, stop: int
    ) -> Difference | None:
        self._netlist.select(faults)
        numbers = map(str, (traffic.seed, traffic.frames, stop))
        command = [self._program, mode, "clean.trace", *numbers]
        done = subprocess.run(command, cwd=self._folder, capture_output=True, text=True)
        if done.returncode == _DIFFERS:
            frames, text = done.stdout.strip().split(" ", 1)
            return Difference(int(frames), text)
        if done.returncode:
            raise ToolError(f"the random bench broke down: {done.stdout}{done.stderr}")
        return None


def _build(hardware: Hardware, netlist: Netlist, optimization: str) -> Path:
    simulator, design = SIMULATORS["verilator"], netlist.design
    verilator, files = simulator.tool.find(), design.sources.files
    folder, config = design.sources.folder, hardware.config
    defines = {
        "LENGTH": config.length,
        "SAMPLE_BITS": config.sample.width,
        "THRESHOLD_BITS": config.threshold.width,
        "HAS_CONTROL": int(hardware.has_control),
        "HAS_PAIRS": int("pairs" in design.ports.outputs),
        "HAS_LAST": int("last" in design.ports.streams["input"]),
        "HAS_INPUT_READY": int("ready" in design.ports.streams["input"]),
        "HAS_OUTPUT_READY": int("ready" in design.ports.streams["output"]),
        "TIMEOUT_CYCLES": design.timeout_cycles,
    }
    # In a header and not among the flags, so that every build can share Verilator's own library.
    settings = "".join(f"#define {name} {value}\n" for name, value in defines.items())
    flags = [
        *("--cc", "--exe", "--build", "--top-module", "adapter", "-Mdir", "objects"),
        *("--x-assign", "unique", "-Wno-fatal", "-Wno-lint", "-Wno-style"),
        *("-CFLAGS", "-std=c++20"),
        *("-MAKEFLAGS", f"OPT_FAST={optimization} 'PYTHON3=python3 -E'"),
    ]
    nets = simulator.elaborate(design.sources, {})[1].nets
    wrapper = adapter(hardware, design, {net.port: net.width for net in nets})

    def compile_bench() -> Path:
        (folder / "adapter.v").write_text(wrapper)
        (folder / "settings.h").write_text(settings)
        for source in _SOURCES:
            shutil.copy(source, folder)
        command = [verilator.path, *flags, "adapter.v", *files, "main.cpp"]
        environment = verilator.environment()
        if shutil.which("ccache", path=environment.get("PATH")):
            environment.setdefault("CCACHE_DIR", str(plain_cache_folder() / "ccache"))
            environment["OBJCACHE"] = "ccache"
        run(command, "Building the random bench", cwd=folder, env=environment)
        return folder / "objects/Vadapter"

    contents = (source.read_bytes() for source in (*_SOURCES, *(folder / f for f in files)))
    return cached(digest(verilator.version, *flags, wrapper, settings, *contents), compile_bench)
