"""How a command reads its frames."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from hermite_model import Config, read_frames
from hermite_model.formats import Reals


@dataclass(frozen=True)
class Reading:
    header: Annotated[
        bool | None,
        typer.Option(
            "--header/--no-header",
            help="Whether the frame file's first row is a header, where that is unclear.",
            show_default=False,
        ),
    ] = None

    def read(self, path: Path, given: dict[str, Any]) -> tuple[Config, Reals]:
        """``given`` holds the keys that are set. Unless it is one, the length is the file's."""
        frames = read_frames(path, length=given.get("length"), header=self.header)
        return Config(**given | {"length": frames.shape[1]}), frames
