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

from .design.sources import generated_design
from .runs import play
from .stimulus.scenarios import Scenarios


def run_core(
    hardware: Hardware, frames: Reals, progress: Progress = no_progress
) -> tuple[dict[str, Words], int]:
    """Under Verilator: each output's words, one after the other, and the code of κ that it used."""
    pieces: dict[str, list[Words]] = {name: [] for name in hardware.definition.outputs}
    read = {}
    with generated_design(hardware) as design:
        bursts = Scenarios(hardware, design.ports, seed=0).given(frames)
        for reference, recording in play(
            hardware, design, bursts, progress=lambda done: progress(done, len(frames))
        ):
            counts = {name: len(trace.cycles) for name, trace in recording.outputs.items()}
            if recording.faults or counts != reference.words_out:
                causes = "; ".join(recording.faults) or "it gave the wrong number of words"
                raise ToolError(f"the simulated core failed: {causes}")
            for access, reply in zip(reference.burst.accesses, recording.replies, strict=True):
                read[access.address] = reply.value or 0
            for name, trace in recording.outputs.items():
                pieces[name].append(
                    {s: integers(v, trace.widths[s]) for s, v in trace.values.items()}
                )
    words = {
        name: {signal: np.concatenate([piece[signal] for piece in each]) for signal in each[0]}
        for name, each in pieces.items()
    }
    if not hardware.has_control:
        return words, kappa_code(hardware.config)
    return words, read[Register.KAPPA_HIGH.address] << DATA_BITS | read[Register.KAPPA.address]
