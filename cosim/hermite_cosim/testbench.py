"""The driver, the monitor and the scoreboard, for a cocotb test of your own.

Your test starts the clock and resets the design. ``ports`` is the path of a port map; without one,
the ports have the names of our own detector.
"""

from collections.abc import Coroutine, Mapping
from itertools import cycle
from pathlib import Path
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import First, Timer

from hermite_hdl.cores.hardware import Hardware
from hermite_model import Config, FixedModel, InputError
from hermite_model.datapath import DatapathSource
from hermite_model.frames import Frames
from hermite_model.own_model import ModelOptions

from .bench.driver import Driver
from .bench.link import CLOCK_PERIOD_NS
from .bench.monitor import Monitor
from .bench.pins import Pins
from .checking.outcome import Outcome
from .checking.reference import Predictor
from .checking.report import Report
from .checking.scoreboard import Scoreboard
from .design.port_file import read_port_map
from .design.ports import PortMap, standard_ports
from .design.sources import default_timeout
from .player.recording import Recording
from .player.steps import sample_steps
from .stimulus.batch import Batch
from .stimulus.traffic import pauses, stalls, with_junk
from .stimulus.values.frames import real_batch

__all__ = ["FrameDriver", "FrameMonitor", "FrameScoreboard", "Report"]

PortFile = Path | str | None

_STALLS = 4099


class FrameDriver:
    """Sends real frames, with an idle before the share ``idle`` of the words."""

    def __init__(
        self, dut: Any, config: Config, ports: PortFile = None, *, idle: float = 0, seed: int = 0
    ) -> None:
        self._config, self._idle, self._rng = config, idle, np.random.default_rng(seed)
        self._ports = _port_map(config, ports)
        self._pins = Pins(dut, self._ports, CLOCK_PERIOD_NS)
        self._driver = Driver(self._pins)

    async def send(self, frames: Any, *, timeout_ns: int | None = None) -> None:
        """Returns once the design has taken the last word. NaN is missing."""
        await self._pins.edge
        driver, batch = self._driver, _batch(self._config, frames)
        batch.idles = pauses(self._rng, self._idle, batch.idles.shape)
        driver.accepted.clear()
        limit_ns = timeout_ns or _default_timeout_ns(self._config)
        await _while_moving(
            self._send(with_junk(self._config, batch, self._rng)), driver.accepted, limit_ns
        )
        assert not driver.faults, driver.faults[0]
        frame, index = divmod(len(driver.accepted), self._config.length)
        if frame < len(batch):
            ready = self._pins.streams["input"]["ready"].wire
            raise AssertionError(f"{ready} never rose for sample {index} of frame {frame}")

    async def _send(self, batch: Batch) -> None:
        for _, flags, idle, sample in sample_steps(batch, self._ports).tolist():
            await self._driver.send(sample, flags & 1, flags >> 1 & 1, idle)


class FrameMonitor:
    """Records the output, stalls the share ``stall`` of its words, and checks the protocol."""

    def __init__(
        self, dut: Any, config: Config, ports: PortFile = None, *, stall: float = 0, seed: int = 0
    ) -> None:
        self._config = config
        self._pins = Pins(dut, _port_map(config, ports), CLOCK_PERIOD_NS)
        self._monitor = Monitor(self._pins)
        self._monitor.stall(cycle(stalls(np.random.default_rng(seed), stall, (_STALLS,)).tolist()))

    async def receive(self, frames: int, *, timeout_ns: int | None = None) -> Recording:
        """Waits for that many frames, and returns every word since the last call."""
        words = self._monitor.words(frames * self._config.length)
        # Longer than the driver's, so that a design that takes nothing is blamed for that.
        limit_ns = timeout_ns or 3 * _default_timeout_ns(self._config)
        await _while_moving(words, self._monitor.cycles, limit_ns)
        return Recording({"output": self._monitor.take()}, faults=list(self._monitor.faults))


class FrameScoreboard:
    """Judges what a :class:`FrameMonitor` received, as ``hermite verify`` does."""

    def __init__(
        self,
        config: Config,
        ports: PortFile = None,
        *,
        tolerance: Mapping[str, int] | None = None,
        datapath: DatapathSource = None,
        model: type[FixedModel] | str | None = None,
    ) -> None:
        hardware, fixed = Hardware(config), ModelOptions(datapath, model).fixed_model(config)
        self._config, self._predictor = config, Predictor(hardware, fixed)
        self._scoreboard = Scoreboard(hardware, _port_map(config, ports), tolerance, fixed)

    def check(self, frames: Any, received: Recording) -> Report:
        """Raises ``AssertionError`` unless all is right so far. Returns the report so far."""
        reference = self._predictor.reference(_batch(self._config, frames))
        self._scoreboard.judge(Outcome(reference, received))
        report = self._scoreboard.report()
        if not report.passed:
            raise AssertionError("\n".join(report.problems))
        return report


async def _while_moving(work: Coroutine[Any, Any, None], moves: list[int], limit_ns: int) -> None:
    """Gives the work up once ``moves`` has not grown for ``limit_ns`` ns."""
    task, seen = cocotb.start_soon(work), -1
    while not task.done() and len(moves) > seen:
        seen = len(moves)
        await First(task.complete, Timer(limit_ns, "ns"))
    task.cancel()


def _default_timeout_ns(config: Config) -> int:
    return default_timeout(Hardware(config)) * CLOCK_PERIOD_NS


def _port_map(config: Config, ports: PortFile) -> PortMap:
    return (
        read_port_map(Path(ports), Hardware(config)) if ports else standard_ports(Hardware(config))
    )


def _batch(config: Config, frames: Any) -> Batch:
    given = Frames.of(frames, config.length)
    if not len(given.values):
        raise InputError("there are no frames")
    return real_batch(config, "from the test", given)
