"""A cocotb test of our generated detector, under Verilator, against the golden model.

Run it with `python examples/cocotb/test_generated_detector.py`, after `hermite setup verilator`.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotb_tools.runner import get_results

from hermite_cosim.testbench import FrameDriver, FrameMonitor, FrameScoreboard, get_runner
from hermite_hdl import generate
from hermite_model import Config
from hermite_model.signals import SparseSignal

CONFIG = Config(length=64)


@cocotb.test()
async def finds_what_the_golden_model_finds(dut):
    driver, monitor = FrameDriver(dut, CONFIG), FrameMonitor(dut, CONFIG, stall=0.3)
    Clock(dut.aclk, 10, "ns").start(start_high=False)
    dut.aresetn.value = 0
    await ClockCycles(dut.aclk, 2)
    dut.aresetn.value = 1

    # Twenty frames of three components, each with a fifth of its samples missing.
    signal = SparseSignal(orders=(4, 9, 15), amplitudes=(2, -1.5, 1.5)).samples(CONFIG)
    is_missing = np.random.default_rng(0).random((20, CONFIG.length)) < 0.2
    frames = np.where(is_missing, np.nan, signal)
    cocotb.start_soon(driver.send(frames))
    received = await monitor.receive(len(frames))

    # This raises an error unless each word equals the fixed model's, and lies within the derived
    # bounds of the golden model's.
    accuracy = FrameScoreboard(CONFIG).check(frames, received).accuracy
    assert accuracy.support_agreement == 1
    assert accuracy.sqnr_db > 80


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        verilog = generate(CONFIG, folder).files[0]
        common = {"hdl_toplevel": "hermite_detector", "build_dir": folder}
        runner = get_runner("verilator")
        runner.build(sources=[verilog], timescale=("1ns", "1ps"), **common)
        tests, failures = get_results(runner.test(test_module=Path(__file__).stem, **common))
    # The runner returns normally when a test fails, and when none ran.
    sys.exit(failures or not tests)
