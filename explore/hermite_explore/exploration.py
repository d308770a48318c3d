"""The outcome of a search: its winner, how that does on each input, and what to beware of."""

from dataclasses import asdict
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from hermite_hdl.cores.hardware import Hardware
from hermite_model.arguments import as_flags
from hermite_model.errors import counted
from hermite_model.results import json_object

from .confirmation import Confirmation
from .design import Design
from .findings.accuracy import accuracy_by_input
from .findings.cautions import cautions, failed_checks
from .findings.confidence import validate
from .findings.limits import Limit, limit_of
from .findings.nodes import NodeUse, node_uses
from .findings.tradeoffs import around, pareto_front, sensitivity
from .lanes import Lanes
from .pricing import SPARE_LUTS, Price
from .search.explorer import Candidate, Explorer
from .search.strategy import search


class Exploration:
    """The cheapest design that a search found, and the evidence for it."""

    def __init__(self, explorer: Explorer, lanes: Lanes, seed: int, folder: Path | None) -> None:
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
        self.default = Design(explorer.workload.base, self.pricing.datapath)
        self.default_cost = self.pricing.price(self.default).cost
        self.confirmation: Confirmation | None = None
        self.config_file: Path | None = None
        self.datapath_file: Path | None = None
        self.report: Path | None = None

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
    def passed(self) -> bool:
        """Whether the winner meets the targets, and fails no check."""
        return self.reached and not any(failed_checks(self))

    @property
    def hardware(self) -> Hardware:
        """The winning configuration as a core that can be generated."""
        return self.pricing.core.hardware(self.best.config)

    @property
    def goal(self) -> str:
        """The targets in words."""
        workload, agreement = self.workload, self.targets.agreement
        goal = f"{self.targets.sqnr_db:g} dB" + " against the truth" * workload.has_truth
        goal += "" if workload.share is None else f" in {100 * workload.share:g}% of the frames"
        goal += "" if agreement is None else f" and {agreement:.1%} agreement"
        return goal + f" on each of {len(workload.inputs)} inputs" * (len(workload.inputs) > 1)

    @property
    def headline(self) -> str:
        """The outcome in one line, which starts with PASS or FAIL."""
        score = self.best.score
        got = f"{score.sqnr_db:.1f} dB and {score.support_agreement:.1%} agreement"
        got += " at worst" * (len(self.inputs) > 1)
        if self.limit and self.meets_targets:
            return f"FAIL: for {self.goal}, {self.limit.reason}."
        if self.limit:
            if score.overflows:
                got += f", with {counted(score.overflows, 'frame')} out of range"
            return f"FAIL: {self.goal} is out of reach. The best is {got}; {self.limit.reason}."
        unit = "bits" if self.pricing.datapath else "cost"
        share = f"{self.best.cost / self.default_cost:.0%} of the {unit} of the default formats"
        found = f"for {self.goal}, the cheapest formats give {got}, at {share}"
        if not self.passed:
            return f"FAIL: {found}, but they fail a check."
        return (
            f"PASS: {found}{f', and fit the {part.name}' if (part := self.pricing.part) else ''}."
        )

    @cached_property
    def warnings(self) -> list[str]:
        """The checks that the winner fails, and then what else a user should know of it."""
        return [*failed_checks(self), *cautions(self)]

    @cached_property
    def nodes(self) -> list[NodeUse]:
        """How the winner uses each node, from the samples to its last result."""
        return node_uses(self.workload, self.best.design, self.run.fixed, self.curves)

    def to_dict(self) -> dict[str, Any]:
        """The object that ``hermite explore --json`` prints."""
        files = {name: getattr(self, name) for name in ("config_file", "datapath_file", "report")}
        return json_object(
            passed=self.passed,
            best=self._record(self.best),
            front=[self._record(candidate) for candidate in self.front],
            evaluations=len(self.explorer.evaluated),
            candidates=self.explorer.lattice.size,
            limited_by=self.limited_by,
            inputs=list(map(asdict, self.inputs)),
            nodes=list(map(asdict, self.nodes)),
            validation=self.validation and asdict(self.validation),
            confirmation=self.confirmation and asdict(self.confirmation),
            default_cost=self.default_cost,
            family=self.pricing.family,
            part=self.pricing.part_name,
            seed=self.seed,
            program_version=version("hermite-cs"),
            warnings=list(map(as_flags, self.warnings)),
            **{name: path and str(path) for name, path in files.items()},
        )

    def _record(self, candidate: Candidate) -> dict[str, Any]:
        record = {"config": candidate.config.to_dict(), **asdict(candidate.score)}
        record["cost"] = candidate.cost
        if datapath := candidate.design.datapath:
            return record | {
                "bits": candidate.cost,
                "resources": None,
                "datapath": datapath.to_dict(),
            }
        return record | {"resources": asdict(self.pricing.resources(candidate.config))}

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
