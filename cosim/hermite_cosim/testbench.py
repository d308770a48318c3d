"""The driver, the monitor and the scoreboard, for a cocotb test of your own.

Your test starts the clock and resets the design. ``ports`` is the path of a port map; without one,
the ports have the names of our own detector.
"""

from collections.abc import Coroutine, Mapping
from pathlib import Path
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import First, Timer

from hermite_hdl.cores.hardware import Hardware
from hermite_model import Config, InputError
from hermite_model.frames import Frames

from .bench.driver import Driver
from .bench.link import CLOCK_PERIOD_NS
from .bench.monitor import Monitor
from .bench.pins import Pins
from .checking.reference import Predictor
from .checking.report import Report
from .checking.scoreboard import Scoreboard
from .design.port_file import read_port_map
from .design.ports import PortMap, standard_ports
from .design.sources import default_timeout
from .stimulus.bursts import Burst, Recording
from .stimulus.frames import from_reals
from .stimulus.traffic import SMOOTH, Traffic, burst_of, stall_pattern

__all__ = ["FrameDriver", "FrameMonitor", "FrameScoreboard", "Report"]

PortFile = Path | str | None


class FrameDriver:
    """Sends real frames, with an idle before the share ``idle`` of the words."""

    def __init__(
        self, dut: Any, config: Config, ports: PortFile = None, *, idle: float = 0, seed: int = 0
    ) -> None:
        self._config, self._traffic, self._rng = (
            config,
            Traffic(idle=idle),
            np.random.default_rng(seed),
        )
        self._pins = Pins(dut, _port_map(config, ports), CLOCK_PERIOD_NS)
        self._driver = Driver(self._pins)

    async def send(self, frames: Any, *, timeout_ns: int | None = None) -> None:
        """Returns once the design has taken the last word. NaN is missing."""
        await self._pins.edge
        driver, burst = self._driver, _burst(self._config, frames, self._rng, self._traffic)
        driver.accepted.clear()
        limit_ns = timeout_ns or _default_timeout_ns(self._config)
        await _while_moving(driver.send(burst), driver.accepted, limit_ns)
        assert not driver.faults, driver.faults[0]
        frame, index = divmod(len(driver.accepted), self._config.length)
        if frame < len(burst.labels):
            ready = self._pins.streams["input"]["ready"].wire
            raise AssertionError(f"{ready} never rose for sample {index} of frame {frame}")


class FrameMonitor:
    """Records the output, stalls the share ``stall`` of its words, and checks the protocol."""

    def __init__(
        self, dut: Any, config: Config, ports: PortFile = None, *, stall: float = 0, seed: int = 0
    ) -> None:
        self._config = config
        self._pins = Pins(dut, _port_map(config, ports), CLOCK_PERIOD_NS)
        self._monitor = Monitor(self._pins)
        self._monitor.stall(stall_pattern(np.random.default_rng(seed), stall).tolist())

    async def receive(self, frames: int, *, timeout_ns: int | None = None) -> Recording:
        """Waits for that many frames, and returns every word since the last call."""
        words = self._monitor.words(frames * self._config.length)
        # Longer than the driver's, so that a design that takes nothing is blamed for that.
        limit_ns = timeout_ns or 3 * _default_timeout_ns(self._config)
        await _while_moving(words, self._monitor.trace.cycles, limit_ns)
        return Recording({"output": self._monitor.take()}, faults=list(self._monitor.faults))


class FrameScoreboard:
    """Judges what a :class:`FrameMonitor` received, as ``hermite verify`` does."""

    def __init__(
        self, config: Config, ports: PortFile = None, *, tolerance: Mapping[str, int] | None = None
    ) -> None:
        self._config, self._predictor = config, Predictor(Hardware(config))
        self._scoreboard = Scoreboard(Hardware(config), _port_map(config, ports), tolerance)

    def check(self, frames: Any, received: Recording) -> Report:
        """Raises ``AssertionError`` unless all is right so far. Returns the report so far."""
        burst = _burst(self._config, frames, np.random.default_rng(0), SMOOTH)
        self._scoreboard.judge(self._predictor.reference(burst), received)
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


def _burst(config: Config, frames: Any, rng: np.random.Generator, traffic: Traffic) -> Burst:
    batch = Frames.of(frames, config.length)
    if not len(batch.values):
        raise InputError("there are no frames")
    rows = np.where(batch.missing, np.nan, batch.real)
    return burst_of(
        config, [from_reals(config, "from the test", row) for row in rows], rng, traffic
    )
