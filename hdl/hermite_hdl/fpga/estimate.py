"""A core's resources, estimated in a few milliseconds with no synthesis.

Each block counts its own logic, in a ``count_logic`` beside its ``elaborate``. This module holds
the fitted weights that turn those counts into LUTs.
"""

from typing import Any

from hermite_model.config.settings import ConfigSource

from ..cores.hardware import CoreJob, Hardware
from .families import Resources, family_named
from .tally import Tally

TERMS = ("adder_bits", "gate_bits", "choice_bits")
"""The counts of a ``Tally`` that become LUTs."""

LUTS_PER_BIT = {
    "ecp5": (1.41, 0.63, 1.37),
    "ice40": (0.5, 1.14, 0.89),
    "xilinx": (0.74, 0.64, 0.41),
}
"""For each family, the weight of each of ``TERMS``, from ``benchmarks/cost_model.py --fit``."""


def estimate(config: ConfigSource = None, family: str = "ecp5", **options: Any) -> Resources:
    """Estimate what a core takes of an FPGA of that family.

    ``options`` are ``core``, the other choices of :func:`generate`, and configuration keys.
    """
    return estimated_resources(CoreJob.of(config=config, **options).hardware(), family)


def estimated_resources(hardware: Hardware, family: str) -> Resources:
    """Estimate what Yosys would count in this module."""
    counts = tally_of(hardware, family)
    weighted = zip(TERMS, LUTS_PER_BIT[family], strict=True)
    luts = counts.ram_luts + sum(weight * getattr(counts, term) for term, weight in weighted)
    return Resources(
        luts=round(luts),
        flip_flops=counts.registers,
        multipliers=counts.multipliers,
        block_rams=counts.block_rams,
    )


def tally_of(hardware: Hardware, family: str) -> Tally:
    """Count the module's logic, in the terms that the estimate weighs."""
    counts = Tally(family_named(family))
    hardware.count_logic(counts)
    return counts
