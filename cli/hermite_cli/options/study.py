"""Options that `explore` and `sweep` share: the frames, the ranges, the price and the workers."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import typer

from hermite_model.limits import MAX_JOBS

from .arithmetic import DatapathFile
from .common import Seed
from .signal import SignalFlags


@dataclass(frozen=True)
class StudyFlags(SignalFlags):
    """The flags that `explore` and `sweep` share."""

    HEADING = "The frames and the search"

    input: Annotated[
        Path | None,
        typer.Option(
            "--input",
            metavar="FILE",
            help="Your frames. Default: the signal that --orders describes.",
        ),
    ] = None
    frames: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Frames to use. Default: the whole input, or 2,000."),
    ] = None
    seed: Seed = 0
    headroom: Annotated[
        float, typer.Option(metavar="FACTOR", help="The range to allow, over that observed.")
    ] = 1.25
    no_overflow: Annotated[
        bool, typer.Option("--no-overflow", help="Allow for the worst case, not the observed one.")
    ] = False
    family: Annotated[str, typer.Option(metavar="NAME", help="ecp5, ice40 or xilinx.")] = "ecp5"
    target: Annotated[
        Literal["coefficients", "signal"] | None,
        typer.Option(help="What the SQNR is of. Default: the rebuilt signal if the core gives it."),
    ] = None
    jobs: Annotated[
        int | None,
        typer.Option(min=1, max=MAX_JOBS, metavar="N", help="Processes. Default: one a processor."),
    ] = None
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask cluster.")
    ] = None
    datapath: DatapathFile = None
