"""A cocotb test that sends frames through the default core with cocotbext-axi, and times them."""

import logging
import time

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

FRAMES = 500


@cocotb.test()
async def stream(dut):
    Clock(dut.aclk, 10, "ns", impl="gpi").start()
    logging.getLogger("cocotb.hermite_detector").setLevel(logging.WARNING)
    common = {"clock": dut.aclk, "reset": dut.aresetn, "reset_active_level": False, "byte_lanes": 1}
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), **common)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), **common)
    dut.aresetn.value = 0
    await ClockCycles(dut.aclk, 4)
    dut.aresetn.value = 1

    start = time.process_time()
    for frame in range(FRAMES):
        await source.send(AxiStreamFrame(list(range(frame, frame + 200)), tuser=[0, 0, 0, 1] * 50))
    for _ in range(FRAMES):
        await sink.recv()
    print(f"frames a second: {FRAMES / (time.process_time() - start)}")
