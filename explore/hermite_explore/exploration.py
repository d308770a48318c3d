"""The outcome of a search: its winner, how that does on each input, and what to beware of."""

from dataclasses import asdict, replace
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from hermite_model.errors import counted
from hermite_model.options import as_flags
from hermite_model.results import json_object

from .findings.cautions import cautions, failed_checks
from .findings.winner import Winner
from .search.explorer import Candidate


class Exploration(Winner):
    """The cheapest design that a search found, and the evidence for it."""

    config_file: Path | None = None
    datapath_file: Path | None = None
    report: Path | None = None

    @property
    def passed(self) -> bool:
        """Whether the winner meets the targets, and fails no check."""
        return self.reached and not any(failed_checks(self))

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
            line = f"FAIL: {self.goal} is out of reach. The best is {got}; {self.limit.reason}."
            if replace(self.targets, agreement=None).met_by(score):
                line += " If you do not use the detections, give `agreement=0`."
            return line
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
