"""What a search and a sweep share: their frames, their base configuration and their choices."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hermite_model import Config, Format, InputError
from hermite_model.arguments import real_argument, whole_argument
from hermite_model.config.sources import ConfigSource, file_of, given_keys
from hermite_model.datapath import DatapathSource
from hermite_model.errors import quoted
from hermite_model.fixedpoint.formats import Reals
from hermite_model.inputs import Reading
from hermite_model.limits import MAX_JOBS, MAX_RUN_FRAMES, MAX_SEARCH_SAMPLES, MAX_SEED, MIN_LENGTH
from hermite_model.own_model import ModelOptions
from hermite_model.signals import check_available, described_signal, with_gaps

from .pricing import Pricing
from .space import Choices, Ranges, parse_choices
from .workload import Workload

DESCRIBED_FRAMES = 2000


@dataclass(frozen=True)
class Study:
    """The options that :func:`explore` and :func:`sweep` have in common."""

    orders: Sequence[int] | None = None
    amplitudes: Sequence[float] | None = None
    available: int | None = None
    frames: int | None = None
    seed: int = 0
    headroom: float = 1.25
    no_overflow: bool = False
    family: str = "ecp5"
    target: str | None = None
    jobs: int | None = 1
    """The count of worker processes, or None for one on each processor.

    One job runs in the caller's own process.
    """
    scheduler: str | None = None
    datapath: DatapathSource = None
    burst: int = 1

    def __post_init__(self) -> None:
        real_argument("headroom", self.headroom, 1, 1e6)
        whole_argument("seed", self.seed, 0, MAX_SEED)
        for name, most in (("frames", MAX_RUN_FRAMES), ("jobs", MAX_JOBS)):
            if getattr(self, name) is not None:
                whole_argument(name, getattr(self, name), 1, most)
        if self.target not in (None, "coefficients", "signal"):
            raise InputError(f"`target` must be coefficients or signal, not {quoted(self.target)}")

    def prepare(
        self,
        source: Any,
        reading: Reading,
        config: ConfigSource,
        keys: dict[str, Any],
        varied: tuple[str, ...],
        pricing: Pricing,
        *,
        hold_out: bool,
    ) -> tuple[Ranges, Choices]:
        """Read the frames and the keys, and return the ranges and the choices to explore.

        The keys in ``varied`` may hold widths, lists and ranges.
        """
        given = given_keys(config, **{key: keys[key] for key in keys if key not in varied})
        given |= {key: keys[key] for key in varied if keys.get(key) is not None}
        choices = {key: parse_choices(key, given.pop(key)) for key in varied if key in given}
        if source is None:
            reading.refuse_without_input()
        else:
            frames = self._read(source, reading, given, choices)
            given["length"] = frames.shape[1]
        base = Config(**given)
        if lanes := pricing.lanes(base):
            if "lanes" in given:
                raise InputError("`rate` and `clock` set the lanes, so leave lanes unset")
            base = base.replace(lanes=lanes)
        if source is None:
            frames = self._described(base)
        targets = pricing.core.hardware(base).definition.targets
        if (target := self.target or targets[0]) not in targets:
            raise InputError(f"`target='{target}'` needs `core='reconstructor'`")
        seed = self.seed if hold_out else None
        for key in pricing.datapath.pinned_formats:
            if len(choices.setdefault(key, [getattr(base, key)])) > 1:
                raise InputError(f"`datapath` holds codes of {key}, so give that one format")
        workload = Workload.of(
            base, frames, seed, rebuilds=target == "signal", datapath=pricing.datapath
        )
        return Ranges(workload, self.headroom, self.no_overflow), choices

    def input_files(self, source: Any, config: ConfigSource) -> list[Path | None]:
        """The files that the study reads, and so must not write."""
        return [*map(file_of, (*_parts(source), config)), *ModelOptions(self.datapath).files()]

    def _read(
        self, source: Any, reading: Reading, given: dict[str, Any], choices: Choices
    ) -> Reals:
        if any(value is not None for value in (self.orders, self.amplitudes, self.available)):
            raise InputError("give either `input` or a signal's description, not both")
        if reading.codes:
            choices["sample"] = [_format_of_codes(choices.get("sample"))]
        pinned = [fmt for fmt in choices.get("sample", []) if not isinstance(fmt, int)]
        keys, parts = given | {"sample": pinned[0] if pinned else None}, []
        for part in _parts(source):
            parts.append(reading.read(part, keys)[1])
            keys["length"] = parts[0].shape[1]
        return np.concatenate(parts)[: self.frames]

    def _described(self, base: Config) -> Reals:
        count, most = self.frames or DESCRIBED_FRAMES, MAX_SEARCH_SAMPLES // base.length
        if count > most:
            raise InputError(f"`frames`: a search takes at most {most:,} frames of this length")
        check_available(self.available, base.length)
        signal = described_signal(base.length, self.orders, self.amplitudes)
        available = self.available or max(round(base.length * 135 / 200), 1)
        frames = np.tile(signal.samples(base), (count, 1))
        return with_gaps(frames, available, np.random.default_rng(self.seed), self.burst)


def _parts(source: Any) -> list[Any]:
    """Split an input into its parts.

    A list of files or of whole batches has several parts; a list of frames is one.
    """
    if isinstance(source, list | tuple) and any(
        file_of(part) or getattr(part, "ndim", 0) == 2 for part in source
    ):
        return list(source)
    return [source]


def _format_of_codes(choices: list[Format | int] | None) -> Format:
    """The one sample format of raw codes. They pin it, as in any other they mean something else."""
    fmt, *others = choices or [Config(length=MIN_LENGTH).sample]
    if others:
        raise InputError("`codes` are as wide as `sample`, so give it one format or one width")
    return Format(True, fmt, fmt - 1) if isinstance(fmt, int) else fmt
