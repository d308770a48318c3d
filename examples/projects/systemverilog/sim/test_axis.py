"""The design between cocotbext-axi's source and sink, judged by our scoreboard.

Run it with `python sim/test_axis.py`, after `pip install cocotbext-axi`.
"""

import sys
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotb_tools.runner import get_results
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

from hermite_cosim.testbench import FrameScoreboard, get_runner
from hermite_model import Config

PROJECT = Path(__file__).resolve().parents[1]


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def frames_with_gaps(dut):
    config, reset = Config.from_toml(PROJECT / "config.toml"), (dut.aclk, dut.aresetn, False)
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), *reset)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), *reset)
    sink.set_pause_generator(cycle([0, 1, 1, 0, 0]))
    scoreboard, rng = FrameScoreboard(config), np.random.default_rng(0)

    dut.aresetn.value = 0
    Clock(dut.aclk, 6.4, "ns").start(start_high=False)
    await ClockCycles(dut.aclk, 2)
    dut.aresetn.value = 1

    for _ in range(20):
        codes = rng.integers(-(2**15), 2**15, config.length, np.int16)
        missing = rng.random(config.length) < 0.25
        # TUSER is given for each byte.
        await source.send(AxiStreamFrame(codes.tobytes(), tuser=np.repeat(missing * 1, 2).tolist()))
        words = np.frombuffer((await sink.recv()).tdata, np.int32)
        report = scoreboard.check(codes, words, missing=missing, codes=True)
    cocotb.log.info("%d frames, SQNR %.1f dB", report.frames, report.accuracy.sqnr_db)


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        runner = get_runner("verilator")
        common = {"hdl_toplevel": "transform_axis", "build_dir": folder}
        runner.build(
            build_args=["-F", str(PROJECT / "files.f"), "--no-timing", "-Wno-fatal", "-Wno-lint"],
            parameters={"TABLE": f'"{PROJECT / "data/basis.mem"}"'},
            timescale=("1ns", "1ps"),
            **common,
        )
        quick = {"COCOTB_REWRITE_ASSERTION_FILES": "test_*.py"}
        results = runner.test(
            test_module=Path(__file__).stem, extra_env=quick, hdl_toplevel_lang="verilog", **common
        )
        tests, failures = get_results(results)
    # The runner returns normally when a test fails, and when none ran.
    sys.exit(failures or not tests)
