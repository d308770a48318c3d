"""The outcome of a search: its winner, how that does on each input, and what to beware of."""

from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

from hermite_model.errors import counted
from hermite_model.options import as_flags
from hermite_model.results import json_object

from .confirmation import Confirmation
from .findings.cautions import cautions, failed_checks
from .findings.limits import Limit
from .findings.winner import Winner
from .search.explorer import Candidate


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Exploration(Winner):
    """The cheapest design that a search found, and the evidence for it."""

    seed: int
    confirmation: Confirmation | None
    """What simulation and synthesis showed of the winner, if they were asked for."""
    rtl_folder: Path | None
    """Where a confirmation writes the winner's RTL, if the search has an output folder."""
    config_file: Path | None = None
    datapath_file: Path | None = None
    report: Path | None = None

    @classmethod
    def of(
        cls,
        winner: Winner,
        *,
        seed: int,
        confirmation: Confirmation | None,
        rtl_folder: Path | None,
    ) -> Self:
        """Join a winner with the facts of the run that found it."""
        measured = {field.name: getattr(winner, field.name) for field in fields(Winner)}
        return cls(**measured, seed=seed, confirmation=confirmation, rtl_folder=rtl_folder)

    @property
    def passed(self) -> bool:
        """Whether the winner meets the targets, and fails no check."""
        return self.reached and not any(failed_checks(self, self.confirmation))

    @property
    def goal(self) -> str:
        """The targets in words."""
        workload = self.workload
        goal = f"{self.targets.sqnr_db:g} dB"
        if workload.has_truth:
            goal += " against the truth"
        if workload.share is not None:
            goal += f" in {100 * workload.share:g}% of the frames"
        if self.targets.agreement is not None:
            goal += f" and {self.targets.agreement:.1%} agreement"
        if len(workload.inputs) > 1:
            goal += f" on each of {len(workload.inputs)} inputs"
        return goal

    @property
    def headline(self) -> str:
        """The outcome in one line, which starts with PASS or FAIL."""
        if self.limit and self.meets_targets:
            return f"FAIL: for {self.goal}, {self.limit.reason}."
        if self.limit:
            return self._out_of_reach(self.limit)
        unit = "bits" if self.pricing.datapath else "cost"
        share = f"{self.best.cost / self.default_cost:.0%} of the {unit} of the default formats"
        found = f"for {self.goal}, the cheapest formats give {self._accuracy()}, at {share}"
        if not self.passed:
            return f"FAIL: {found}, but they fail a check."
        if self.pricing.part:
            return f"PASS: {found}, and fit the {self.pricing.part.name}."
        return f"PASS: {found}."

    @cached_property
    def warnings(self) -> list[str]:
        """The checks that the winner fails, and then what else a user should know of it."""
        return [
            *failed_checks(self, self.confirmation),
            *cautions(self, self.confirmation, self.rtl_folder),
        ]

    def to_dict(self) -> dict[str, Any]:
        """The object that ``hermite explore --json`` prints."""
        return json_object(
            passed=self.passed,
            best=self._record(self.best),
            front=[self._record(candidate) for candidate in self.front],
            evaluations=len(self.explorer.evaluated),
            candidates=self.explorer.lattice.size,
            limited_by=self.limited_by,
            inputs=[asdict(each) for each in self.inputs],
            nodes=[asdict(node) for node in self.nodes],
            validation=asdict(self.validation) if self.validation else None,
            confirmation=asdict(self.confirmation) if self.confirmation else None,
            default_cost=self.default_cost,
            family=self.pricing.family,
            part=self.pricing.part_name,
            seed=self.seed,
            program_version=version("hermite-cs"),
            warnings=[as_flags(warning) for warning in self.warnings],
            config_file=str(self.config_file) if self.config_file else None,
            datapath_file=str(self.datapath_file) if self.datapath_file else None,
            report=str(self.report) if self.report else None,
        )

    def _accuracy(self) -> str:
        """The winner's SQNR and agreement in words."""
        score = self.best.score
        words = f"{score.sqnr_db:.1f} dB and {score.support_agreement:.1%} agreement"
        if len(self.inputs) > 1:
            words += " at worst"
        return words

    def _out_of_reach(self, limit: Limit) -> str:
        """The headline of a search in which no design met the targets."""
        score = self.best.score
        best = self._accuracy()
        if score.overflows:
            best += f", with {counted(score.overflows, 'frame')} out of range"
        line = f"FAIL: {self.goal} is out of reach. The best is {best}; {limit.reason}."
        if replace(self.targets, agreement=None).met_by(score):
            line += " If you do not use the detections, give `agreement=0`."
        return line

    def _record(self, candidate: Candidate) -> dict[str, Any]:
        """One candidate as the JSON has it."""
        record = {"config": candidate.config.to_dict(), **asdict(candidate.score)}
        record["cost"] = candidate.cost
        if datapath := candidate.design.datapath:
            record["bits"] = candidate.cost
            record["resources"] = None
            record["datapath"] = datapath.to_dict()
        else:
            record["resources"] = asdict(self.pricing.resources(candidate.config))
        return record
