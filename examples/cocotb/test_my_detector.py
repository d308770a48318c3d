"""A cocotb test of your own, with our driver, monitor and scoreboard.

Run it with `python examples/cocotb/test_my_detector.py`, after `hermite setup`.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles

from hermite_cosim.testbench import FrameDriver, FrameMonitor, FrameScoreboard, get_runner
from hermite_model import Config

RTL = Path(__file__).resolve().parents[1] / "verilog"


@cocotb.test()
async def noise_with_gaps(dut):
    config, ports = Config.from_toml(RTL / "config.toml"), RTL / "ports.toml"
    driver = FrameDriver(dut, config, ports, idle=0.2)
    monitor = FrameMonitor(dut, config, ports, stall=0.3)
    scoreboard = FrameScoreboard(config, ports)

    Clock(dut.clk, 10, "ns").start(start_high=False)
    dut.rst.value = 1
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0

    rng = np.random.default_rng(0)
    frames = rng.uniform(-1, 1, (10, config.length))
    frames[rng.random(frames.shape) < 0.25] = np.nan
    cocotb.start_soon(driver.send(frames))
    report = scoreboard.check(frames, await monitor.receive(len(frames)))
    cocotb.log.info("%d frames, SQNR %.1f dB", report.frames, report.accuracy.sqnr_db)


if __name__ == "__main__":
    from cocotb_tools.runner import get_results

    with TemporaryDirectory() as folder:
        runner, common = get_runner("icarus"), {"hdl_toplevel": "my_detector", "build_dir": folder}
        table = {"TABLE": f'"{RTL / "basis.mem"}"'}
        runner.build(
            sources=[RTL / "my_detector.v"], parameters=table, timescale=("1ns", "1ps"), **common
        )
        # Otherwise cocotb rewrites the assertions of NumPy and SciPy too, which is slow.
        quick = {"COCOTB_REWRITE_ASSERTION_FILES": "test_*.py"}
        results = runner.test(test_module=Path(__file__).stem, extra_env=quick, **common)
        tests, failures = get_results(results)
    # The runner returns normally when a test fails, and when none ran.
    sys.exit(failures or not tests)
