"""The ``hermite paper`` command, which reproduces the paper's examples and figures."""

from pathlib import Path
from typing import Annotated

import typer

from hermite_model.limits import MAX_SEED

from ...command import Answer
from ...output import progress


def paper(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="For the figures and the table.")
    ],
    quick: Annotated[
        bool, typer.Option("--quick", help="Every tenth M_A, and fewer masks in Example 5.")
    ] = False,
    seed: Annotated[
        int, typer.Option(min=0, max=MAX_SEED, metavar="S", help="For the random gaps.")
    ] = 0,
) -> Answer:
    """Reproduce the paper's Examples 1 to 5 and Figures 1 to 8, and exit 1 if a result is off.

    \b
    Example:
      hermite paper -o paper --quick
    """
    from ...paper import report
    from ...paper.experiment import Effort
    from ...paper.reproduction import reproduce

    report.check_folder(output)
    with progress("Starting", "Reproducing") as advance:
        findings = reproduce(Effort(quick, seed), advance)
        files = report.write(output, findings)
    data = {
        "passed": findings.passed,
        "quick": quick,
        "seed": seed,
        "checks": [vars(check) for check in findings.checks],
        "recovery": [vars(row) for row in findings.recovery],
        "files": list(map(str, files)),
    }
    return Answer(data, report.lines(output, findings), findings.passed)
