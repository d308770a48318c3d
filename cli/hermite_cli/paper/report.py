"""The findings of the paper's experiments, as tables and as files."""

from collections.abc import Iterator, Sequence
from io import BytesIO
from pathlib import Path

from hermite_model.errors import counted
from hermite_model.files import folders

from .experiment import Findings

_TABLE = "results.md"
_FIGURES = {number: f"figure-{number}.png" for number in range(1, 9)}
_VERDICTS = {True: "ok", False: "OFF", None: "not judged"}

Rows = Sequence[Sequence[str]]


def check_folder(folder: Path) -> None:
    """Refuse, before the experiments run, a folder in which the results cannot be written."""
    folders.check_folder(folder, (_TABLE, *_FIGURES.values()))


def write(folder: Path, findings: Findings) -> list[Path]:
    """Write the table and the figures, each whole before any takes the place of an older one."""
    tables = _markdown(_checks(findings)), _markdown(_recovery(findings))
    contents = {_TABLE: "\n".join(tables).encode()}
    for number, figure in sorted(findings.figures.items()):
        figure.savefig(picture := BytesIO(), format="png")
        contents[_FIGURES[number]] = picture.getvalue()
    return folders.write_folder(folder, contents)


def lines(folder: Path, findings: Findings) -> Iterator[str]:
    """The lines that the command prints: both tables, and then PASS or FAIL."""
    yield f"Wrote {counted(len(findings.figures), 'figure')} and {_TABLE} to {folder}.\n"
    for rows in (_recovery(findings), _checks(findings)):
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        yield from ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
        yield ""
    verdicts = [check.passed for check in findings.checks if check.passed is not None]
    total, off = len(verdicts), verdicts.count(False)
    if off:
        yield f"FAIL: {off} of {total} judged results off"
    else:
        yield f"PASS: all {total} judged results hold"


def _checks(findings: Findings) -> Rows:
    return [
        ("Where", "What", "Paper", "Ours", "Limit", "Verdict"),
        *(
            (c.source, c.what, c.paper, c.ours, c.limit, _VERDICTS[c.passed])
            for c in findings.checks
        ),
    ]


def _recovery(findings: Findings) -> Rows:
    rows = findings.recovery
    return [
        ("Example 5, exact recoveries at M_A", *(str(row.available) for row in rows)),
        ("one pass", *(f"{row.single:.1%}" for row in rows)),
        ("iterated", *(f"{row.iterated:.1%}" for row in rows)),
        ("masks", *(f"{row.trials:,}" for row in rows)),
    ]


def _markdown(rows: Rows) -> str:
    ruled = (rows[0], ["---"] * len(rows[0]), *rows[1:])
    return "".join(f"| {' | '.join(row)} |\n" for row in ruled)
