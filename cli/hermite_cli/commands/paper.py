"""The ``hermite paper`` command, which reproduces the paper's examples and figures."""

from collections.abc import Iterator
from pathlib import Path

from hermite_explore.paper.experiment import Findings
from hermite_explore.paper.reproduction import (
    TABLE_FILE,
    PaperOptions,
    check_rows,
    recovery_rows,
    reproduce,
)
from hermite_model.errors import counted

from ..command import Answer
from ..output import progress


def paper(options: PaperOptions) -> Answer:
    """Reproduce the paper's Examples 1 to 5 and Figures 1 to 8, and exit 1 if a result is off.

    \b
    Example:
      hermite paper -o paper --quick
    """
    with progress("Starting", "Reproducing") as advance:
        result = reproduce(options, advance)
    return Answer(result.to_dict(), _lines(options.output, result.findings), result.findings.passed)


def _lines(folder: Path, findings: Findings) -> Iterator[str]:
    """The lines that the command prints: both tables, and then PASS or FAIL."""
    yield f"Wrote {counted(len(findings.figures), 'figure')} and {TABLE_FILE} to {folder}.\n"
    for rows in (recovery_rows(findings), check_rows(findings)):
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            cells = [cell.ljust(width) for cell, width in zip(row, widths, strict=True)]
            yield "  ".join(cells).rstrip()
        yield ""
    verdicts = [check.passed for check in findings.checks if check.passed is not None]
    total = len(verdicts)
    off = verdicts.count(False)
    if off:
        yield f"FAIL: {off} of {total} judged results off"
    else:
        yield f"PASS: all {total} judged results hold"
