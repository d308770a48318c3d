"""The ``hermite sweep`` command, which evaluates a grid of configurations."""

from pathlib import Path
from typing import Annotated

import typer

from hermite_model.errors import counted

from ...command import Answer, common
from ...options.common import ConfigFlags, CoreFlags
from ...options.reading import ReadingFlags
from ...options.study import StudyFlags
from ...output import progress


@common("output", "input", "config_file", "verify", "synth")
def sweep(
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help="The CSV to write.")
    ],
    study: StudyFlags,
    core: CoreFlags,
    reading: ReadingFlags,
    settings: ConfigFlags,
    verify: Annotated[
        bool, typer.Option("--verify", help="Simulate the RTL at each point.")
    ] = False,
    synth: Annotated[bool, typer.Option("--synth", help="Synthesize it at each point.")] = False,
) -> Answer:
    """Evaluate every point of a grid, to CSV. If it is interrupted, the same command resumes.

    Every key of the configuration takes a list as in 12,16, or a range as in 8..18 or 4..6:0.5.
    A format's bare width gets its binary point from the range of the frames.

    \b
    Example:
      hermite sweep --basis 8..18 --rounding floor,half-even -o sweep.csv
    """
    import hermite_explore

    with progress("Starting", "Sweeping") as advance:
        result = hermite_explore.sweep(
            config=settings.config_file,
            output=output,
            verify=verify,
            synth=synth,
            progress=advance,
            **study.keywords() | vars(core) | vars(reading) | settings.keywords(),
        )
    points = counted(len(result.configs), "point")
    lines = [f"Wrote {points} to {output}; {result.reused:,} were already stored."]
    if result.failed:
        lines.append(f"FAIL: the RTL is wrong at {counted(result.failed, 'point')}.")
    return Answer(result.to_dict(), lines, result.passed)
