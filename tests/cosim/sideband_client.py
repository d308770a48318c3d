"""A cocotb test of examples/verilog, with a TKEEP that leaves out the coefficient's top byte."""

import cocotb
import numpy as np
import pytest
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles

from hermite_cosim.testbench import FrameDriver, FrameMonitor, FrameScoreboard
from hermite_model import Config


@cocotb.test()
async def absent_byte_fails(dut):
    config, ports = Config.from_toml("config.toml"), "ports.toml"
    driver, monitor = FrameDriver(dut, config, ports), FrameMonitor(dut, config, ports)
    Clock(dut.clk, 10, "ns").start(start_high=False)
    dut.rst.value = 1
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0
    frames = np.ones((1, config.length))
    await driver.send(frames)
    received = await monitor.receive(1)
    with pytest.raises(AssertionError, match="out_tkeep does not mark every byte"):
        FrameScoreboard(config, ports).check(frames, received)
