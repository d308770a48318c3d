"""The ``hermite explore`` command, which finds the cheapest formats that keep an accuracy."""

import shlex
from functools import partial

import typer

from hermite_explore.searches import ExploreOptions, run_exploration

from ..command import Answer, common
from ..output import progress
from ..reports.exploration import lines, page


@common("output", "sqnr", "input", "share", "agreement", "part", "config", "confirm")
def explore(context: typer.Context, options: ExploreOptions) -> Answer:
    """Find the cheapest formats that keep an accuracy on your frames.

    It searches the formats and the rounding, and with --part or --rate the lanes. A format that
    you give is pinned; in its place you can give a width, a list as in 12,16, or a range as in
    8..18.

    \b
    Example:
      hermite explore --input frames.csv --sqnr 50 --agreement 0.98 --sample 12 -o out
    """
    command_line = shlex.join(["hermite", *context.obj])
    with progress("Searching and confirming" if options.confirm else "Searching"):
        result = run_exploration(options, partial(page, command=command_line))
    return Answer(result.to_dict(), lines(result), result.passed)
