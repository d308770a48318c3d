"""How a command reads its frames."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from hermite_model import Config, Format, InputError, read_frames
from hermite_model.advice import advise
from hermite_model.files import Coding
from hermite_model.fixedpoint.formats import Reals
from hermite_model.limits import MAX_SAMPLES, MIN_LENGTH
from hermite_model.offset import without_offset

Radix = Literal["decimal", "hex"]


@dataclass(frozen=True)
class SampleEncoding:
    """How a file writes its samples."""

    header: Annotated[
        bool | None,
        typer.Option(
            "--header/--no-header",
            help="Whether the file's first row is a header, where that is unclear.",
            show_default=False,
        ),
    ] = None
    codes: Annotated[
        Literal["signed", "offset-binary"] | None,
        typer.Option(help="The file holds a converter's integer codes, as wide as --sample."),
    ] = None
    radix: Annotated[Radix | None, typer.Option(help="Of the codes. Default: decimal.")] = None

    def coding(self, sample: Format | str | None) -> Coding | None:
        if self.codes is None:
            if self.radix == "hex":
                raise InputError("hex words need --codes signed or --codes offset-binary")
            return None
        fmt = Config(length=MIN_LENGTH, sample=sample).sample
        return Coding(fmt, offset_binary=self.codes == "offset-binary", hex=self.radix == "hex")


@dataclass(frozen=True)
class Reading(SampleEncoding):
    column: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Cut this column into frames of --length: its name, or its number from 1.",
        ),
    ] = None
    hop: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=MAX_SAMPLES,
            metavar="N",
            help="Start a frame of the column every N samples. Default: the length.",
        ),
    ] = None
    remove_offset: Annotated[
        bool, typer.Option("--remove-offset", help="Subtract from each frame its constant offset.")
    ] = False

    def read(self, path: Path, given: dict[str, Any]) -> tuple[Config, Reals]:
        """``given`` holds the keys that are set. Unless it is one, the length is the file's."""
        coding = self.coding(given.get("sample"))
        frames = read_frames(
            path,
            length=given.get("length"),
            header=self.header,
            coding=coding,
            column=self.column,
            hop=self.hop,
        )
        config = Config(**given | {"length": frames.shape[1]})
        if self.remove_offset:
            frames = without_offset(frames, config)
        advise(frames, config, coding)
        return config, frames

    def refuse_without_file(self) -> None:
        """Or a run that was meant for the user's frames would pass on ours."""
        for name, value in vars(self).items():
            if value != getattr(Reading, name):
                raise InputError(f"--{name.replace('_', '-')} concerns a file, and needs --input")


@dataclass(frozen=True)
class InputReading(Reading):
    """For a command whose ``--radix`` belongs to another file."""

    radix: Annotated[
        Radix | None, typer.Option("--input-radix", help="Of the input's codes. Default: decimal.")
    ] = None
