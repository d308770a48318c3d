"""Ordinary cocotb tests of examples/verilog, as a user of the testbench's parts writes them."""

import cocotb
import numpy as np
import pytest
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge

from hermite_cosim.testbench import FrameDriver, FrameMonitor, FrameScoreboard
from hermite_model import Config, Datapath, InputError

CONFIG, PORTS = Config.from_toml("config.toml"), "ports.toml"
RNG = np.random.default_rng(0)


def frames(count):
    values = RNG.uniform(-1, 1, (count, CONFIG.length))
    return np.where(RNG.random(values.shape) < 0.2, np.nan, values)


async def reset(dut):
    dut.rst.value = 1
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0


async def start(dut, period_ns=10, stall=0.3):
    driver = FrameDriver(dut, CONFIG, PORTS, idle=0.3)
    monitor = FrameMonitor(dut, CONFIG, PORTS, stall=stall)
    Clock(dut.clk, period_ns, "ns").start(start_high=False)
    await reset(dut)
    return driver, monitor, FrameScoreboard(CONFIG, PORTS)


@cocotb.test()
@cocotb.parametrize(period_ns=[1, 10_000])
async def frames_one_at_a_time_at_any_clock(dut, period_ns):
    driver, monitor, scoreboard = await start(dut, period_ns)
    sent = frames(3)
    await driver.send(sent)
    for frame in sent:
        report = scoreboard.check(frame, await monitor.receive(1))
    assert (report.frames, monitor.waiting) == (3, 0)


@cocotb.test()
@cocotb.parametrize(cycles=[10, 300, 700])
async def reset_drops_the_frames_in_flight(dut, cycles):
    driver, monitor, scoreboard = await start(dut)
    cocotb.start_soon(driver.send(frames(3)))
    await ClockCycles(dut.clk, cycles)
    while cycles == 700 and not 0 < monitor.waiting % CONFIG.length < 9:
        await RisingEdge(dut.clk)
    whole = monitor.waiting // CONFIG.length
    await reset(dut)
    if whole:
        await monitor.receive(whole)
    cocotb.start_soon(driver.send(sent := frames(1)))
    scoreboard.check(sent, await monitor.receive(1))


@cocotb.test()
@cocotb.parametrize(cycles=range(6))
async def reset_in_a_stall_repeats_no_word(dut, cycles):
    driver, monitor, scoreboard = await start(dut, stall=0.9)
    cocotb.start_soon(driver.send(frames(1)))
    while not monitor.waiting:
        await RisingEdge(dut.clk)
    await ClockCycles(dut.clk, cycles + 1)
    await reset(dut)
    cocotb.start_soon(driver.send(sent := frames(1)))
    scoreboard.check(sent, await monitor.receive(1))


@cocotb.test()
async def frames_that_end_early_and_codes(dut):
    driver, monitor, scoreboard = await start(dut)
    codes = [RNG.integers(-(2**15), 2**15, size) for size in (5, CONFIG.length)]
    with pytest.raises(InputError, match="codes=True"):
        await driver.send(codes)
    cocotb.start_soon(driver.send(codes, codes=True))
    received = await monitor.receive(2)
    assert received.outputs["output"].values["framing_error"][[0, -1]].tolist() == [1, 0]
    scoreboard.check([row / 2**13 for row in codes], received)


@cocotb.test()
async def words_from_a_monitor_of_ones_own(dut):
    driver, _, _ = await start(dut)
    cocotb.start_soon(driver.send(sent := frames(1)))
    words = []
    while len(words) < CONFIG.length:
        await RisingEdge(dut.clk)
        if dut.out_valid.value == 1 and dut.out_ready.value == 1:
            words.append({"coefficient": dut.out_data.value, "out_hit": int(dut.out_hit.value)})
    signed = np.array([word["coefficient"].to_signed() for word in words])
    for received in (words, signed, {"coefficient": signed % 2**18}):
        assert "threshold" in FrameScoreboard(CONFIG, PORTS).check(sent, received).skipped
    for wrong in (signed + 1, signed[:-1], [*signed, 0]):
        with pytest.raises(AssertionError):
            FrameScoreboard(CONFIG).check(sent, wrong)
    with pytest.raises(AssertionError):
        FrameScoreboard(CONFIG, datapath=Datapath(product={"format": "Q4.14"})).check(sent, signed)
