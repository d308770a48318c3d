"""The RTL as a way to compute: frames in, and what its ports carry out."""

import numpy as np

from hermite_hdl.control.registers import DATA_BITS, Register
from hermite_hdl.cores.core import Words
from hermite_hdl.cores.hardware import Hardware
from hermite_model import ToolError
from hermite_model.fixed.kappa import kappa_code
from hermite_model.fixedpoint.formats import Reals
from hermite_model.fixedpoint.integers import integers
from hermite_model.results import Progress, no_progress

from .checking.protocol import protocol_failures
from .design.sources import generated_design
from .runs import Bench
from .stimulus.plan import StimulusPlan


def run_core(
    hardware: Hardware, frames: Reals, progress: Progress = no_progress
) -> tuple[dict[str, Words], int]:
    """Under Verilator: each output's words, one after the other, and the code of κ that it used."""
    pieces: dict[str, list[Words]] = {name: [] for name in hardware.definition.outputs}
    read = {}
    with generated_design(hardware) as design, Bench.of(hardware, design) as bench:
        batches, done = StimulusPlan(hardware, design.ports, seed=0).given(frames), 0
        for outcome in bench.play(batches):
            if failures := protocol_failures(design.ports, outcome, done + np.arange(len(frames))):
                raise ToolError(f"the simulated core failed: {'; '.join(failures)}")
            for number, reply in outcome.recording.replies.items():
                read[outcome.reference.accesses[number][1].address] = reply.value
            for name, trace in outcome.recording.outputs.items():
                fields = hardware.streams[name]
                pieces[name].append(
                    {s: integers(v, fields[s].width) for s, v in trace.values.items()}
                )
            progress(done := done + len(outcome.batch), len(frames))
    words = {
        name: {signal: np.concatenate([piece[signal] for piece in each]) for signal in each[0]}
        for name, each in pieces.items()
    }
    if Register.KAPPA.address not in read:
        return words, kappa_code(hardware.config)
    return words, read[Register.KAPPA_HIGH.address] << DATA_BITS | read[Register.KAPPA.address]
