"""The winner of a search, put to the test as real hardware."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hermite_cosim.design.sources import generated_design
from hermite_cosim.runs import RunSettings, verify_design
from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.export.folder import export
from hermite_hdl.fpga.families import Resources, price
from hermite_hdl.fpga.synthesize import synthesize_hardware
from hermite_model import InputError, Pulses
from hermite_model.fixedpoint.formats import Reals

from .inputs import Input
from .pricing import Pricing

# About this many of the user's frames are simulated, in equal parts from each input.
_USER_FRAMES = 300


@dataclass(frozen=True)
class Confirmation:
    """What simulation and synthesis showed of a search's winning configuration."""

    verified: bool
    frames: int
    problems: list[str]
    measured: Resources | None = None
    cost: float | None = None
    fmax_mhz: float | None = None


def confirm(
    hardware: Hardware, inputs: Sequence[Input], pricing: Pricing, seed: int, folder: Path | None
) -> Confirmation:
    """Verify a winner on our corners and on the user's frames, write it out, and synthesize it."""
    per_input = math.ceil(_USER_FRAMES / len(inputs))
    own: list[Reals | Pulses] = [each.pulses[:per_input] for each in inputs if each.pulses]
    if not own:
        own = [np.concatenate([each.frames[:per_input] for each in inputs])]
    with generated_design(hardware) as design:
        reports = [
            verify_design(hardware, design, RunSettings(frames=frames, seed=seed))
            for frames in (None, *own)
        ]
    problems = [problem for report in reports for problem in report.problems]
    simulated = Confirmation(
        verified=not problems, frames=sum(report.frames for report in reports), problems=problems
    )
    if simulated.verified and folder:
        export(hardware, folder)

    try:
        synthesis = synthesize_hardware(hardware, pricing.family, part=pricing.part_name)
    except InputError as error:
        return replace(simulated, problems=[*problems, str(error)])
    return replace(
        simulated,
        measured=synthesis.resources,
        cost=price(synthesis.resources, pricing.family),
        fmax_mhz=synthesis.fmax_mhz,
    )
