"""The winner of a search, and all that is measured of it."""

from functools import cached_property
from pathlib import Path

from hermite_hdl.cores.hardware import Hardware

from ..confirmation import Confirmation
from ..design import DesignPoint
from ..lanes import LaneSearch
from ..pricing import SPARE_LUTS, Price
from ..search.explorer import Candidate, Explorer
from ..search.strategy import search
from .accuracy import accuracy_by_input, validate
from .limits import Limit, limit_of
from .nodes import NodeUse, node_uses
from .tradeoffs import around, pareto_front, sensitivity


class Winner:
    """The cheapest design that a search found, or else the nearest, with its figures."""

    def __init__(
        self, explorer: Explorer, lanes: LaneSearch, seed: int, folder: Path | None
    ) -> None:
        self.explorer, self.lanes, self.pricing = explorer, lanes, lanes.pricing
        self.targets, self.seed, self.rtl_folder = explorer.targets, seed, folder and folder / "rtl"
        found = search(explorer)
        price = lanes.price(found.design, None)
        self.best = Candidate(price.design, found.score, price.cost)
        self.limit = self._obstacle(price) if self.meets_targets else limit_of(explorer, found)
        usable = not (found.score.overflows or price.short or price.too_slow)
        others = [self._with_lanes(c) for c in around(explorer, found) if c != found]
        self.front = pareto_front(others, self.best if usable else None)
        self.curves = sensitivity(explorer, found.design)

        self.workload = explorer.workload.like(found.config)
        self.run = self.workload.run(*found.design)
        self.inputs = accuracy_by_input(self.workload, self.run, self.targets.sqnr_db)
        self.validation = validate(self.workload, self.run)
        default = lanes.price(DesignPoint(explorer.workload.base, self.pricing.datapath), None)
        self.default, self.default_cost = default.design, default.cost
        self.confirmation: Confirmation | None = None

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
        return node_uses(self.workload, self.best.design, self.run.fixed, self.curves)

    def _with_lanes(self, candidate: Candidate) -> Candidate:
        return Candidate(self.lanes.price(candidate.design).design, candidate.score, candidate.cost)

    def _obstacle(self, price: Price) -> Limit | None:
        config, part = price.design.config, self.pricing.part
        if price.too_slow:
            takes, has = self.pricing.cycles(config), self.pricing.cycles_allowed(config.length)
            given = "`rate`, `clock` and `hop`" if self.pricing.hop else "`rate` and `clock`"
            return Limit("rate", f"a frame takes {takes:,} cycles, and {given} allow {int(has):,}")
        if price.short and part:
            short = "; ".join(map(str, price.short))
            spare = f", with {SPARE_LUTS:.0%} of the LUTs left spare" * ("LUT" in short)
            return Limit("part", f"by its estimate nothing fits the {part.name} ({short}{spare})")
        return None
