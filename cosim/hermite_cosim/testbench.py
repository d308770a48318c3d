"""The driver, the monitor and the scoreboard, for a cocotb test of your own.

Your test starts the clock and resets the design. ``ports`` is the path of a port map; without one,
the ports have the names of our own detector.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import First, Timer

from hermite_hdl.hardware import Hardware
from hermite_model import Config, InputError
from hermite_model.frames import Frames

from .bench.driver import Driver
from .bench.monitor import Monitor
from .bench.pins import Pins
from .bursts import SMOOTH, Traffic, burst_of, stall_pattern
from .frames import from_reals
from .link import CLOCK_PERIOD_NS
from .port_file import read_port_map
from .ports import PortMap, standard_ports
from .reference import Referee
from .report import Report
from .scoreboard import Scoreboard
from .stimulus import Burst, Recording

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

    async def send(self, frames: Any) -> None:
        """Returns once the design has taken the last word. NaN is missing."""
        await self._pins.edge
        await self._driver.send(_burst(self._config, frames, self._rng, self._traffic))
        assert not self._driver.faults, self._driver.faults[0]


class FrameMonitor:
    """Records the output, stalls the share ``stall`` of its words, and checks the protocol."""

    def __init__(
        self, dut: Any, config: Config, ports: PortFile = None, *, stall: float = 0, seed: int = 0
    ) -> None:
        self._length = config.length
        self._pins = Pins(dut, _port_map(config, ports), CLOCK_PERIOD_NS)
        self._monitor = Monitor(self._pins)
        self._monitor.stall(stall_pattern(np.random.default_rng(seed), stall).tolist())

    async def receive(self, frames: int, *, timeout_ns: int = 10_000_000) -> Recording:
        """Waits for that many frames, and returns every word since the last call."""
        words = cocotb.start_soon(self._monitor.words(frames * self._length))
        await First(words.complete, Timer(timeout_ns, "ns"))
        words.cancel()
        return Recording({"output": self._monitor.take()}, faults=list(self._monitor.faults))


class FrameScoreboard:
    """Judges what a :class:`FrameMonitor` received, as ``hermite verify`` does."""

    def __init__(
        self, config: Config, ports: PortFile = None, *, tolerance: Mapping[str, int] | None = None
    ) -> None:
        self._config, self._referee = config, Referee(Hardware(config))
        self._scoreboard = Scoreboard(Hardware(config), _port_map(config, ports), tolerance)

    def check(self, frames: Any, received: Recording) -> Report:
        """Raises ``AssertionError`` unless all is right so far. Returns the report so far."""
        burst = _burst(self._config, frames, np.random.default_rng(0), SMOOTH)
        self._scoreboard.judge(self._referee.reference(burst), received)
        report = self._scoreboard.report()
        if not report.passed:
            raise AssertionError("\n".join(report.problems))
        return report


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
