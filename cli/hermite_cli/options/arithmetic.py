"""Options that say how a designer's own RTL computes."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from hermite_model.own_model import ModelOptions

DatapathFile = Annotated[
    Path | None,
    typer.Option(
        "--datapath", metavar="FILE", help="Where your design rounds; hermite identify writes it."
    ),
]


@dataclass(frozen=True)
class ArithmeticFlags:
    """The flags that give the fixed model a design's own arithmetic."""

    HEADING = "Your own arithmetic"

    datapath: DatapathFile = None
    model: Annotated[
        str | None,
        typer.Option(
            "--model", metavar="FILE.py:Class", help="A FixedModel with a step of your own."
        ),
    ] = None

    def options(self) -> ModelOptions:
        """These flags as the library takes them."""
        return ModelOptions(self.datapath, self.model)
