"""Options that several commands take."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, make_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hermite_model import Config, InputError
from hermite_model.config.keys import KEYS, parse_settings
from hermite_model.config.toml import read_settings
from hermite_model.files.atomic import check_writable
from hermite_model.fixed.samples import warn_if_clipped
from hermite_model.fixedpoint.formats import Reals
from hermite_model.limits import MAX_SEED

from .reading import Reading

if TYPE_CHECKING:
    from hermite_hdl.cores.hardware import Hardware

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
class Settings(KeyFlags):  # type: ignore[misc]
    """A flag for each key of the configuration, and a file of them."""

    config_file: Annotated[
        Path | None,
        typer.Option("--config", metavar="FILE", help="A TOML file of the keys above. Flags win."),
    ] = None

    def given(self) -> dict[str, Any]:
        stored = read_settings(self.config_file) if self.config_file else {}
        return stored | parse_settings({key: getattr(self, key) for key in KEYS})

    def config(self) -> Config:
        return Config(**self.given())

    def with_frames(self, path: Path, reading: Reading) -> tuple[Config, Reals]:
        return reading.read(path, self.given())

    def with_stimulus(
        self, path: Path | None, reading: Reading, count: int | None
    ) -> tuple[Config, Reals | int | None]:
        """The first ``count`` frames of the file, or without one, how many of our own to send."""
        if not path:
            reading.refuse_without_file()
            return self.config(), count
        config, frames = self.with_frames(path, reading)
        if count and count > len(frames):
            message = f"--frames is {count:,}, but the input has only {len(frames):,}"
            warnings.warn(message, stacklevel=2)
        warn_if_clipped(frames[:count], config.sample)
        return config, frames[:count]


@dataclass(frozen=True)
class CoreOptions:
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

    def hardware(self, config: Config) -> "Hardware":
        from hermite_hdl.cores.hardware import Hardware

        return Hardware(config, **vars(self))


@dataclass(frozen=True)
class Plot:
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw one frame: .png, .svg or .pdf.")
    ] = None
    plot_frame: Annotated[int, typer.Option(min=0, metavar="N", help="Which, from 0.")] = 0

    def __post_init__(self) -> None:
        if self.plot_frame and not self.plot:
            raise InputError("--plot-frame needs --plot")

    def check(self, frames: int) -> None:
        if self.plot:
            from ..plots import check_picture_path

            check_picture_path(self.plot)
            if self.plot_frame >= frames:
                raise InputError(f"--plot-frame: the frames run from 0 to {frames - 1}")

    def draw(self, title: str, *by_frame: Any, rebuilt: tuple[Reals, Reals] | None = None) -> None:
        """``by_frame`` holds the frames, their coefficients, thresholds and supports."""
        if self.plot:
            from ..plots import save
            from ..plots.frame import frame_figure

            n = self.plot_frame
            chosen = (rebuilt[0][n], rebuilt[1][n]) if rebuilt else None
            frame, coefficients, threshold, support = (array[n] for array in by_frame)
            save(
                frame_figure(
                    f"Frame {n}, {title}", frame, coefficients, threshold, support, chosen
                ),
                self.plot,
            )


def check_outputs(outputs: Iterable[Path | None], *inputs: Path | None) -> None:
    """Before the work, and before any of them is written."""
    places = set()
    for output in filter(None, outputs):
        if (place := os.path.realpath(output)) in places:
            raise InputError(f"{output} cannot hold two results; they need a file each")
        places.add(place)
        for path in filter(None, inputs):
            if output.is_file() and path.exists() and output.samefile(path):
                raise InputError(f"{output} is an input too; write the result somewhere else")
        check_writable(output)
