"""A cocotb test of the packed, counting core as a DMA engine sees it: bytes, and nothing else."""

import cocotb
import numpy as np

import reference
from cosim.axi_client import start
from hermite_model import Config
from strategies import frames_for

CONFIG = Config(length=9)


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def flags_travel_inside_tdata(dut):
    assert not any(hasattr(dut, port) for port in ("s_axis_tlast", "s_axis_tuser", "m_axis_tuser"))
    assert (len(dut.s_axis_tdata), len(dut.m_axis_tdata)) == (32, 64)
    source, sink = await start(dut)
    frames = frames_for(CONFIG, 1)
    await source.send(
        [1 << 16 | 77 if np.isnan(x) else round(x * 2**13) % 2**16 for x in frames.ravel()]
    )
    for frame in frames:
        c, _, threshold, detected, overflow = reference.detect(CONFIG, frame)
        users = [threshold << 16 | p << 4 | overflow << 1 | hit for p, hit in enumerate(detected)]
        expected = [user << 24 | code % 2**24 for user, code in zip(users, c, strict=True)]
        assert (await sink.recv()).tdata == expected
