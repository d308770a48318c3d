"""Options that describe a designer's own RTL."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from hermite_model.errors import InputError, quoted
from hermite_model.limits import MAX_TIMEOUT

PortFile = Annotated[
    Path | None,
    typer.Option("--ports", metavar="FILE", help="A port map in TOML, unless the names are ours."),
]


def assignments(flag: str, items: list[str] | None, default: str | None = None) -> dict[str, str]:
    """Parse the values of a repeated ``--flag NAME=VALUE``."""
    values = {}
    for item in items or []:
        name, equals, value = item.partition("=")
        if not equals and default is None:
            raise InputError(f"{flag} takes NAME=VALUE, not {quoted(item)}")
        if name in values:
            raise InputError(f"{flag} gives {quoted(name)} twice")
        values[name] = value if equals else str(default)
    return values


@dataclass(frozen=True)
class SourceFlags:
    """The flags that name a designer's sources."""

    HEADING = "Your own RTL"

    rtl: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE...", help="Your own Verilog, SystemVerilog or VHDL files."),
    ] = None
    file_list: Annotated[
        list[Path] | None,
        typer.Option(
            "--file-list", "-f", metavar="FILE", help="A list of them, as simulators read."
        ),
    ] = None
    library: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=FILE...", help="VHDL files that belong in a named library."),
    ] = None
    top: Annotated[str | None, typer.Option(metavar="NAME", help="Its top module.")] = None
    include: Annotated[
        list[Path] | None, typer.Option("--include", "-I", metavar="DIR", help="An include folder.")
    ] = None
    define: Annotated[
        list[str] | None, typer.Option("--define", "-D", metavar="NAME[=VALUE]", help="A macro.")
    ] = None
    parameter: Annotated[
        list[str] | None,
        typer.Option("--parameter", "-G", metavar="NAME=VALUE", help="A parameter or a generic."),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """These flags as the library takes them."""
        return vars(self) | {
            "define": assignments("--define", self.define, default="1"),
            "parameter": assignments("--parameter", self.parameter),
            "library": _libraries(self.library or []),
        }


@dataclass(frozen=True)
class RtlFlags(SourceFlags):
    """The flags that describe a designer's sources and ports."""

    ports: PortFile = None
    timeout: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=MAX_TIMEOUT,
            metavar="CYCLES",
            help="How long your RTL may stand still. Default: 10 M² + 100,000.",
        ),
    ] = None


def _libraries(items: list[str]) -> dict[str, list[Path]]:
    """A file with no NAME= goes where the one before it went."""
    libraries: dict[str, list[Path]] = {}
    name = None
    for item in items:
        if named := re.fullmatch(r"(\w+)=(.+)", item, re.DOTALL):
            name, item = named.groups()
        if name is None:
            raise InputError(f"--library takes NAME=FILE, not {quoted(item)}")
        libraries.setdefault(name, []).append(Path(item))
    return libraries
