"""The speed of simulation, in processor time and without the build."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
from cocotb_tools import config as cocotb_config

from hermite_cosim.design.sources import generated_design
from hermite_cosim.runs import Bench, RunSettings
from hermite_cosim.simulators import Instrumentation, Simulator
from hermite_cosim.simulators.base import Build
from hermite_cosim.simulators.verilator import VERILATOR, executable
from hermite_cosim.stimulus.lengths import Length
from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.toolchain.folders import scratch_folder
from hermite_model import Config
from hermite_model.signals import EXAMPLE_5, with_gaps
from timing import best_of, cpu_seconds

# Random samples go in, a quarter of them missing, and nothing is compared.
_BARE_LOOP = """
#include <cstdlib>

#include "Vtop.h"

int main(int, char** argv) {
    Vtop top;
    uint32_t noise = 1;
    top.s_axis_tvalid = top.m_axis_tready = 1;
    top.s_axis_tlast = 0;
    for (long cycle = 0, cycles = std::atol(argv[1]); cycle < cycles; ++cycle) {
        top.aresetn = cycle > 3;
        top.aclk = 0;
        top.eval();
        const bool taken = top.s_axis_tready;
        top.aclk = 1;
        top.eval();
        if (taken) {
            noise = noise * 1664525 + 1013904223;
            top.s_axis_tdata = noise >> 14;
            top.s_axis_tuser = noise >> 30 == 0;
        }
    }
}
"""


def default_run() -> tuple[int, float]:
    """The frames and the seconds of a whole `hermite verify`."""
    frames = []

    def run() -> None:
        printed = subprocess.check_output([sys.executable, "-m", "hermite_cli", "verify", "--json"])
        frames.append(json.loads(printed)["frames"])

    # The first turn fills the cache of builds.
    (seconds,) = best_of(2, run)
    return frames[-1], seconds


def input_rate(frames: int = 10_000) -> float:
    """Frames a second of `hermite verify --input`, with the models and the comparison."""
    signals = with_gaps(np.tile(EXAMPLE_5.samples(), (frames, 1)), 150, np.random.default_rng(0))
    return frames / _run(signals)[1]


def cocotbext_rate() -> float:
    """The same core and simulator under cocotbext-axi, with no stalls, models or comparison."""

    def with_cocotbs_main(program, sources, scratch, _):
        main = Path(shutil.copy(cocotb_config.share_dir / "lib/verilator/verilator.cpp", scratch))
        visible = scratch / "ports.vlt"
        visible.write_text(f'`verilator_config\npublic_flat_rw -module "{sources.top}" -var "*"\n')
        flags = [
            "--vpi",
            str(visible),
            "-LDFLAGS",
            f"-L{cocotb_config.libs_dir} -lcocotbvpi_verilator",
        ]
        return [str(executable(program, sources, scratch, flags, main))]

    simulator = Simulator(VERILATOR.tool, False, VERILATOR.elaborate, with_cocotbs_main)
    with generated_design(Hardware(Config())) as design, scratch_folder() as scratch:
        build, log = (
            Build.of(simulator, design.sources, scratch, Instrumentation()),
            scratch / "log",
        )
        build.environment["COCOTB_TRUST_INERTIAL_WRITES"] = "1"
        with build.start("axi_peer", design.sources.folder, log) as process:
            process.wait()
        return float(re.findall(r"frames a second: (.*)", log.read_text())[0])


def soak_rate() -> float:
    """Cycles a second of `hermite verify --soak`, with the stimulus, models and comparison."""
    cycles, seconds = _run(Length.SOAK)
    return cycles / seconds


def bare_loop_rate(cycles: int = 500_000_000) -> float:
    """The same core and compiler flags, in a C++ loop that only clocks it."""
    with generated_design(Hardware(Config())) as design, scratch_folder() as scratch:
        main = scratch / "bare_loop.cpp"
        main.write_text(_BARE_LOOP)
        model = executable(VERILATOR.tool.find(), design.sources, scratch, [], main)
        start = cpu_seconds()
        subprocess.run([model, str(cycles)], cwd=design.sources.folder, check=True)
        return cycles / (cpu_seconds() - start)


def _run(frames: Length | np.ndarray) -> tuple[int, float]:
    """The cycles and the seconds of one run, in all its simulators."""
    hardware = Hardware(Config())
    with generated_design(hardware) as design, Bench.of(hardware, design) as bench:
        start = cpu_seconds()
        run = bench.run(RunSettings(frames=frames))
        report = run.report
        if not report.passed:
            raise RuntimeError("\n".join(report.problems))
        return run.cycles, cpu_seconds() - start
