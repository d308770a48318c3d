"""What a core takes of an FPGA, estimated from its widths with no synthesis."""

from ..cores.hardware import Hardware
from .cores import CORE_COSTS
from .families import FAMILIES, family_named
from .resources import Resources
from .tally import Tally
from .weights import LUTS_PER_BIT, TERMS

__all__ = ["FAMILIES", "Resources", "estimate", "price"]


def estimate(hardware: Hardware, family: str) -> Resources:
    """What Yosys would count."""
    counts = tally_of(hardware, family)
    weighted = zip(TERMS, LUTS_PER_BIT[family], strict=True)
    luts = counts.ram_luts + sum(weight * getattr(counts, term) for term, weight in weighted)
    return Resources(round(luts), counts.registers, counts.multipliers, counts.block_rams)


def price(resources: Resources, family: str) -> float:
    """In LUT equivalents: a block is worth as many LUTs as the default part has for each."""
    has = family_named(family).part().capacity
    blocks = resources.multipliers / has.multipliers + resources.block_rams / has.block_rams
    return resources.luts + has.luts * blocks


def tally_of(hardware: Hardware, family: str) -> Tally:
    counts = Tally(family_named(family))
    CORE_COSTS[hardware.core](counts, hardware.config)
    return counts
