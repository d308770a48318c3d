"""What a design costs, whether it fits the user's part, and whether it keeps up with a rate."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hermite_hdl.cores.hardware import CORES, CoreOptions
from hermite_hdl.fpga.estimate import estimated_resources
from hermite_hdl.fpga.families import (
    Part,
    Resources,
    Shortage,
    family_named,
    family_of,
    price,
    shortages,
)
from hermite_hdl.front_end.queue import QUEUED_FRAMES
from hermite_model import Config, InputError, Pulses
from hermite_model.arguments import real_number
from hermite_model.datapath import EXACT, Datapath

from .design import DesignPoint

SPARE_LUTS = 0.15
"""The share of a part's LUTs that is left for the estimate's error."""
UNUSABLE = 1e9
"""What a design's rank gains if it does not fit, and gains twice if it is too slow."""


@dataclass(frozen=True)
class Price:
    """What a design costs, and what keeps it from being used."""

    design: DesignPoint
    cost: float
    shortages: tuple[Shortage, ...] = ()
    """The resources of which the user's part has too few."""
    too_slow: bool = False

    @property
    def rank(self) -> float:
        """The cost, raised so that every usable design comes first."""
        penalty = 0.0
        if self.shortages:
            penalty += UNUSABLE
        if self.too_slow:
            penalty += 2 * UNUSABLE
        return self.cost + penalty


@dataclass(frozen=True, kw_only=True)
class Pricing:
    """Estimates what designs cost as one core on one family, on any part and at any rate.

    Our estimate does not cover a design with a ``datapath``, whose cost is its count of bits.
    """

    core: CoreOptions
    family: str
    rate: float | None = None
    clock: float | None = None
    datapath: Datapath = EXACT
    part: Part | None = None
    hop: int | None = None
    """The samples from one frame's start to the next, if that is not the length."""
    pulse_period: float | None = None
    """With a trigger, the samples that each frame may take, so that no pulse is lost."""

    @classmethod
    def of(
        cls,
        *,
        core: CoreOptions,
        family: str | None,
        part: str | None,
        datapath: Datapath,
        rate: float | None = None,
        clock: float | None = None,
        hop: int | None = None,
    ) -> Self:
        """Check a caller's arguments. A part implies its family, which is otherwise ECP5."""
        if family:
            found = family_named(family)
        elif part is not None:
            found = family_of(part)
        else:
            found = family_named("ecp5")
        given = [real_number(hz) for hz in (rate, clock) if hz is not None]
        if len(given) == 1 or not all(0 < hz < math.inf for hz in given):
            raise InputError("`rate` and `clock` go together, and both must be above 0")
        if given and datapath:
            raise InputError("`rate` and `clock` time our own cores, which follow no `datapath`")
        if part is not None and datapath:
            raise InputError("`part` is to hold our own cores, which follow no `datapath`")
        return cls(
            core=core,
            family=found.name,
            rate=None if rate is None else real_number(rate),
            clock=None if clock is None else real_number(clock),
            datapath=datapath,
            part=None if part is None else found.part(part),
            hop=hop,
        )

    @property
    def part_name(self) -> str | None:
        """The name of the part to fit, if there is one."""
        return self.part.name if self.part else None

    @property
    def has_solver(self) -> bool:
        """Whether the core rebuilds the signal."""
        return "signal" in CORES[self.core.core].results

    def resources(self, config: Config) -> Resources:
        """Estimate the resources of the core in this configuration."""
        return estimated_resources(self.core.hardware(config), self.family)

    def price(self, design: DesignPoint) -> Price:
        """Price a design in LUT equivalents, or with a datapath in bits, whatever its speed."""
        if self.datapath:
            formats = design.formats(solver=self.has_solver)
            return Price(design, sum(fmt.width for fmt in formats.values()))
        resources = self.resources(design.config)
        short = shortages(resources, _less_spare_luts(self.part)) if self.part else ()
        return Price(design, price(resources, self.family), short)

    def cycles(self, config: Config) -> int:
        """The cycles that the core takes for each frame in this configuration."""
        hardware = self.core.hardware(config)
        return hardware.definition.cycles_per_frame(hardware.config)

    def cycles_allowed(self, length: int) -> float:
        """The cycles from the start of one frame to the start of the next."""
        if not self.clock or not self.rate:
            return math.inf
        return self.clock * self._samples_apart(length) / self.rate

    def _samples_apart(self, length: int) -> float:
        """The samples from the start of one frame to the start of the next."""
        return self.pulse_period or self.hop or length

    def keeps_up(self, config: Config) -> bool:
        """Whether the core is done with a frame by the time that the next one starts."""
        return not self.rate or self.cycles(config) <= self.cycles_allowed(config.length)

    def check_rate(self, length: int) -> None:
        """Raise ``InputError`` if the frames' samples come faster than one a cycle."""
        if self.cycles_allowed(length) < length:
            hop = f"with `hop={self.hop}` " if self.hop else ""
            raise InputError(
                f"no core keeps up: {hop}the clock must be at least "
                f"{length / self._samples_apart(length):.4g} times the rate"
            )
        if self.rate and self.clock and self.pulse_period and self.clock < self.rate:
            raise InputError("no core keeps up: the front end takes one sample in a cycle at most")


def pulse_period(pulses: Pulses) -> float:
    """The most samples that a core may take for each frame, if it is to lose none of these pulses.

    A frame has left the front end's queue once the core has finished it, and M more samples are in.
    """
    length = pulses.config.length
    if len(pulses) <= QUEUED_FRAMES:
        return length
    numbers = np.arange(len(pulses))

    def loses_a_pulse(period: int) -> bool:
        finished = (numbers + 1) * period + np.maximum.accumulate(pulses.time - numbers * period)
        return bool((finished[:-QUEUED_FRAMES] + length > pulses.time[QUEUED_FRAMES:]).any())

    return max(bisect_left(range(int(pulses.time[-1])), True, key=loses_a_pulse) - 1, 1)


def _less_spare_luts(part: Part) -> Part:
    """The part without the LUTs that are left for the estimate's error."""
    luts = round(part.capacity.luts * (1 - SPARE_LUTS))
    return replace(part, capacity=replace(part.capacity, luts=luts))
