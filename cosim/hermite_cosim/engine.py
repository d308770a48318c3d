"""The RTL as a way to compute: frames in, and what its ports carry out."""

import numpy as np

from hermite_hdl.cores import Words
from hermite_hdl.hardware import Hardware
from hermite_hdl.registers import DATA_BITS, Register
from hermite_model import ToolError
from hermite_model.casts import integers
from hermite_model.fixed import kappa_code
from hermite_model.formats import Reals

from .design import generated_design
from .scenarios import Scenarios
from .verify import Progress, play, quietly


def run_core(hardware: Hardware, frames: Reals, progress: Progress = quietly) -> tuple[Words, int]:
    """The words on the core's main output under Verilator, and the code of κ that it used."""
    fields, pieces = hardware.streams["output"], []
    read = {}
    with generated_design(hardware) as design:
        bursts = Scenarios(hardware.config, design.ports, seed=0).given(frames)
        for reference, recording in play(
            hardware, design, bursts, progress=lambda done: progress(done, len(frames))
        ):
            trace = recording.outputs.get("output")
            if recording.faults or not trace or len(trace.cycles) != reference.words_out["output"]:
                causes = "; ".join(recording.faults) or "it gave the wrong number of words"
                raise ToolError(f"the simulated core failed: {causes}")
            for access, reply in zip(reference.burst.accesses, recording.replies, strict=True):
                read[access.address] = reply.value or 0
            pieces.append({s: integers(v, fields[s].width) for s, v in trace.values.items()})
    words = {
        signal: np.concatenate([piece[signal] for piece in pieces]).reshape(frames.shape)
        for signal in pieces[0]
    }
    if not hardware.has_control:
        return words, kappa_code(hardware.config)
    return words, read[Register.KAPPA_HIGH.address] << DATA_BITS | read[Register.KAPPA.address]
