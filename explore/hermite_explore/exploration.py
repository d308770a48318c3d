"""The outcome of a search: its winner, how that does on unseen frames, and what to beware of."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.cost.families import FAMILIES
from hermite_hdl.export.folder import stale_files
from hermite_hdl.synthesis.fit import shortages
from hermite_model import FixedReconstruction
from hermite_model.arguments import as_flags
from hermite_model.errors import counted
from hermite_model.golden.solver import counted_statuses
from hermite_model.results import json_object

from .confirmation import Confirmation
from .pricing import Pricing
from .search.confidence import FEWEST_FOR_SQNR, frames_to_support, validate
from .search.explorer import Candidate, Explorer
from .search.tradeoffs import limiting_format, pareto_front, sensitivity
from .workload import HELD_OUT_SHARE

RTL_FOLDER = "rtl"

_POOR_AGREEMENT = 0.9
# The winner sits on its target by design, so chance alone can put a narrow interval just under it.
_SLACK = {"SQNR": 0.5, "agreement": 0.01}


class Exploration:
    """The cheapest configuration that a search found, and the evidence for it."""

    def __init__(self, explorer: Explorer, pricing: Pricing, folder: Path | None) -> None:
        self.explorer, self.pricing, self.folder = explorer, pricing, folder
        self.targets, self.workload = explorer.targets, explorer.ranges.workload
        self.best = explorer.best()
        self.reached = self.targets.met_by(self.best.score) and self.best.cost < math.inf
        self.limited_by = None
        if not self.reached:
            too_slow = self.targets.met_by(self.best.score)
            self.limited_by = "rate" if too_slow else limiting_format(explorer, self.best)
        self.front = pareto_front(explorer, self.best)
        self.curves = sensitivity(explorer, self.best)
        self.validation = validate(self.workload, self.best.config)
        self.default_cost = pricing.size(self.workload.base)
        self.confirmation: Confirmation | None = None
        self.config_file: Path | None = None
        self.report: Path | None = None

    @property
    def passed(self) -> bool:
        """Whether the winner meets the targets, and fails no check."""
        return self.reached and not any(self._failed_checks())

    @property
    def headline(self) -> str:
        """The outcome in one line, which starts with PASS or FAIL."""
        score, targets = self.best.score, self.targets
        wanted = f"{targets.sqnr_db:g} dB"
        wanted += "" if targets.agreement is None else f" and {targets.agreement:.1%} agreement"
        got = f"{score.sqnr_db:.1f} dB and {score.support_agreement:.1%} agreement"
        if self.limited_by == "rate":
            return f"FAIL: at {wanted} the threshold takes too long for this rate and clock."
        if not self.reached:
            if score.overflows:
                got += f", with {counted(score.overflows, 'frame')} out of range"
            fmt = getattr(self.best.config, str(self.limited_by), None)
            limit = f"{self.limited_by} ({fmt}) limits it" if fmt else "the datapath limits it"
            return f"FAIL: {wanted} is out of reach. The best is {got}; {limit}."
        unit = "bits" if self.pricing.datapath else "cost"
        share = f"{self.best.cost / self.default_cost:.0%} of the {unit} of the default formats"
        found = f"for {wanted}, the cheapest formats give {got}, at {share}"
        return f"PASS: {found}." if self.passed else f"FAIL: {found}, but they fail a check."

    @cached_property
    def warnings(self) -> list[str]:
        """The checks that the winner fails, and then what else a user should know of it."""
        return [*self._failed_checks(), *self._cautions(), *self._hardware_cautions()]

    def to_dict(self) -> dict[str, Any]:
        """The object that ``hermite explore --json`` prints."""
        data = {
            "passed": self.passed,
            "best": self._record(self.best),
            "front": [self._record(candidate) for candidate in self.front],
            "evaluations": len(self.explorer.evaluated),
            "candidates": self.explorer.lattice.size,
            "limited_by": self.limited_by,
            "validation": self.validation and asdict(self.validation),
            "confirmation": self.confirmation and asdict(self.confirmation),
            "default_cost": self.default_cost,
            "family": self.pricing.family,
            "warnings": list(map(as_flags, self.warnings)),
            "config_file": self.config_file and str(self.config_file),
            "report": self.report and str(self.report),
        }
        return json_object(**data)

    def _record(self, candidate: Candidate) -> dict[str, Any]:
        record = {"config": candidate.config.to_dict(), **asdict(candidate.score)}
        if self.pricing.datapath:
            return record | {"cost": candidate.cost, "bits": candidate.cost, "resources": None}
        resources = asdict(self.pricing.resources(candidate.config))
        return record | {"cost": candidate.cost, "resources": resources}

    @property
    def hardware(self) -> Hardware:
        """The winning configuration as a core that can be generated."""
        return self.pricing.core.hardware(self.best.config)

    def _failed_checks(self) -> Iterator[str]:
        yield from self._missed_on_held_out()
        for key, peak in self.explorer.ranges.too_narrow(self.best.config).items():
            fmt = getattr(self.best.config, key)
            yield f"`no_overflow`: {key} is pinned to {fmt}, and can reach {peak:.3g}."
        if self.confirmation:
            yield from self.confirmation.problems
            fmax, clock = self.confirmation.fmax_mhz, (self.pricing.clock or 0) / 1e6
            if fmax and fmax < clock:
                yield f"It reaches {fmax:.1f} MHz, and `clock` asks for {clock:g}."

    def _hardware_cautions(self) -> Iterator[str]:
        part, rtl = FAMILIES[self.pricing.family].part(), self.folder and self.folder / RTL_FOLDER
        short = shortages(self.pricing.resources(self.best.config), part)
        if short and not (self.confirmation or self.pricing.datapath):
            yield f"By its estimate it does not fit the {part.name} ({'; '.join(map(str, short))})."
        if rtl and rtl.is_dir() and stale_files(self.hardware, rtl):
            yield f"{rtl} is from another run, and is not this result: `confirm` renews it."

    def _intervals(self) -> Iterator[tuple[str, float, tuple[float, float]]]:
        if self.validation and self.reached:
            yield "SQNR", self.targets.sqnr_db, self.validation.sqnr_interval
            if self.targets.agreement is not None:
                yield "agreement", self.targets.agreement, self.validation.agreement_interval

    def _missed_on_held_out(self) -> list[str]:
        """Name each target that the held-out frames clearly miss."""
        return [
            f"On the unseen frames the {name} is clearly under its target: give more frames."
            for name, target, (_, high) in self._intervals()
            if high < target - _SLACK[name] and self._held_out >= FEWEST_FOR_SQNR
        ]

    @property
    def _held_out(self) -> int:
        return self.validation.frames if self.validation else 0

    def _cautions(self) -> Iterator[str]:
        fixed = self.workload.by_frame(self.best.config)[0] if self.workload.rebuilds else None
        if isinstance(fixed, FixedReconstruction) and (fixed.status != "ok").any():
            statuses = counted_statuses(Counter(fixed.status.tolist()))
            yield f"Not every frame is rebuilt ({statuses}), and the SQNR counts their errors."
        needs = {
            "SQNR": FEWEST_FOR_SQNR,
            "agreement": frames_to_support(self.targets.agreement or 0),
        }
        for name, needed in needs.items():
            if self._held_out < needed:
                if needed == math.inf:
                    more = "no number would do"
                else:
                    more = f"give {math.ceil(needed / HELD_OUT_SHARE):,}"
                yield f"There are too few frames to support the {name} target: {more}."
        for name, target, (low, _) in self._intervals():
            if low < target and self._held_out >= needs[name] and not self._missed_on_held_out():
                yield f"The {name}'s interval reaches under its target: ask for a little more."
        if (
            "threshold" in self.hardware.definition.steps
            and self.targets.agreement is None
            and self.best.score.support_agreement < _POOR_AGREEMENT
        ):
            yield "Without `agreement`, sigma and kappa go to their narrowest: detection suffers."
