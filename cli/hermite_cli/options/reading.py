"""How a command reads its frames."""

from dataclasses import dataclass
from typing import Annotated, Literal

import typer

from hermite_model.limits import MAX_SAMPLES

Radix = Literal["decimal", "hex"]


@dataclass(frozen=True)
class EncodingFlags:
    """The flags that say how a file writes its samples."""

    HEADING = "Reading the input"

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
    rails: Annotated[
        Literal["missing", "keep"] | None,
        typer.Option(
            help="Take a converter's extreme codes as missing samples, or keep them. "
            "Default: missing in reconstruct, else keep."
        ),
    ] = None


@dataclass(frozen=True)
class ReadingFlags(EncodingFlags):
    """The flags that say how a file is read and cut into frames."""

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


@dataclass(frozen=True)
class InputReadingFlags(ReadingFlags):
    """The flags of :class:`ReadingFlags`, for a command whose ``--radix`` is for another file."""

    radix: Annotated[
        Radix | None, typer.Option("--input-radix", help="Of the input's codes. Default: decimal.")
    ] = None
