"""The ``hermite verify`` command, which simulates RTL against both models."""

import shutil
import sys

import typer

from hermite_cosim.jobs import run_verification
from hermite_cosim.options import VerifyOptions

from ..command import Answer, common
from ..extra_outputs import ReportFiles
from ..output import progress


@common(
    "rtl",
    "file_list",
    "top",
    "ports",
    "config",
    "datapath",
    "input",
    "frames",
    "seed",
    "waves",
    "junit",
)
def verify(context: typer.Context, options: VerifyOptions, reports: ReportFiles) -> Answer:
    """Simulate the RTL, and hold it to the fixed model bit for bit and to the golden model.

    \b
    Example:
      hermite verify --length 64 --coefficient Q4.12 --rounding floor
      hermite verify --rtl my_detector.v --top my_detector --ports ports.toml
    """
    reports.check_beside(options.run.code_coverage)
    with progress("Building", "Simulating") as advance:
        verdict = run_verification(options, advance, _command(context.obj))
    return reports.answer(verdict)


def _command(arguments: list[str]) -> list[str]:
    """The words of a command line that repeats this run, for a person to read."""
    program = ["hermite"] if shutil.which("hermite") else [sys.executable, "-m", "hermite_cli"]
    return [*program, *(word for word in arguments if word != "--json")]
