"""Options that several commands take."""

from dataclasses import dataclass, make_dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from hermite_model import Config, InputError
from hermite_model.config.keys import KEYS
from hermite_model.config.sources import given_keys
from hermite_model.fixedpoint.formats import Reals
from hermite_model.limits import MAX_SEED

FrameFile = Annotated[
    Path,
    typer.Argument(
        metavar="FILE", help="Frames: text with one a row, or .npy.", show_default=False
    ),
]
Seed = Annotated[
    int, typer.Option(min=0, max=MAX_SEED, metavar="S", help="For all that is random.")
]
InputFile = Annotated[
    Path | None,
    typer.Option("--input", metavar="FILE", help="Send these frames in place of our own."),
]


def _flag(key: str) -> Any:
    about, name = KEYS[key], key.replace("_", "-")
    if about.placeholder is None:
        switch = typer.Option(f"--{name}/--no-{name}", help=about.meaning, show_default=False)
        return Annotated[bool | None, switch]
    return Annotated[
        str | None, typer.Option(f"--{name}", metavar=about.placeholder, help=about.meaning)
    ]


KeyFlags: Any = make_dataclass("KeyFlags", [(key, _flag(key), None) for key in KEYS], frozen=True)


@dataclass(frozen=True)
class ConfigFlags(KeyFlags):  # type: ignore[misc]
    """A flag for each key of the configuration, and one for a file of them."""

    HEADING = "Configuration"

    config_file: Annotated[
        Path | None,
        typer.Option("--config", metavar="FILE", help="A TOML file of these keys. Flags win."),
    ] = None

    def given(self) -> dict[str, Any]:
        """The keys that the file and the flags set."""
        return given_keys(self.config_file, **self.keywords())

    def keywords(self) -> dict[str, Any]:
        """The flags as the library takes them."""
        return {key: getattr(self, key) for key in KEYS}

    def config(self) -> Config:
        """Make the configuration that the file and the flags describe."""
        return Config(**self.given())


@dataclass(frozen=True)
class CoreFlags:
    """The flags that choose a core and its ports."""

    HEADING = "The core"

    core: Annotated[
        str, typer.Option("--core", metavar="CORE", help="detector, transform or reconstructor.")
    ] = "detector"
    name: Annotated[
        str | None,
        typer.Option("--name", metavar="NAME", help="The module's name. Default: hermite_<core>."),
    ] = None
    inline_tables: Annotated[
        bool, typer.Option("--inline-tables", help="Put the tables inside the Verilog file.")
    ] = False
    tlast: Annotated[
        bool, typer.Option(help="--no-tlast is for a source that only counts.", show_default=False)
    ] = True
    pack: Annotated[
        bool, typer.Option("--pack", help="No TUSER: its bits travel in a power-of-two TDATA.")
    ] = False


@dataclass(frozen=True)
class PlotFlags:
    """The flags that draw one frame."""

    HEADING = "Pictures"

    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw one frame: .png, .svg or .pdf.")
    ] = None
    plot_frame: Annotated[int, typer.Option(min=0, metavar="N", help="Which, from 0.")] = 0

    def __post_init__(self) -> None:
        if self.plot_frame and not self.plot:
            raise InputError("--plot-frame needs --plot")

    def check(self, frames: int) -> None:
        """Refuse a picture that cannot be written, or a frame beyond the last of ``frames``."""
        if self.plot:
            from ..plots import check_picture_path

            check_picture_path(self.plot)
            if self.plot_frame >= frames:
                raise InputError(f"--plot-frame: the frames run from 0 to {frames - 1}")

    def draw(self, title: str, *by_frame: Any, rebuilt: tuple[Reals, Reals] | None = None) -> None:
        """Draw the chosen frame into the picture's file, if one was asked for.

        ``by_frame`` holds the frames, their coefficients, thresholds and supports.
        """
        if self.plot:
            from ..plots import save
            from ..plots.frame import frame_figure

            n = self.plot_frame
            chosen = (rebuilt[0][n], rebuilt[1][n]) if rebuilt else None
            frame, coefficients, threshold, support = (array[n] for array in by_frame)
            heading = f"Frame {n}, {title}"
            save(frame_figure(heading, frame, coefficients, threshold, support, chosen), self.plot)
