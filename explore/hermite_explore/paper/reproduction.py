"""Running all the experiments in the paper's order, and writing their figures and tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from hermite_model.files.folders import check_folder, write_folder
from hermite_model.options import Options, group, output_option
from hermite_model.results import Progress, json_object, no_progress

from .detection import example_3, example_4
from .experiment import Effort, Findings
from .histograms import figure_2, figure_3
from .reconstruction import example_5, recovery
from .variances import example_1, example_2, figure_1

EXPERIMENTS = (
    figure_1,
    figure_2,
    figure_3,
    example_1,
    example_2,
    example_3,
    example_4,
    example_5,
    recovery,
)
TABLE_FILE = "results.md"
_FIGURES = {number: f"figure-{number}.png" for number in range(1, 9)}
_VERDICTS = {True: "ok", False: "OFF", None: "not judged"}

Rows = Sequence[Sequence[str]]


@dataclass(frozen=True, kw_only=True)
class PaperOptions(Options):
    """The options of ``hermite paper``."""

    output: Path = output_option("For the figures and the table.", "DIR")
    effort: Effort = group(Effort)


@dataclass(frozen=True)
class Reproduction:
    """What the experiments found, and the files that hold it."""

    effort: Effort
    findings: Findings
    files: list[Path]

    def to_dict(self) -> dict[str, Any]:
        """The object that ``hermite paper --json`` prints."""
        return json_object(
            passed=self.findings.passed,
            quick=self.effort.quick,
            seed=self.effort.seed,
            checks=[vars(check) for check in self.findings.checks],
            recovery=[vars(row) for row in self.findings.recovery],
            files=[str(path) for path in self.files],
        )


def reproduce(options: PaperOptions, progress: Progress = no_progress) -> Reproduction:
    """Run every experiment, and write the findings into the folder ``output``."""
    check_folder(options.output, (TABLE_FILE, *_FIGURES.values()))
    findings = Findings()
    # On matrices this small, more threads mostly wait for each other.
    with threadpool_limits(1):
        for done, experiment in enumerate(EXPERIMENTS):
            progress(done, len(EXPERIMENTS))
            findings += experiment(options.effort)
    return Reproduction(options.effort, findings, _write(options.output, findings))


def check_rows(findings: Findings) -> Rows:
    """The table of our figures beside the paper's, with its heading."""
    rows = [("Where", "What", "Paper", "Ours", "Limit", "Verdict")]
    for check in findings.checks:
        verdict = _VERDICTS[check.passed]
        rows.append((check.source, check.what, check.paper, check.ours, check.limit, verdict))
    return rows


def recovery_rows(findings: Findings) -> Rows:
    """The table of exact recoveries of Example 5, with its heading."""
    rows = findings.recovery
    return [
        ("Example 5, exact recoveries at M_A", *(str(row.available) for row in rows)),
        ("one pass", *(f"{row.single:.1%}" for row in rows)),
        ("iterated", *(f"{row.iterated:.1%}" for row in rows)),
        ("masks", *(f"{row.trials:,}" for row in rows)),
    ]


def _write(folder: Path, findings: Findings) -> list[Path]:
    tables = [_markdown(check_rows(findings)), _markdown(recovery_rows(findings))]
    contents = {TABLE_FILE: "\n".join(tables).encode()}
    for number, figure in sorted(findings.figures.items()):
        picture = BytesIO()
        figure.savefig(picture, format="png")
        contents[_FIGURES[number]] = picture.getvalue()
    return write_folder(folder, contents)


def _markdown(rows: Rows) -> str:
    heading, *body = rows
    rule = ["---"] * len(heading)
    return "".join(f"| {' | '.join(row)} |\n" for row in (heading, rule, *body))
