"""The ``hermite verify`` command, which simulates RTL against both models."""

import shlex
import shutil
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from hermite_model.limits import MAX_RUN_FRAMES, MAX_SWEPT_CYCLES

from ..command import Outcome, common
from ..options.common import ConfigFlags, CoreFlags, InputFile, Seed
from ..options.reading import ReadingFlags
from ..options.rtl import RtlFlags
from ..options.verdict import VerdictFlags
from ..output import progress


@common("rtl", "top", "ports", "config_file", "input_file", "frames", "seed", "waves", "junit")
def verify(
    context: typer.Context,
    rtl: RtlFlags,
    judging: VerdictFlags,
    core: CoreFlags,
    reading: ReadingFlags,
    settings: ConfigFlags,
    input_file: InputFile = None,
    frames: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=MAX_RUN_FRAMES,
            metavar="N",
            help="Frames to check. Default: the whole input, or as many as suit the design.",
        ),
    ] = None,
    seed: Seed = 0,
    every_cycle: Annotated[
        int,
        typer.Option(
            min=0,
            max=MAX_SWEPT_CYCLES,
            metavar="N",
            help="In each of N cycles after a frame, also try a reset and the next frame's end.",
        ),
    ] = 0,
    simulator: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="verilator, the default; icarus, for four states; ghdl."),
    ] = None,
    waves: Annotated[
        bool, typer.Option("--waves", help="Write <module>.fst in the working folder.")
    ] = False,
    soak: Annotated[
        bool, typer.Option("--soak", help="Run longer, on every processor, to try every phase.")
    ] = False,
    code_coverage: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write Verilator's line and toggle coverage, as LCOV."),
    ] = None,
) -> Outcome:
    """Simulate the RTL, and hold it to the fixed model bit for bit and to the golden model.

    \b
    Example:
      hermite verify --length 64 --coefficient Q4.12 --rounding floor
      hermite verify --rtl my_detector.v --top my_detector --ports ports.toml
    """
    import hermite_cosim

    judging.check_outputs(
        input_file, settings.config_file, rtl.ports, *rtl.rtl or (), more=code_coverage
    )
    with progress("Building", "Simulating") as advance:
        verdict = hermite_cosim.verify(
            settings.config_file,
            input=input_file,
            frames=frames,
            seed=seed,
            every_cycle=every_cycle,
            simulator=simulator,
            waves=waves,
            soak=soak,
            code_coverage=code_coverage,
            progress=advance,
            **rtl.keywords()
            | judging.keywords()
            | vars(core)
            | vars(reading)
            | settings.keywords(),
        )
    if not (verdict.report.passed or waves):
        verdict = replace(verdict, facts={**verdict.facts, "replay": _replay(context.obj)})
    return judging.conclude(verdict)


def _replay(arguments: list[str]) -> str:
    program = ["hermite"] if shutil.which("hermite") else [sys.executable, "-m", "hermite_cli"]
    words = [word for word in arguments if word != "--json"]
    return shlex.join([*program, *words, "--waves"])
