"""A cocotb test that knows only the documented ports, and drives them with cocotbext-axi."""

import itertools

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, ReadOnly
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

import reference
from hermite_model import Config
from strategies import frames_for

CONFIG = Config(length=23, lanes=5, coefficient="Q3.21")


async def start(dut):
    Clock(dut.aclk, 10, "ns").start()
    common = {"clock": dut.aclk, "reset": dut.aresetn, "reset_active_level": False, "byte_lanes": 1}
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), **common)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), **common)
    source.set_pause_generator(itertools.cycle([0, 0, 1]))
    sink.set_pause_generator(itertools.cycle([0, 1, 1, 0, 0, 0, 1]))
    dut.aresetn.value = 0
    await ClockCycles(dut.aclk, 2)
    dut.aresetn.value = 1
    return source, sink


def packet(frame):
    codes = [round(value * 2**13) % 2**16 for value in np.nan_to_num(frame, nan=-1)]
    return AxiStreamFrame(codes, tuser=np.isnan(frame).astype(int).tolist())


async def expect(sink, frame, framing_error=False, config=CONFIG):
    c, _, threshold, detected, overflow = reference.detect(config, frame)
    received = await sink.recv(compact=False)
    assert received.tdata == [code % 2**32 for code in c]
    flags = overflow << 1 | framing_error << 2 | threshold << 16
    assert received.tuser == [flags | p << 4 | hit for p, hit in enumerate(detected)]


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def frames_come_back_as_documented(dut):
    source, sink = await start(dut)
    frames = frames_for(CONFIG, 1, count=12)
    for frame in frames:
        await source.send(packet(frame))
    for frame in frames:
        await expect(sink, frame)


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def short_and_long_packets_are_flagged(dut):
    source, sink = await start(dut)
    a, b = frames_for(CONFIG, 2, count=2)
    for words in (a[:9], np.concatenate([a, b[:9]]), b):
        await source.send(packet(words))
    for frame, kept, error in ((a, 9, True), (a, 23, True), (b, 9, True), (b, 23, False)):
        await expect(sink, np.where(np.arange(23) < kept, frame, np.nan), error)


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def valid_falls_as_soon_as_reset_does(dut):
    source, sink = await start(dut)
    sink.set_pause_generator(itertools.repeat(1))
    await source.send(packet(np.ones(23)))
    await dut.m_axis_tvalid.rising_edge
    await dut.aclk.falling_edge
    dut.aresetn.value = 0
    await ReadOnly()
    assert dut.m_axis_tvalid.value == 0
