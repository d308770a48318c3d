"""The winner of a search, put to the test as real hardware."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hermite_cosim.design.sources import generated_design
from hermite_cosim.runs import RunSettings, verify_design
from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.export.folder import export
from hermite_hdl.fpga.families import Resources, price
from hermite_hdl.fpga.synthesize import synthesize_hardware
from hermite_model import InputError

from .inputs import Input
from .pricing import Pricing

_FRAMES = 300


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
    given = np.concatenate([each.frames[: math.ceil(_FRAMES / len(inputs))] for each in inputs])
    family, part = pricing.family, pricing.part_name
    with generated_design(hardware) as design:
        reports = [
            verify_design(hardware, design, RunSettings(frames=sent, seed=seed))
            for sent in (None, given)
        ]
    problems = [problem for report in reports for problem in report.problems]
    verified, count = not problems, sum(report.frames for report in reports)
    if verified and folder:
        export(hardware, folder)
    try:
        result = synthesize_hardware(hardware, family, part=part)
    except InputError as error:
        return Confirmation(verified, count, [*problems, str(error)])
    cost = price(result.resources, family)
    return Confirmation(verified, count, problems, result.resources, cost, result.fmax_mhz)
