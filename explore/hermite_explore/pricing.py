"""What a configuration costs as the user's hardware, and whether it keeps up with their rate."""

import math
from dataclasses import dataclass, field

from hermite_hdl.cores.hardware import CoreOptions
from hermite_hdl.cost.families import family_named, price
from hermite_hdl.cost.resources import Resources
from hermite_hdl.estimation import estimated_resources
from hermite_model import Config, InputError
from hermite_model.arguments import real_number
from hermite_model.datapath import EXACT, Datapath
from hermite_model.fixedpoint.values import Node

from .space import FORMAT_KEYS


@dataclass(frozen=True)
class Pricing:
    """Estimates what configurations cost as one core on one family, at any required rate.

    Our estimate is not of a design with a ``datapath``, so the cost of that is its count of bits.

    Its ``repr`` is part of the key of a sweep's stored points.
    """

    core: CoreOptions
    family: str
    rate: float | None = None
    clock: float | None = None
    datapath: Datapath = field(default=EXACT, repr=False)

    def __post_init__(self) -> None:
        family_named(self.family)
        given = [real_number(hz) for hz in (self.rate, self.clock) if hz is not None]
        if len(given) == 1 or not all(0 < hz < math.inf for hz in given):
            raise InputError("`rate` and `clock` go together, and both must be above 0")
        if given and self.datapath:
            raise InputError("`rate` and `clock` time our own cores, which follow no `datapath`")

    @property
    def cycles_per_sample(self) -> float | None:
        """The clock cycles that each sample allows; None if no rate is required."""
        return self.clock / self.rate if self.clock and self.rate else None

    def resources(self, config: Config) -> Resources:
        """Estimate the resources of the core in this configuration."""
        return estimated_resources(self.core.hardware(config), self.family)

    def size(self, config: Config) -> float:
        """The estimate in LUT equivalents; with a datapath, the bits of its formats and nodes."""
        if not self.datapath:
            return price(self.resources(config), self.family)
        nodes = [node for node in self.datapath.nodes().values() if isinstance(node, Node)]
        formats = [getattr(config, key) for key in FORMAT_KEYS] + [node.format for node in nodes]
        return sum(fmt.width for fmt in formats)

    def cost(self, config: Config) -> float:
        """The size, or infinity if the core cannot keep up.

        In short frames, wide formats can make the threshold too slow.
        """
        if self.cycles_per_sample and self.cycles(config) > self.cycles_per_sample * config.length:
            return math.inf
        return self.size(config)

    def cycles(self, config: Config) -> int:
        """The cycles that the core takes for each frame in this configuration."""
        return int(self.core.hardware(config).component().cycles_per_frame)

    def lanes(self, base: Config) -> int | None:
        """The fewest lanes that keep up with the rate; None if no rate is required."""
        self.core.hardware(base)
        if self.cycles_per_sample is None:
            return None
        cycles_per_frame = self.cycles_per_sample * base.length
        groups = math.floor(min(cycles_per_frame / base.half_length, base.length))
        if groups < 2:
            needed = 2 * base.half_length / base.length
            raise InputError(
                f"no core keeps up: the clock must be at least {needed:.4g} times the rate"
            )
        return -(-base.length // groups)
