"""The winner of a search, and all that is measured of it."""

from dataclasses import dataclass, replace
from functools import cached_property

from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.fpga.families import TITLES

from ..design import DesignPoint
from ..lanes import LaneSearch
from ..pricing import SPARE_LUTS, Price, Pricing
from ..search.explorer import Candidate, Explorer, Targets
from ..search.strategy import search
from ..workload import ModelRun, Workload
from .accuracy import InputAccuracy, Validation, accuracy_by_input, validate
from .limits import Limit, limit_of
from .nodes import NodeUse, node_uses
from .tradeoffs import Curves, around, pareto_front, sensitivity


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Winner:
    """The cheapest design that a search found, or else the nearest, with its figures."""

    explorer: Explorer
    """The finished search, with every candidate that it evaluated."""
    lanes: LaneSearch
    best: Candidate
    """The design itself, with its best lanes."""
    limit: Limit | None
    """What keeps it from the targets, from the part or from the rate, if anything does."""
    front: list[Candidate]
    """The Pareto front of SQNR against cost, the cheapest first."""
    curves: Curves
    """The scores at the widths near its own, for each format."""
    workload: Workload
    """The frames, with the golden model's results under the winner's keys."""
    model_run: ModelRun
    """The winner's results in the fixed model."""
    inputs: list[InputAccuracy]
    validation: Validation | None
    """Its accuracy on the held-out frames, if there are any."""
    default: DesignPoint
    """The design with the default formats, to compare it with."""
    default_cost: float

    @property
    def targets(self) -> Targets:
        """The accuracy that the search had to keep."""
        return self.explorer.targets

    @property
    def pricing(self) -> Pricing:
        """How the search priced its designs."""
        return self.lanes.pricing

    @property
    def meets_targets(self) -> bool:
        """Whether the winner is accurate enough."""
        return self.targets.met_by(self.best.score)

    @property
    def reached(self) -> bool:
        """Whether the winner is accurate enough, fits the part and keeps up."""
        return self.limit is None

    @property
    def limited_by(self) -> str | None:
        """The name of what holds the search back, if anything does."""
        return self.limit.name if self.limit else None

    @property
    def hardware(self) -> Hardware:
        """The winning configuration as a core that can be generated."""
        return self.pricing.core.hardware(self.best.config)

    @cached_property
    def nodes(self) -> list[NodeUse]:
        """How the winner uses each node, from the samples to its last result."""
        return node_uses(self.workload, self.best.design, self.model_run.fixed, self.curves)


def find_winner(explorer: Explorer, lanes: LaneSearch) -> Winner:
    """Run the search, give what it finds its best lanes, and measure that design."""
    found = search(explorer)
    price = lanes.exhaustive_price(found.design)
    best = Candidate(price.design, found.score, price.cost)
    if explorer.targets.met_by(found.score):
        limit = _hardware_limit(lanes.pricing, price)
    else:
        limit = limit_of(explorer, found)

    others = [
        replace(candidate, design=lanes.price(candidate.design).design)
        for candidate in around(explorer, found)
        if candidate != found
    ]
    is_usable = not (found.score.overflows or price.shortages or price.too_slow)
    front = pareto_front(others, best if is_usable else None)
    curves = sensitivity(explorer, found.design)

    workload = explorer.workload.like(found.config)
    model_run = workload.run(found.config, found.design.datapath)
    default = lanes.exhaustive_price(DesignPoint(explorer.workload.base, lanes.pricing.datapath))
    return Winner(
        explorer=explorer,
        lanes=lanes,
        best=best,
        limit=limit,
        front=front,
        curves=curves,
        workload=workload,
        model_run=model_run,
        inputs=accuracy_by_input(workload, model_run, explorer.targets.sqnr_db),
        validation=validate(workload, model_run),
        default=default.design,
        default_cost=default.cost,
    )


def _hardware_limit(pricing: Pricing, price: Price) -> Limit | None:
    """Say why a design is too slow for the rate or too large for the part, if it is."""
    config = price.design.config
    if price.too_slow:
        needed = pricing.cycles(config)
        allowed = int(pricing.cycles_allowed(config.length))
        given = "`rate`, `clock` and `hop`" if pricing.hop else "`rate` and `clock`"
        return Limit("rate", f"a frame takes {needed:,} cycles, and {given} allow {allowed:,}")
    if price.shortages and pricing.part:
        details = "; ".join(map(str, price.shortages))
        if any(shortage.resource == TITLES["luts"] for shortage in price.shortages):
            details += f", with {SPARE_LUTS:.0%} of the LUTs left spare"
        return Limit("part", f"by its estimate nothing fits the {pricing.part.name} ({details})")
    return None
