"""The driver, the monitor and the scoreboard, for a cocotb test of your own.

Your test starts the clock and resets the design. ``ports`` is the path of a port map; without one,
the ports have the names of our own detector.
"""

import os
from collections.abc import Coroutine, Mapping, Sized
from contextlib import suppress
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import First, Lock, Timer

from hermite_hdl.cores.hardware import Hardware
from hermite_model import Config, FixedModel, InputError
from hermite_model.datapath import DatapathSource
from hermite_model.own_model import ModelOptions

from .checking.outcome import Outcome
from .checking.predictor import Predictor
from .checking.report import Report
from .checking.scoreboard import Scoreboard
from .design.port_file import read_port_map
from .design.ports import HANDSHAKE, PortMap, Wire, standard_ports
from .design.sidebands import find_sidebands
from .design.sources import default_timeout
from .players.driver import Driver
from .players.given import given_batch, given_recording
from .players.monitors import monitor_for
from .players.pins import Pins, sideband_widths
from .players.recording import PortRecording
from .players.steps import sample_steps
from .simulators import SIMULATORS
from .stimulus.batch import Batch
from .stimulus.traffic import pauses, stalls, with_junk

__all__ = ["FrameDriver", "FrameMonitor", "FrameScoreboard", "Report", "get_runner"]

PortFile = Path | str | None

_STALL_PATTERN = 4099
"""The monitor repeats its stalls after this many words. The count is a prime."""


class _Watcher:
    """What the driver and the monitor share: the design's pins, and a timeout."""

    def __init__(self, dut: Any, config: Config, ports: PortFile) -> None:
        self._config = config
        self._ports = _port_map(config, ports, driven=True)
        if self._ports.addressing:
            raise InputError("these parts drive streams, and not a design with start and done")
        widths = sideband_widths(dut, self._ports.streams["output"]["valid"].pieces[0].path)
        sidebands = find_sidebands(Hardware(config), self._ports, widths)
        self._pins = Pins(dut, replace(self._ports, sidebands=sidebands))
        self._measured = cocotb.start_soon(self._pins.measure_period())

    async def _while_moving(
        self,
        work: Coroutine[Any, Any, object],
        *,
        moves: Sized,
        limit_ns: float | None,
        times: int = 1,
    ) -> None:
        """Do the work, but give up once ``moves`` has not grown for ``limit_ns``.

        With no limit, it waits for ``times`` the default timeout.
        """
        task = cocotb.start_soon(work)
        seen = -1
        try:
            await First(task.complete, self._measured.complete)
            steps = times * default_timeout(Hardware(self._config)) * (self._pins.period or 1)
            while not task.done() and len(moves) != seen:
                seen = len(moves)
                limit = Timer(limit_ns, "ns", round_mode="ceil") if limit_ns else Timer(steps)
                await First(task.complete, limit)
        finally:
            task.cancel()

    async def _wait_for_reset(self, *, asserted: bool) -> None:
        """Wait until the reset is asserted, or until it is released."""
        assert self._pins.reset
        while (self._pins.reset.read() == 1) != asserted:
            await self._pins.reset.change


