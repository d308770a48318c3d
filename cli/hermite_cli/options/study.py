"""Options that `explore` and `sweep` share: the frames, the ranges, the price and the workers."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from hermite_model.limits import MAX_JOBS

from .arithmetic import DatapathFile
from .common import Seed
from .rtl import assignments
from .signal import SignalFlags


@dataclass(frozen=True)
class StudyFlags(SignalFlags):
    """The flags that `explore` and `sweep` share."""

    HEADING = "The frames and the search"

    input: Annotated[
        list[Path] | None,
        typer.Option(
            "--input",
            metavar="FILE...",
            help="Your frames; each file must meet the goals. Default: what --orders describes.",
        ),
    ] = None
    frames: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Frames from each input. Default: all, or 2,000."),
    ] = None
    drop: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Remove this share of each frame at random."),
    ] = None
    share: Annotated[
        float | None,
        typer.Option(
            "--share",
            metavar="SHARE",
            help="This share of the frames must each reach the SQNR. Default: it is pooled.",
        ),
    ] = None
    truth: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE...", help="Score a rebuilt signal against these whole frames."),
    ] = None
    seed: Seed = 0
    headroom: Annotated[
        float, typer.Option(metavar="FACTOR", help="The range to allow, over that observed.")
    ] = 1.25
    no_overflow: Annotated[
        bool, typer.Option("--no-overflow", help="Allow for the worst case, not the observed one.")
    ] = False
    family: Annotated[
        str | None, typer.Option(metavar="NAME", help="ecp5 (default), ice40 or xilinx.")
    ] = None
    part: Annotated[
        str | None, typer.Option(metavar="NAME", help="The FPGA to fit, such as up5k or 25k.")
    ] = None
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
    node: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=WIDTHS", help="Vary a datapath's node, as in product=12..18."),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """These flags as the library takes them."""
        lists = {"input": self.input or None, "truth": self.truth or None}
        return super().keywords() | lists | {"node": assignments("--node", self.node)}
