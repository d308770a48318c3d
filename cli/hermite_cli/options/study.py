"""Options that `explore` and `sweep` share: the frames, the ranges, the price and the workers."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from hermite_model import Config, Format, InputError
from hermite_model.config.keys import KEYS
from hermite_model.limits import MAX_SEARCH_SAMPLES, MIN_LENGTH

from .common import Seed, Settings
from .reading import Reading
from .signal import SignalOptions

if TYPE_CHECKING:
    from hermite_explore.space import Choices, Ranges

    from ..pricing import Pricing

DESCRIBED_FRAMES = 2000
_MAX_JOBS = 256


@dataclass(frozen=True)
class Study(SignalOptions):
    input_file: Annotated[
        Path | None,
        typer.Option("--input", metavar="FILE", help="Your frames. Default: the signal above."),
    ] = None
    frames: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Frames to use. Default: the whole input, or 2,000."),
    ] = None
    seed: Seed = 0
    headroom: Annotated[
        float, typer.Option(metavar="FACTOR", help="The range to allow, over that observed.")
    ] = 1.25
    no_overflow: Annotated[
        bool, typer.Option("--no-overflow", help="Allow for the worst case, not the observed one.")
    ] = False
    family: Annotated[str, typer.Option(metavar="NAME", help="ecp5, ice40 or xilinx.")] = "ecp5"
    target: Annotated[
        Literal["coefficients", "signal"] | None,
        typer.Option(help="What the SQNR is of. Default: the rebuilt signal if the core gives it."),
    ] = None
    jobs: Annotated[
        int | None,
        typer.Option(
            min=1, max=_MAX_JOBS, metavar="N", help="Processes. Default: one a processor."
        ),
    ] = None
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask cluster.")
    ] = None

    def prepare(
        self,
        reading: Reading,
        settings: Settings,
        varied: tuple[str, ...],
        *,
        hold_out: bool,
        pricing: "Pricing",
    ) -> tuple["Ranges", "Choices"]:
        """The keys in ``varied`` may hold widths, lists and ranges; the rest make the base."""
        from hermite_explore.space import Ranges, parse_choices
        from hermite_explore.workload import Workload
        from hermite_model.config.keys import parse_settings
        from hermite_model.config.toml import read_settings

        if not 1 <= self.headroom <= 1e6:
            raise InputError(f"--headroom must be from 1 to 1,000,000, not {self.headroom}")
        given: dict[str, Any] = read_settings(settings.config_file) if settings.config_file else {}
        given |= {key: value for key in KEYS if (value := getattr(settings, key)) is not None}
        choices = {key: parse_choices(key, given.pop(key)) for key in varied if key in given}
        given = parse_settings(given)
        if self.input_file:
            if self.orders or self.amplitudes or self.available:
                raise InputError("give either --input or a signal's description, not both")
            if reading.codes:
                choices["sample"] = [_format_of_codes(choices.get("sample"))]
            pinned = [fmt for fmt in choices.get("sample", []) if not isinstance(fmt, int)]
            config, frames = reading.read(
                self.input_file, given | {"sample": pinned[0] if pinned else None}
            )
            frames, given["length"] = frames[: self.frames], config.length
        else:
            reading.refuse_without_file()
        base = Config(**given)
        if lanes := pricing.lanes(base):
            if "lanes" in given:
                raise InputError("--rate and --clock set the lanes, so leave lanes unset")
            base = base.replace(lanes=lanes)
        if not self.input_file:
            frames = self._described(base)
        rebuilds = pricing.core.hardware(base).definition.rebuilds
        if self.target == "signal" and not rebuilds:
            raise InputError("--target signal needs --core reconstructor")
        seed = self.seed if hold_out else None
        workload = Workload.of(
            base, frames, seed, rebuilds=rebuilds and self.target != "coefficients"
        )
        return Ranges(workload, self.headroom, self.no_overflow), choices

    def _described(self, base: Config) -> Any:
        import numpy as np

        from hermite_model.signals import with_gaps

        count, most = self.frames or DESCRIBED_FRAMES, MAX_SEARCH_SAMPLES // base.length
        if count > most:
            raise InputError(f"--frames: a search takes at most {most:,} frames of this length")
        frames = np.tile(self.signal(base.length).samples(base), (count, 1))
        available = self.available or max(round(base.length * 135 / 200), 1)
        return with_gaps(frames, available, np.random.default_rng(self.seed))


def _format_of_codes(choices: list[Format | int] | None) -> Format:
    """Raw codes mean something else in any other format, so they pin it."""
    fmt, *others = choices or [Config(length=MIN_LENGTH).sample]
    if others:
        raise InputError("--codes are as wide as --sample, so give it one format or one width")
    return Format(True, fmt, fmt - 1) if isinstance(fmt, int) else fmt
