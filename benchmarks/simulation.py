"""Frames a second of one processor's time, without the build: `python benchmarks/simulation.py`."""

import os
import subprocess
from collections.abc import Callable
from functools import partial

from hermite_cosim.design import generated_design
from hermite_cosim.report import Report
from hermite_cosim.simulators.verilator import VERILATOR, executable
from hermite_cosim.soak import soak
from hermite_cosim.verify import verify
from hermite_hdl.folders import scratch_folder
from hermite_hdl.hardware import Hardware
from hermite_model import Config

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


def cocotb_rate(frames: int = 300) -> float:
    """`hermite verify`, with the models and the comparison."""
    return _rate(verify, frames)


def soak_rate(frames: int = 20_000) -> float:
    """`hermite verify --soak`, with the models and the comparison."""
    return _rate(partial(soak, processes=1), frames)


def bare_loop_rate(frames: int = 20_000) -> float:
    """The same core and compiler flags, in a C++ loop that only clocks it."""
    with generated_design(Hardware(Config())) as design, scratch_folder() as scratch:
        main = scratch / "bare_loop.cpp"
        main.write_text(_BARE_LOOP)
        model = executable(VERILATOR.tool.find(), design.sources, scratch, [], [main])
        start = _cpu_seconds()
        subprocess.run([model, str(frames)], cwd=design.sources.folder, check=True)
        return frames / (_cpu_seconds() - start)


def _rate(run: Callable[..., Report], frames: int) -> float:
    """From the first sign of progress. A simulator's time all counts, once it has ended."""
    hardware, times = Hardware(Config()), []
    with generated_design(hardware) as design:
        report = run(hardware, design, frames, progress=lambda *_: times.append(_cpu_seconds()))
        seconds = _cpu_seconds() - times[0]
    if not report.passed:
        raise RuntimeError("\n".join(report.problems))
    return frames / seconds


def _cpu_seconds() -> float:
    """Of this process, and of the children that have ended."""
    return sum(os.times()[:4])


if __name__ == "__main__":
    cocotb, bare, soaked = cocotb_rate(), bare_loop_rate(), soak_rate()
    print(f"cocotb     {cocotb:7,.0f} frames/s")
    print(f"bare loop  {bare:7,.0f} frames/s")
    print(f"soak       {soaked:7,.0f} frames/s: {soaked / cocotb:.1f} times cocotb, ", end="")
    print(f"{soaked / bare:.0%} of the bare loop")
