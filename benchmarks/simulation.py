"""Frames a second of one processor's time, without the build."""

import re
import subprocess
from collections.abc import Callable
from functools import partial

import numpy as np
from hermite_cosim.soak import soak

from hermite_cosim.checking.report import Report
from hermite_cosim.design.sources import generated_design
from hermite_cosim.runs import verify_design
from hermite_cosim.simulators.simulation import built
from hermite_cosim.simulators.verilator import VERILATOR, executable
from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.toolchain.folders import scratch_folder
from hermite_model import Config
from hermite_model.signals import EXAMPLE_5, with_gaps
from timing import cpu_seconds

# Random samples go in, a quarter of them missing, and nothing is compared.
_BARE_LOOP = """
#include <cstdlib>

#include "Vtop.h"

int main(int, char** argv) {
    Vtop top;
    uint32_t noise = 1;
    top.s_axis_tvalid = top.m_axis_tready = 1;
    top.s_axis_tlast = 0;
    for (long cycle = 0, frames = std::atol(argv[1]); frames; ++cycle) {
        top.aresetn = cycle > 3;
        top.aclk = 0;
        top.eval();
        const bool taken = top.s_axis_tready;
        frames -= top.m_axis_tvalid && top.m_axis_tlast;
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


def cocotb_rate(frames: int = 500) -> float:
    """`hermite verify --input`: whole frames as the peer's are, with the models and comparison."""
    signals = np.tile(EXAMPLE_5.samples(), (frames, 1))
    return _rate(verify_design, with_gaps(signals, 150, np.random.default_rng(0)))


def cocotbext_rate() -> float:
    """The same core and simulator under cocotbext-axi, with no stalls, models or comparison."""
    with generated_design(Hardware(Config())) as design, built(design, "verilator") as build:
        build.start("axi_peer").wait()
        return float(re.findall(r"frames a second: (.*)", build.log.read_text())[0])


def soak_rate(frames: int = 100_000) -> float:
    """`hermite verify --soak`, with the models and the comparison."""
    return _rate(partial(soak, processes=1), frames)


def bare_loop_rate(frames: int = 100_000) -> float:
    """The same core and compiler flags, in a C++ loop that only clocks it."""
    with generated_design(Hardware(Config())) as design, scratch_folder() as scratch:
        main = scratch / "bare_loop.cpp"
        main.write_text(_BARE_LOOP)
        model = executable(VERILATOR.tool.find(), design.sources, scratch, [], [main])
        start = cpu_seconds()
        subprocess.run([model, str(frames)], cwd=design.sources.folder, check=True)
        return frames / (cpu_seconds() - start)


def _rate(run: Callable[..., Report], frames: int | np.ndarray) -> float:
    """From the first sign of progress. A simulator's time all counts, once it has ended."""
    hardware, times = Hardware(Config()), []
    with generated_design(hardware) as design:
        report = run(hardware, design, frames, progress=lambda *_: times.append(cpu_seconds()))
        seconds = cpu_seconds() - times[0]
    if not report.passed:
        raise RuntimeError("\n".join(report.problems))
    return report.frames / seconds
