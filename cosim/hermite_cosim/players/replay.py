"""The cocotb test: has each job played as it becomes ready, and says when it is done."""

import ctypes
import gc
import os
import signal
from collections.abc import Iterator
from multiprocessing.connection import Connection
from typing import Any

import cocotb

from .link import (
    LINK_VARIABLE,
    POWERED_UP,
    STARTED,
    Broken,
    Done,
    Setup,
    Stepping,
)


def _log(line: str | None = None) -> None:
    """Flush what the simulator has printed so far, and add a line of our own."""
    ctypes.CDLL(None).fflush(None)
    if line:
        print(f"\n{line}", flush=True)


_log(STARTED)
# What is loaded by now is no garbage, and searching it would take a tenth of a short run.
gc.freeze()


class _Parent:
    """The process that sends the jobs."""

    def __init__(self) -> None:
        self._link = Connection(int(os.environ[LINK_VARIABLE]))
        self.setup: Setup = self._link.recv()
        self.tick()

    def jobs(self) -> Iterator[int]:
        return iter(self._link.recv, None)

    def tick(self) -> None:
        """Note that simulated time has moved."""
        # Left to run out, this timer ends the process. It counts only the time spent computing,
        # so a run that is paused or starved is not taken for a stuck design.
        signal.setitimer(signal.ITIMER_PROF, self.setup.stuck_seconds)

    def powered_up(self) -> None:
        _log(POWERED_UP)
        # Icarus would take these for a $finish, which is the design's doing.
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)

    def tell(self, news: Done | Broken) -> None:
        _log()
        self._link.send(news)


@cocotb.test()
async def replay(dut: Any) -> None:
    """Play every job, until there are no more or one ends in a fault."""
    parent = _Parent()
    try:
        if stepping := parent.setup.stepping:
            await _step(dut, parent, stepping)
        else:
            await _relay(dut, parent)
    except Exception as error:
        parent.tell(Broken(f"{type(error).__name__}: {error}"))


async def _relay(top: Any, parent: _Parent) -> None:
    """Let the Verilog player do each job. Time stands still here while it has none.

    Bit 0 of its ``attention`` toggles at the end of the first reset, and then as time passes. Bit 1
    toggles when a job is done, and bit 2 is high once the player has stopped at a fault.
    """
    for number in parent.jobs():
        if number == 0:
            while not int(top.attention.value.resolve("zeros")):
                await top.attention.value_change
            parent.powered_up()
        while (int(top.attention.value) >> 1) & 1 == number % 2:
            parent.tick()
            await top.attention.value_change
        parent.tell(Done())
        if int(top.attention.value) >> 2:
            return


async def _step(dut: Any, parent: _Parent, stepping: Stepping) -> None:
    """Play each job from Python, cycle by cycle."""
    # These need NumPy, which a simulator that runs the Verilog player is spared.
    from .lists import read_job
    from .stepper import Stepper

    stepper = Stepper(dut, stepping, parent.tick)
    await stepper.power_up()
    parent.powered_up()
    for number in parent.jobs():
        recording = await stepper.play(read_job(parent.setup.jobs, number, stepping))
        parent.tell(Done(recording))
        if stepper.has_stopped:
            return
