"""The prover in a process of its own, so that it runs beside the simulation."""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from hermite_hdl.toolchain.folders import scratch_folder
from hermite_hdl.toolchain.processes import running
from hermite_hdl.toolchain.tools import YOSYS
from hermite_model import FixedModel

from ..design.sources import Design
from ..players.wiring import Wiring
from .circuits.netlist import top_text
from .findings import Findings, Task

PROVING_YOSYS = replace(YOSYS, oldest="0.69", packages=("yosys>=0.69",))
"""A Yosys that has ``read_slang``."""


class ProofRun:
    """A proof that is under way."""

    def __init__(self, process: subprocess.Popen[bytes], folder: Path) -> None:
        self._process = process
        self._folder = folder

    def findings(self) -> Findings:
        """Wait for its end."""
        if self._process.wait() == 0:
            return pickle.loads((self._folder / "findings").read_bytes())
        last_words = (self._folder / "log").read_text(errors="replace").strip().splitlines()[-1:]
        return Findings(reason=f"the prover broke down ({''.join(last_words) or 'it was killed'})")


def task_of(
    wiring: Wiring, design: Design, model: FixedModel, *, macro: str, effort: int, scratch: Path
) -> Task:
    """The task of proving a design, whose simulator defines ``macro``."""
    return Task(
        config=model.config,
        datapath=model.datapath,
        ports=design.ports,
        timeout_cycles=design.timeout_cycles,
        sources=design.sources,
        top=top_text(wiring),
        simulator_macro=macro if design.connections and not design.sources.converted else None,
        effort=effort,
        yosys=PROVING_YOSYS.find(),
        scratch=scratch,
    )


@contextmanager
def proving(
    wiring: Wiring, design: Design, model: FixedModel, *, macro: str, effort: int
) -> Iterator[ProofRun]:
    """Start a proof. It is stopped as the block ends, whether or not it is done."""
    with scratch_folder() as folder, (folder / "log").open("wb") as log:
        task = task_of(wiring, design, model, macro=macro, effort=effort, scratch=folder)
        (folder / "task").write_bytes(pickle.dumps(task))
        files = [str(folder / "task"), str(folder / "findings")]
        command = [sys.executable, "-P", "-m", "hermite_cosim.proof", *files]
        environment = task.yosys.environment() | {
            "OPENBLAS_NUM_THREADS": "1",
            "PYTHONPATH": os.pathsep.join(filter(os.path.isabs, sys.path)),
        }
        options = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log, "env": environment}
        with running(command, **options) as process:
            yield ProofRun(process, folder)