class FrameDriver(_Watcher):
    """Sends frames, with an idle before the share ``idle`` of the words."""

    def __init__(
        self, dut: Any, config: Config, ports: PortFile = None, *, idle: float = 0, seed: int = 0
    ) -> None:
        super().__init__(dut, config, ports)
        self._idle = idle
        self._rng = np.random.default_rng(seed)
        self._turn = Lock()
        self._driver = Driver(self._pins)
        self._was_reset = False
        for piece, value in self._ports.ties.items():
            self._pins.pin("", Wire((piece,))).drive(value)

    async def send(
        self,
        frames: Any,
        *,
        missing: Any = None,
        codes: bool | None = None,
        timeout_ns: int | None = None,
    ) -> None:
        """Send frames, until the design has taken the last word or a reset drops the rest.

        The frames are real values in which NaN is missing, or with ``codes`` integer codes. One
        that is shorter than M ends early.
        """
        driver = self._driver
        batch = given_batch(self._config, frames, missing=missing, codes=codes)
        if (batch.sizes < self._config.length).any() and "last" not in self._pins.streams["input"]:
            raise InputError("a frame can end early only if the port map has an input last")
        batch.idles = pauses(self._rng, self._idle, batch.idles.shape)
        async with self._turn:
            driver.accepted.clear()
            self._was_reset = False
            await self._while_moving(
                self._send_until_reset(batch), moves=driver.accepted, limit_ns=timeout_ns
            )
            assert not driver.faults, driver.faults[0]
            if not self._was_reset and len(driver.accepted) < batch.sizes.sum():
                frame, index = np.argwhere(batch.sent)[len(driver.accepted)]
                ready = self._ports.streams["input"].get("ready", "the end of the reset")
                raise AssertionError(f"{ready} never rose for sample {index} of frame {frame}")

    async def _send_until_reset(self, batch: Batch) -> None:
        """Send a batch up to any reset. One before the first word is taken only delays it."""
        if not self._pins.reset:
            await self._send(batch)
            return
        while not self._driver.accepted:
            await self._wait_for_reset(asserted=False)
            sending = cocotb.start_soon(self._send(batch))
            reset = cocotb.start_soon(self._wait_for_reset(asserted=True))
            try:
                await First(sending.complete, reset.complete)
                self._was_reset = not sending.done() and bool(self._driver.accepted)
            finally:
                sending.cancel()
                reset.cancel()

    async def _send(self, batch: Batch) -> None:
        steps = sample_steps(with_junk(self._config, batch, self._rng), self._ports)
        await self._pins.edge
        try:
            for _, flags, idle, sample in steps.tolist():
                await self._driver.send(sample, flags=flags, idle=idle)
        finally:
            self._pins.streams["input"]["valid"].drive(0)


class FrameMonitor(_Watcher):
    """Records the output, stalls the share ``stall`` of its words, and checks the protocol."""

    def __init__(
        self, dut: Any, config: Config, ports: PortFile = None, *, stall: float = 0, seed: int = 0
    ) -> None:
        super().__init__(dut, config, ports)
        self._monitor = monitor_for(self._pins)
        self._frame_words = config.order_count
        pattern = stalls(np.random.default_rng(seed), stall, (_STALL_PATTERN,))
        self._monitor.stall(cycle(pattern.tolist()))
        if self._pins.reset:
            cocotb.start_soon(self._drop_at_resets())

    @property
    def waiting(self) -> int:
        """The count of words that have come, and that :meth:`receive` has not yet returned."""
        return len(self._monitor)

    async def receive(self, frames: int, *, timeout_ns: int | None = None) -> PortRecording:
        """Waits for that many frames, and returns their words. Later ones are kept."""
        monitor = self._monitor
        count = frames * self._frame_words
        # It waits longer than the driver, so that a design that takes nothing is blamed for that.
        await self._while_moving(monitor.words(count), moves=monitor, limit_ns=timeout_ns, times=3)
        return PortRecording({"output": monitor.take(count or None)}, faults=list(monitor.faults))

    async def _drop_at_resets(self) -> None:
        """At each reset, forget the words of the frame that it cuts short."""
        await self._wait_for_reset(asserted=True)
        if len(self._monitor) < self._frame_words:
            self._monitor.faults.clear()  # until its first reset, a design may show anything
        while True:
            self._monitor.drop(len(self._monitor) % self._frame_words)
            await self._wait_for_reset(asserted=False)
            await self._wait_for_reset(asserted=True)


