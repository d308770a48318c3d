"""What a core costs, without synthesis."""

from dataclasses import dataclass

from .hardware import Hardware

FAMILIES = {"ecp5": (43848, 72, 108), "ice40": (5280, 8, 30), "xilinx": (20800, 90, 100)}


@dataclass(frozen=True)
class Resources:
    luts: int
    flip_flops: int
    multipliers: int
    block_rams: int


def estimate(hardware: Hardware, family: str) -> Resources:
    config, limb = hardware.config, 16 if family == "ice40" else 18
    sample, basis, coefficient = config.sample.width, config.basis.width, config.coefficient.width
    luts = 2 * config.lanes * (sample + basis) + 50 * coefficient + 6 * config.sigma.width
    lane = -(-(sample + 1) // limb) * -(-basis // limb)
    words = -(-config.length // config.lanes) * config.half_length
    rams = config.lanes * -(-words * basis // 18432) + 3
    return Resources(luts, luts, config.lanes * lane + (1 if coefficient < 19 else 3), rams)


def price(resources: Resources, family: str) -> float:
    luts, multipliers, rams = FAMILIES[family]
    return resources.luts + luts * (
        resources.multipliers / multipliers + resources.block_rams / rams
    )
