"""The ``hermite explore`` command, which finds the cheapest formats that keep an accuracy."""

import shlex
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from ...command import Answer, common
from ...options.common import ConfigFlags, CoreFlags
from ...options.reading import ReadingFlags
from ...options.study import StudyFlags
from ...output import progress


@common("folder", "sqnr", "input", "share", "agreement", "part", "config_file", "confirm")
def explore(
    context: typer.Context,
    folder: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="Where to write.")],
    sqnr: Annotated[float, typer.Option(metavar="DB", help="The SQNR to keep.")],
    study: StudyFlags,
    core: CoreFlags,
    reading: ReadingFlags,
    settings: ConfigFlags,
    agreement: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            help="The share of frames to keep the golden support in. Default: 0.95; 0 for none.",
        ),
    ] = None,
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="Samples a second, as in 10e6.")
    ] = None,
    clock: Annotated[
        float | None, typer.Option(metavar="HZ", help="The clock. It goes with --rate.")
    ] = None,
    confirm: Annotated[
        bool, typer.Option("--confirm", help="Verify and synthesize the winner, and write its RTL.")
    ] = False,
) -> Answer:
    """Find the cheapest formats that keep an accuracy on your frames.

    It searches the formats and the rounding, and with --part or --rate the lanes. A format that
    you give is pinned; in its place you can give a width, a list as in 12,16, or a range as in
    8..18.

    \b
    Example:
      hermite explore --input frames.csv --sqnr 50 --agreement 0.98 --sample 12 -o out
    """
    import hermite_explore

    from ...reports.exploration import lines, page

    with progress("Searching and confirming" if confirm else "Searching"):
        result = hermite_explore.explore(
            config=settings.config_file,
            sqnr=sqnr,
            agreement=agreement,
            rate=rate,
            clock=clock,
            confirm=confirm,
            output=folder,
            page=partial(page, command=shlex.join(["hermite", *context.obj])),
            **study.keywords() | vars(core) | vars(reading) | settings.keywords(),
        )
    return Answer(result.to_dict(), lines(result), result.passed)