class FrameScoreboard:
    """Judges the words that a design gave, as ``hermite verify`` does."""

    def __init__(
        self,
        config: Config,
        ports: PortFile = None,
        *,
        tolerance: Mapping[str, int] | None = None,
        datapath: DatapathSource = None,
        model: type[FixedModel] | str | None = None,
    ) -> None:
        self._hardware = Hardware(config)
        self._ports = _port_map(config, ports, driven=False)
        self._model = ModelOptions(datapath=datapath, model=model).fixed_model(config)
        self._tolerance = tolerance
        self._predictor = Predictor(self._hardware, self._model)
        self._scoreboard = Scoreboard(self._hardware, self._ports, tolerance, self._model)
        self._signals: set[str] | None = None

    def check(
        self, frames: Any, received: Any, *, missing: Any = None, codes: bool | None = None
    ) -> Report:
        """Raises ``AssertionError`` unless all is right so far. Returns the report so far.

        ``frames`` are as they were sent. ``received`` is what a :class:`FrameMonitor` returned, or
        the words of a monitor of your own: a dictionary for each word, a dictionary of arrays, or
        an array of the coefficients' codes.
        """
        __tracebackhide__ = True
        batch = given_batch(self._hardware.config, frames, missing=missing, codes=codes)
        recording = given_recording(received, self._hardware, self._ports)
        self._compare_only(set(recording.outputs["output"].values))
        self._scoreboard.judge(Outcome(self._predictor.reference(batch), recording))
        report = self._scoreboard.report()
        if not report.passed:
            raise AssertionError("\n".join(report.problems))
        return report

    def _compare_only(self, signals: set[str]) -> None:
        """Judge only the signals that the test's monitor records, as its first words show them."""
        if self._signals is None:
            known = standard_ports(self._hardware).streams["output"] | self._ports.streams["output"]
            wires = {name: w for name, w in known.items() if name in (*signals, *HANDSHAKE)}
            # The test drives the input itself, so only the output needs to be enough.
            outputs_only = replace(self._ports, streams={"input": {}, "output": wires})
            outputs_only.check_enough(self._hardware)
            streams = {"input": self._ports.streams["input"], "output": wires}
            ports = replace(self._ports, streams=streams)
            self._scoreboard = Scoreboard(self._hardware, ports, self._tolerance, self._model)
            self._signals = signals
        elif signals != self._signals:
            raise InputError(
                f"the words must keep their signals: {', '.join(sorted(self._signals))}"
            )


def _port_map(config: Config, ports: PortFile, *, driven: bool) -> PortMap:
    hardware = Hardware(config)
    if hardware.has_front_end:
        raise InputError(
            "these parts send frames, and a core with `trigger` takes a stream: compare it with "
            "find_pulses, or use `hermite verify`"
        )
    if ports:
        return read_port_map(Path(ports), hardware, driven=driven)
    return standard_ports(hardware)


def get_runner(simulator: str) -> Any:
    """As cocotb's ``get_runner``, but it finds a simulator where ``hermite verify`` does.

    cocotb looks only on PATH, so for one of ours this changes the process's environment.
    """
    from cocotb_tools import runner

    if simulator in SIMULATORS:
        prefix = SIMULATORS[simulator].tool.find().prefix
        if prefix:
            _put_on_path(prefix)
    flags = os.environ.get("MAKEFLAGS", "")
    if simulator == "verilator" and "PYTHON3=" not in flags:
        # The runner exports this Python's module path, which would break another version.
        os.environ["MAKEFLAGS"] = f"{flags} PYTHON3=python3\\ -E".strip()
    return runner.get_runner(simulator)


def _put_on_path(prefix: Path) -> None:
    """Let this process find the simulator that ``hermite setup`` installed in a folder."""
    # The simulator must come before an older one, and its Python after the user's.
    first = prefix / "first-on-path"
    first.mkdir(exist_ok=True)
    for pattern in ("verilator*", "iverilog", "vvp"):
        for tool in prefix.glob(f"bin/{pattern}"):
            with suppress(FileExistsError):
                (first / tool.name).symlink_to(tool)
    folders = [str(first), *os.environ.get("PATH", os.defpath).split(os.pathsep)]
    os.environ["PATH"] = os.pathsep.join(dict.fromkeys([*folders, str(prefix / "bin")]))
    os.environ.pop("VERILATOR_ROOT", None)
