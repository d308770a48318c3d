"""Options that say how long a simulation is, and what it records."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from hermite_model.limits import MAX_RUN_FRAMES, MAX_SWEPT_CYCLES

from .common import Seed


@dataclass(frozen=True)
class RunFlags:
    """The flags that `verify` and `identify` share for their runs."""

    HEADING = "The run"

    frames: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=MAX_RUN_FRAMES,
            metavar="N",
            help="Frames to check. Default: the whole input, or as many as suit the design.",
        ),
    ] = None
    seed: Seed = 0
    every_cycle: Annotated[
        int,
        typer.Option(
            min=0,
            max=MAX_SWEPT_CYCLES,
            metavar="N",
            help="In each of N cycles after a frame, also try a reset and the next frame's end.",
        ),
    ] = 0
    simulator: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="verilator, the default; icarus, for four states; ghdl."),
    ] = None
    waves: Annotated[
        bool, typer.Option("--waves", help="Write <module>.fst in the working folder.")
    ] = False
    soak: Annotated[
        bool, typer.Option("--soak", help="Run longer, on every processor, to try every phase.")
    ] = False
    two_state: Annotated[
        bool,
        typer.Option(
            "--two-state", help="Leave out the run under Icarus of a design that drives Z."
        ),
    ] = False
    code_coverage: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write Verilator's line and toggle coverage, as LCOV."),
    ] = None
    max_latency: Annotated[
        int | None,
        typer.Option(min=0, metavar="CYCLES", help="Fail if a frame's first word takes longer."),
    ] = None
    max_cycles: Annotated[
        int | None, typer.Option(min=0, metavar="CYCLES", help="Fail at more cycles a frame.")
    ] = None
