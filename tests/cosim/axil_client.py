"""A cocotb test of the control port through cocotbext-axi's master, by the documented addresses."""

import itertools

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles, gather
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiResp

import reference
from cosim.axi_client import packet, start
from hermite_model import Config

CONFIG = Config(length=23, lanes=5, coefficient="Q3.21", runtime_threshold=True)
ID, STATUS, P_NN, FLOOR, FLOOR_HIGH, KAPPA, KAPPA_HIGH, FRAMES, OVERFLOWS, ERRORS = range(0, 40, 4)
FRAME = np.where(np.arange(23) % 4 == 0, np.nan, np.sin(np.arange(23)))


async def start_all(dut):
    master = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axil"), dut.aclk, dut.aresetn, False)
    writes, reads = master.write_if, master.read_if
    channels = (
        writes.aw_channel,
        writes.w_channel,
        writes.b_channel,
        reads.ar_channel,
        reads.r_channel,
    )
    for channel, pauses in zip(channels, (2, 4, 6, 1, 3), strict=True):
        channel.set_pause_generator(itertools.cycle([1] * pauses + [0]))
    return master, *await start(dut)


async def write(master, address, value):
    return (await master.write(address, value.to_bytes(4, "little"))).resp


async def kappa_when_ready(master):
    while await master.read_dword(STATUS):
        pass
    return await master.read_dword(KAPPA)


async def threshold_of_next(sink):
    (threshold,) = {user >> 16 for user in (await sink.recv(compact=False)).tuser}
    return threshold


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def kappa_follows_p_nn(dut):
    master, _, _ = await start_all(dut)
    assert await master.read_dword(P_NN) == round(0.99 * 2**32)
    for p_nn in (0.5, 0.999999):
        code = round(p_nn * 2**32)
        assert await write(master, P_NN, code) == AxiResp.OKAY
        assert await master.read_dword(STATUS) == 1
        assert abs(await kappa_when_ready(master) - reference.kappa(23, code / 2**32) * 2**15) < 1


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def bad_accesses_get_slverr_and_change_nothing(dut):
    master, _, _ = await start_all(dut)
    kappa, before = await kappa_when_ready(master), await master.read_dwords(0, 10)
    bad = [
        (P_NN, 2**31 - 1),
        (P_NN, 2**32 - 4294),
        (FLOOR, 2**24),
        (FLOOR_HIGH, 1),
        (ID, 0),
        (0x48, 2**31),
    ]
    assert set(await gather(*(write(master, *access) for access in bad))) == {AxiResp.SLVERR}
    assert (await master.write(FLOOR, b"\x01")).resp == AxiResp.SLVERR
    assert (await master.read(0x28, 4)).resp == AxiResp.SLVERR
    assert await master.read_dwords(0, 10) == before
    assert before[KAPPA // 4] == kappa


@cocotb.test(timeout_time=2, timeout_unit="ms")
async def a_write_never_splits_a_frame(dut):
    master, source, sink = await start_all(dut)
    old = await kappa_when_ready(master)
    for _ in range(12):
        await source.send(packet(FRAME))
    await ClockCycles(dut.aclk, 10)
    await write(master, P_NN, 2**31)
    thresholds = [await threshold_of_next(sink) for _ in range(12)]
    sigma, new = reference.detect(CONFIG, FRAME)[1], await master.read_dword(KAPPA)
    assert thresholds == [sigma * old >> 17] + [sigma * new >> 17] * 11

    await write(master, FLOOR, 2**23)
    await source.send(packet(FRAME))
    assert await threshold_of_next(sink) == 2**23


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def counters_count_frames_and_their_flags(dut):
    master, source, sink = await start_all(dut)
    loud = np.full(23, 3.9)
    assert reference.detect(CONFIG, loud)[4]
    frames = [FRAME, loud, FRAME[:5], loud, FRAME[:1], FRAME[:22]]
    for frame in frames:
        await source.send(packet(frame))
    for _ in frames:
        await sink.recv()
    assert await master.read_dwords(FRAMES, 3) == [6, 2, 3]
