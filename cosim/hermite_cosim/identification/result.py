"""The outcome of ``identify``: a datapath in plain words, what it costs, and how sure it is."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from hermite_model import Datapath, FixedModel, GoldenModel
from hermite_model.datapath import RomFile
from hermite_model.errors import counted
from hermite_model.files.folders import write_folder
from hermite_model.files.outputs import transaction, write_file
from hermite_model.fixed.nodes.overflows import out_of_range
from hermite_model.frames import Frames
from hermite_model.options import as_flags
from hermite_model.results import json_object

from ..checking.accuracy import decibels
from ..checking.report import FailureKind
from ..checking.verdict import Verdict
from .explanation import Explanation
from .search import Found


@dataclass(frozen=True)
class Figures:
    """How one arithmetic does against the golden model, on frames of which none is left out."""

    sqnr_db: float
    support_agreement: float
    frames: int
    overflows: int

    @classmethod
    def of(cls, model: FixedModel, frames: Frames) -> "Figures":
        """Measure a fixed model against the golden model on these frames."""
        fixed = model.run(frames)
        floor = model.config.threshold.real(model.floor_code)
        golden = GoldenModel(model.config).run(frames, floor=floor)
        errors = fixed.coefficients - golden.coefficients
        return cls(
            sqnr_db=float(decibels(np.sum(golden.coefficients**2), np.sum(errors**2))),
            support_agreement=float((fixed.detected == golden.detected).all(axis=1).mean()),
            frames=len(frames),
            overflows=int(out_of_range(fixed, frames).sum()),
        )


@dataclass(frozen=True, kw_only=True)
class Identification:
    """What a design's outputs showed of its arithmetic."""

    name: str
    datapath: Datapath | None = None
    """The nodes that were found; None if the coefficients are not explained, or are wrong."""
    findings: list[str] = field(default_factory=list)
    """Each of those nodes in plain words."""
    explained: list[str] = field(default_factory=list)
    """Which of ``coefficients`` and ``threshold`` it explains."""
    problems: list[str]
    confirmed_frames: int = 0
    """The frames that the search had not used, and that came out as it says."""
    accuracy: Figures | None = None
    exact_accuracy: Figures | None = None
    """The accuracy with no datapath, as our own cores compute."""
    verdict: Verdict | None = field(default=None, repr=False)
    """The verdict of the run that put the datapath to the test."""
    files: list[Path] = field(default_factory=list)
    has_overflow_bug: bool = False
    """Whether a node overflows, and so spoils an output."""

    @classmethod
    def of(
        cls, name: str, found: Found, *, verdict: Verdict | None, frames: Frames, rom_name: str
    ) -> "Identification":
        """Put a search's result in words, and measure its accuracy on these frames."""
        explanation = found.explanation
        config = explanation.config
        if not explanation.explains_coefficients:
            return cls(name=name, problems=["no datapath explains its coefficients"])

        problems = _problems(explanation)
        run_shows_bug = bool(verdict and verdict.report.has_failure(FailureKind.INNER_OVERFLOW))
        if found.overflow_bug and not run_shows_bug:
            problems.append(found.overflow_bug)
            # A short run may have missed the frames that show it, and must not stand as a PASS.
            if verdict and verdict.passed:
                verdict = None
        if verdict:
            problems += verdict.problems
        elif not problems:
            problems.append("each datapath that fitted was refuted by further frames")

        datapath = explanation.datapath(rom_name)
        stages = ["coefficients"]
        if explanation.threshold_was_fitted:
            stages.append("threshold")
        findings = list(explanation.findings())
        if explanation.faults:
            return cls(
                name=name,
                findings=findings,
                explained=stages,
                problems=problems,
                confirmed_frames=found.unseen_frames,
            )
        return cls(
            name=name,
            datapath=datapath,
            findings=findings,
            explained=stages,
            problems=problems,
            confirmed_frames=found.unseen_frames,
            accuracy=Figures.of(FixedModel(config, datapath), frames),
            exact_accuracy=Figures.of(FixedModel(config), frames),
            verdict=verdict,
            has_overflow_bug=bool(found.overflow_bug) or run_shows_bug,
        )

    @property
    def passed(self) -> bool:
        """Whether the design equals the datapath's model on frames that the search did not use."""
        return not self.problems

    @property
    def headline(self) -> str:
        """The outcome in one line, which starts with PASS or FAIL."""
        frames = f"{counted(self.confirmed_frames, 'frame')} that the search did not use"
        if self.passed:
            what = "this datapath explains" if self.datapath else "our own arithmetic explains"
            return f"PASS: {what} {self.name} bit for bit, on {frames}."
        if self.datapath is None:
            return f"FAIL: {self.name} is wrong, or computes in a way that no datapath describes."
        if self.has_overflow_bug:
            return f"FAIL: {self.name} is wrong, since a value inside it overflows."
        part = " and ".join(f"the {stage}" for stage in self.explained)
        return (
            f"FAIL: this datapath explains {part} of {self.name} on {frames}, but that is not all."
        )

    def write(self, path: Path) -> list[Path]:
        """Write the datapath's file, and beside it the table if that is the design's own."""
        if self.datapath is None:
            return []
        notes = [self.headline, *self.findings, *map(as_flags, self.problems)]
        comments = "".join(f"# {' '.join(note.split())}\n" for note in notes)
        with transaction():
            write_file(path, comments + self.datapath.to_toml())
            rom = self.datapath.table
            if not isinstance(rom, RomFile):
                return [path]
            return [path, *write_folder(path.parent, {rom.name: rom.text})]

    def to_dict(self) -> dict[str, Any]:
        """The object that ``hermite identify --json`` prints."""
        return json_object(
            passed=self.passed,
            datapath=None if self.datapath is None else self.datapath.to_dict(),
            findings=self.findings,
            explained=self.explained,
            problems=list(map(as_flags, self.problems)),
            confirmed_frames=self.confirmed_frames,
            accuracy=asdict(self.accuracy) if self.accuracy else None,
            exact_accuracy=asdict(self.exact_accuracy) if self.exact_accuracy else None,
            verdict=self.verdict.to_dict() if self.verdict else None,
            files=list(map(str, self.files)),
        )


def _problems(explanation: Explanation) -> list[str]:
    """What keeps an explanation of the coefficients from being a datapath of the whole design."""
    problems = list(explanation.faults)
    for key, value in explanation.settings.items():
        stated = getattr(explanation.config, key)
        problems.append(f"it follows `{key}='{value}'`, not {stated}: run it again with that")
    if not explanation.explains_threshold:
        problems.append(
            "only the coefficients are explained: no datapath gives its threshold and its "
            "detections, so they are wrong, or need a step of your own with `model`"
        )
    return problems
