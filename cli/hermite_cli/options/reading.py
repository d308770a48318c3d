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
    separator: Annotated[
        str | None,
        typer.Option(metavar="CHAR", help="What separates the cells: , ; | : tab or space."),
    ] = None
    decimal: Annotated[
        str | None, typer.Option(metavar="CHAR", help="The decimal mark: a point or a comma.")
    ] = None
    skip_rows: Annotated[
        int, typer.Option(min=0, metavar="N", help="Pass over the file's first N lines.")
    ] = 0
    axis: Annotated[
        bool,
        typer.Option(
            "--axis/--no-axis",
            help="Find lost rows from a log's times or counter, or take its rows as they come.",
        ),
    ] = True
    dtype: Annotated[
        str | None,
        typer.Option(metavar="TYPE", help="Read a raw dump of this NumPy type, such as '<i2'."),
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
    transpose: Annotated[
        bool, typer.Option("--transpose", help="Each column of the file is a frame.")
    ] = False
    remove_offset: Annotated[
        bool, typer.Option("--remove-offset", help="Subtract from each frame its constant offset.")
    ] = False


@dataclass(frozen=True)
class InputReadingFlags(ReadingFlags):
    """The flags of :class:`ReadingFlags`, for a command whose ``--radix`` is for another file."""

    radix: Annotated[
        Radix | None, typer.Option("--input-radix", help="Of the input's codes. Default: decimal.")
    ] = None
