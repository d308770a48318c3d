"""The ``hermite verify`` command, which simulates RTL against both models."""

import shlex
import shutil
import sys
from dataclasses import replace
from typing import Annotated

import typer

from ...command import Answer, common
from ...options.arithmetic import ArithmeticFlags
from ...options.common import ConfigFlags, CoreFlags, InputFile
from ...options.reading import ReadingFlags
from ...options.rtl import RtlFlags
from ...options.run import RunFlags
from ...options.verdict import VerdictFlags
from ...output import progress


@common(
    "rtl",
    "file_list",
    "top",
    "ports",
    "config_file",
    "datapath",
    "input_file",
    "frames",
    "seed",
    "waves",
    "junit",
)
def verify(
    context: typer.Context,
    rtl: RtlFlags,
    arithmetic: ArithmeticFlags,
    run: RunFlags,
    judging: VerdictFlags,
    core: CoreFlags,
    reading: ReadingFlags,
    settings: ConfigFlags,
    input_file: InputFile = None,
    netlist: Annotated[
        str | None,
        typer.Option(metavar="FAMILY", help="Simulate our core as synthesized for ecp5 or ice40."),
    ] = None,
) -> Answer:
    """Simulate the RTL, and hold it to the fixed model bit for bit and to the golden model.

    \b
    Example:
      hermite verify --length 64 --coefficient Q4.12 --rounding floor
      hermite verify --rtl my_detector.v --top my_detector --ports ports.toml
    """
    import hermite_cosim

    judging.check_outputs(run.code_coverage)
    options = rtl.keywords() | vars(arithmetic) | vars(run) | judging.keywords() | vars(core)
    with progress("Building", "Simulating") as advance:
        verdict = hermite_cosim.verify(
            settings.config_file,
            input=input_file,
            netlist=netlist,
            progress=advance,
            **options | vars(reading) | settings.keywords(),
        )
    if not (verdict.report.passed or run.waves):
        verdict = replace(verdict, facts={**verdict.facts, "replay": _replay(context.obj)})
    return judging.conclude(verdict)


def _replay(arguments: list[str]) -> str:
    program = ["hermite"] if shutil.which("hermite") else [sys.executable, "-m", "hermite_cli"]
    words = [word for word in arguments if word != "--json"]
    return shlex.join([*program, *words, "--waves"])
