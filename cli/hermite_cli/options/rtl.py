"""Options that describe a designer's own RTL."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hermite_model.errors import InputError, quoted

if TYPE_CHECKING:
    from hermite_cosim.design.sources import Design
    from hermite_hdl.cores.hardware import Hardware

MAX_TIMEOUT = 10**9

PortFile = Annotated[
    Path | None,
    typer.Option("--ports", metavar="FILE", help="A port map in TOML, unless the names are ours."),
]


def assignments(flag: str, items: list[str] | None, default: str | None = None) -> dict[str, str]:
    """The values of a repeated ``--flag NAME=VALUE``."""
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
class RtlOptions:
    rtl: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Your own Verilog, SystemVerilog or VHDL. It repeats."),
    ] = None
    top: Annotated[str | None, typer.Option(metavar="NAME", help="Its top module.")] = None
    ports: PortFile = None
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
    timeout: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=MAX_TIMEOUT,
            metavar="CYCLES",
            help="How long your RTL may stand still. Default: 10 M² + 100,000.",
        ),
    ] = None

    @property
    def simulator(self) -> str:
        """The default for its language."""
        return (
            "ghdl" if self.rtl and self.rtl[0].suffix.lower() in (".vhd", ".vhdl") else "verilator"
        )

    @contextmanager
    def design(self, hardware: "Hardware", simulator: str) -> Iterator["Design"]:
        """The user's if there is one, else ours."""
        from hermite_cosim.design.sources import Sources, generated_design
        from hermite_cosim.design.user_design import user_design

        if not self.rtl:
            for flag in (flag for flag, value in vars(self).items() if value):
                raise InputError(f"--{flag} describes your own RTL, and needs --rtl")
            with generated_design(hardware) as design:
                yield design
            return
        if self.top is None:
            raise InputError("--rtl needs --top, the name of the top module")
        sources = Sources(
            tuple(self.rtl),
            self.top,
            tuple(self.include or ()),
            assignments("--define", self.define, default="1"),
            assignments("--parameter", self.parameter),
        )
        yield user_design(hardware, sources, self.ports, simulator, self.timeout)
