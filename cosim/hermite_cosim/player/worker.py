"""The soak's simulator: one build, and a process of it for each processor."""

import socket
import subprocess
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np

from hermite_model import InputError

from ..checking.reference import Predictor, Reference
from ..design.sources import Design
from ..simulators import simulation
from ..simulators.simulation import Build, Simulation
from ..simulators.verilator import RANDOM_START, VERILATOR, executable
from ..simulators.workspace import mirror
from ..stimulus.bursts import Burst, Counts, Recording
from .lists import FromPlayer, ToPlayer, answer_lists, job_of, recording_of
from .template import indented, render
from .verilog import player
from .wiring import Wiring

_MODULE = "hermite_soak_player"


def build_player(wiring: Wiring, design: Design, scratch: Path) -> Build:
    sources, program = design.sources, VERILATOR.tool.find()
    if sources.vhdl:
        raise InputError("a soak runs under Verilator, which cannot simulate VHDL")
    lists = indented((f"localparam {m.name} = {m.value};" for m in (*ToPlayer, *FromPlayer)), 1)
    top, main = scratch / "soak.sv", scratch / "soak.cpp"
    text = render(
        top.name, module=_MODULE, lists=lists, player=player(wiring, design.timeout_cycles)
    )
    top.write_text(text, encoding="utf-8")
    main.write_text(render(main.name))
    wrapped = replace(sources, files=(*sources.files, top), top=_MODULE, parameters={})
    model = executable(program, wrapped, scratch, [], [main])
    return Build(
        [str(model)], program.environment(), mirror(sources, scratch), scratch / "soak.log"
    )


class Worker:
    """One simulator, whose design keeps its state from each burst to the next."""

    def __init__(
        self, wiring: Wiring, build: Build, link: Connection, stream: socket.socket
    ) -> None:
        self._wiring, self._link, self._stream = wiring, link, stream
        self._predictor = Predictor(wiring.hardware)
        self._simulation = Simulation(build, link)
        self.check_tables = self._simulation.check_tables
        # A thread waits on the simulator, so that the next burst follows at once.
        self.thread = ThreadPoolExecutor(1)

    def submit(self, burst: Burst, *, final: bool) -> tuple[Reference, Future[Recording]]:
        reference = self._predictor.reference(burst)
        job = job_of(self._wiring, reference, final=final)
        return reference, self.thread.submit(self._play, job)

    def _play(self, job: list[Counts]) -> Recording:
        try:
            self._stream.sendall(np.concatenate([[len(job), *map(len, job)], *job]).data)
            while self._link.poll(simulation.SILENCE_SECONDS):
                if count := int(self._receive(1)[0]):
                    ends = np.cumsum(self._receive(count))
                    answer = np.split(self._receive(int(ends[-1])), ends[:-1])
                    return recording_of(self._wiring, job, answer)
        except (EOFError, OSError):
            return self._simulation.ended_early()
        return self._simulation.stood_still()

    def _receive(self, count: int) -> Counts:
        numbers = np.empty(count, np.int64)
        space = numbers.view(np.uint8).data
        while space:
            if not (size := self._stream.recv_into(space, 0, socket.MSG_WAITALL)):
                raise EOFError
            space = space[size:]
        return numbers


@contextmanager
def started(wiring: Wiring, build: Build, number: int) -> Iterator[Worker]:
    build = replace(build, log=build.log.with_stem(f"soak{number}"))
    ours, theirs = Pipe()
    with ours, socket.fromfd(ours.fileno(), socket.AF_UNIX, socket.SOCK_STREAM) as stream:
        worker = Worker(wiring, build, ours, stream)
        with theirs, build.log.open("wb") as log:
            process = subprocess.Popen(
                [*build.command, str(theirs.fileno()), str(answer_lists(wiring)), *RANDOM_START],
                cwd=build.folder,
                env=build.environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                pass_fds=[theirs.fileno()],
            )
        try:
            yield worker
        finally:
            process.kill()
            process.wait()
            worker.thread.shutdown(cancel_futures=True)
        worker.check_tables()
