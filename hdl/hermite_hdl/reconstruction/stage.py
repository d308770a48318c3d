"""One step of the reconstruction, as a block that takes a job and passes it on.

A job is the one word that stands for a frame: its count of orders, status and framing error.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from amaranth import Module, Signal

from hermite_model import Config
from hermite_model.golden.solver import Status
from hermite_model.methods import solver_of

from ..lib.streams import StreamBlock, transfers
from .support import code, job_layout


class Stage(StreamBlock):
    """The base of the reconstruction's steps, each of which works on one frame's job.

    A stage takes its job only as the next stage does, so one frame has all the stages to itself.
    """

    def __init__(self, config: Config, **members: Any) -> None:
        self._config = config
        self._solver = solver_of(config)
        super().__init__(job_layout(config), job_layout(config), **members)
        self._status = Signal.like(self.input.p.status, name="status")

    @contextmanager
    def _machine(self, m: Module, first: str, while_idle: list[Any]) -> Iterator[None]:
        """Open a state machine that runs from the state ``first`` to the state ``done``.

        The caller adds the states in between. ``while_idle`` has the assignments that prepare its
        registers for a job. A job that is not ok goes straight to ``done``.
        """
        m.d.comb += [self.output.p.eq(self.input.p), self.output.p.status.eq(self._status)]
        with m.FSM():
            with m.State("idle"):
                m.d.sync += [self._status.eq(self.input.p.status), *while_idle]
                with m.If(self.input.valid & (self.input.p.status == code(Status.OK))):
                    m.next = first
                with m.Elif(self.input.valid):
                    m.next = "done"
            yield
            with m.State("done"):
                m.d.comb += [self.output.valid.eq(1), self.input.ready.eq(self.output.ready)]
                with m.If(transfers(self.output)):
                    m.next = "idle"

    def _fail(self, status: Status) -> Any:
        """The assignment that gives the job this status."""
        return self._status.eq(code(status))
