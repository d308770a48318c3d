"""What a search and a sweep share: their frames, their base configuration and their choices."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hermite_hdl.cores.hardware import CoreOptions
from hermite_model import Config, Format, InputError
from hermite_model.advice import advise
from hermite_model.arguments import real_argument, real_number, whole_argument
from hermite_model.config.keys import KEYS
from hermite_model.config.sources import ConfigSource, given_keys
from hermite_model.datapath import DatapathSource
from hermite_model.errors import quoted
from hermite_model.inputs import Reading
from hermite_model.limits import MAX_JOBS, MAX_LENGTH, MAX_RUN_FRAMES, MAX_SEED, MIN_LENGTH
from hermite_model.signals import available_after, check_available, described_signal, with_gaps

from .choices import Choices, is_bare_width, node_choices, parse_choices
from .design import SIZE_KEYS
from .inputs import Input, check_size, read_inputs
from .pricing import Pricing
from .space import Ranges
from .workload import Workload

DESCRIBED_FRAMES = 2000
FRAME_KEYS = ("length", "grid", "scale")
"""The keys that the frames themselves hang on, of which :meth:`Study.prepare` takes one value."""


@dataclass(frozen=True)
class Study:
    """The options that :func:`explore` and :func:`sweep` have in common."""

    orders: Sequence[int] | None = None
    amplitudes: Sequence[float] | None = None
    available: int | None = None
    drop: float | None = None
    burst: int = 1
    frames: int | None = None
    """How many frames to take from each input."""
    truth: Any = None
    share: float | None = None
    seed: int = 0
    headroom: float = 1.25
    no_overflow: bool = False
    family: str | None = None
    part: str | None = None
    target: str | None = None
    jobs: int | None = 1
    """The count of worker processes, or None for one on each processor.

    One job runs in the caller's own process.
    """
    scheduler: str | None = None
    datapath: DatapathSource = None
    node: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        real_argument("headroom", self.headroom, 1, 1e6)
        whole_argument("seed", self.seed, 0, MAX_SEED)
        whole_argument("burst", self.burst, 1, MAX_LENGTH)
        for name, most in (("frames", MAX_RUN_FRAMES), ("jobs", MAX_JOBS)):
            if getattr(self, name) is not None:
                whole_argument(name, getattr(self, name), 1, most)
        if self.target not in (None, "coefficients", "signal"):
            raise InputError(f"`target` must be coefficients or signal, not {quoted(self.target)}")
        if self.share is not None and not 0 < real_number(self.share) <= 1:
            raise InputError(f"`share` must be above 0 and at most 1, not {quoted(self.share)}")
        if self.drop is not None and self.available is not None:
            raise InputError("give either `drop` or `available`, not both")

    def choices(
        self, config: ConfigSource, keys: dict[str, Any], reading: Reading, pricing: Pricing
    ) -> Choices:
        """Parse the values that ``config`` and the keywords give each key and node."""
        given = given_keys(config, **{key: keys[key] for key in keys if key not in KEYS})
        given |= {key: value for key, value in keys.items() if value is not None}
        if "prior" in given or given.get("method") == "prior":
            raise InputError(
                "prior: a search or a sweep cannot take one yet; to weigh a format, run "
                "hermite verify with it on your own frames"
            )
        choices = {key: parse_choices(key, given[key]) for key in KEYS if key in given}
        if reading.codes:
            choices["sample"] = [_format_of_codes(choices.get("sample"))]
        for key in pricing.datapath.pinned_formats:
            if len(choices.get(key, ())) > 1:
                raise InputError(f"`datapath` holds codes of {key}, so give that one format")
        return choices | node_choices(self.node, pricing.datapath)

    def prepare(
        self,
        source: Any,
        reading: Reading,
        choices: Choices,
        varied: Collection[str],
        pricing: Pricing,
        *,
        hold_out: bool,
    ) -> tuple[Ranges, Choices]:
        """Read the frames, and return their ranges with the choices that are left to make.

        A key with one value goes into the base configuration, unless it is one of ``varied``.
        """
        given = {
            key: values[0]
            for key, values in choices.items()
            if key in KEYS and key not in varied
            if len(values) == 1 and not is_bare_width(key, values[0])
        }
        if "gaps" in choices.get("fill", ()):
            given.pop("signal", None)  # It must hold the samples' format, which is not yet chosen.
        left = {key: values for key, values in choices.items() if key not in given}
        # Other keys are limited by the sizes, so the base takes the largest that is listed.
        given |= {key: max(left[key]) for key in SIZE_KEYS if key in left}
        if source is None:
            reading.refuse_without_input()
            base = Config(**given)
            inputs = [self._described(base)]
        else:
            inputs = self._read(source, reading, given, choices.get("sample", []))
            base = Config(**given | {"length": inputs[0].frames.shape[1]})
        for key in pricing.datapath.pinned_formats:
            left.setdefault(key, [getattr(base, key)])
        share = None if self.share is None else real_number(self.share)
        seed = self.seed if hold_out else None
        workload = Workload(base, inputs, self._rebuilds(pricing.core, base), share, seed)
        return Ranges(workload, self.headroom, self.no_overflow, pricing.datapath), left

    def _rebuilds(self, core: CoreOptions, base: Config) -> bool:
        targets = core.hardware(base).definition.targets(base)
        if (target := self.target or targets[0]) not in targets:
            raise InputError(f"`target='{target}'` needs `core='reconstructor'`")
        if self.truth is not None and target != "signal":
            raise InputError("`truth` judges a rebuilt signal, which needs `core='reconstructor'`")
        return target == "signal"

    def _read(
        self, source: Any, reading: Reading, given: dict[str, Any], samples: list[Any]
    ) -> list[Input]:
        if self.orders is not None or self.amplitudes is not None:
            raise InputError("give either `input` or a signal's description, not both")
        pinned = [fmt for fmt in samples if isinstance(fmt, Format)]
        if not pinned or len(samples) > 1:
            if reading.rails == "missing":
                raise InputError("`rails` needs the converter's format: give `sample` one format")
            reading = replace(reading, rails="keep")
        keys = given | {"sample": pinned[0] if pinned else None, "fill": None}
        inputs = read_inputs(source, self.truth, reading, keys, self.frames)
        length = inputs[0].frames.shape[1]
        if (kept := self._available(length)) is not None:
            rng = np.random.default_rng(self.seed)
            inputs = [replace(i, frames=with_gaps(i.frames, kept, rng, self.burst)) for i in inputs]
        elif self.burst > 1:
            raise InputError("`burst` shapes the losses of `drop`, so give that too")
        frames = np.concatenate([each.frames for each in inputs])
        advise(frames, Config(**keys | {"length": length}), reading.coding(keys["sample"]))
        return inputs

    def _described(self, base: Config) -> Input:
        if self.truth is not None:
            raise InputError("`truth` holds the whole frames of an `input`, so give that too")
        count = self.frames or DESCRIBED_FRAMES
        check_size(count, base.length)
        available = self._available(base.length) or max(round(base.length * 135 / 200), 1)
        signal = described_signal(base.length, self.orders, self.amplitudes)
        frames, rng = np.tile(signal.samples(base), (count, 1)), np.random.default_rng(self.seed)
        return Input("the described signal", with_gaps(frames, available, rng, self.burst))

    def _available(self, length: int) -> int | None:
        check_available(self.available, length)
        return self.available if self.drop is None else max(available_after(self.drop, length), 1)


def _format_of_codes(choices: list[Format | int] | None) -> Format:
    """The one sample format of raw codes. They pin it, as in any other they mean something else."""
    fmt, *others = choices or [Config(length=MIN_LENGTH).sample]
    if others:
        raise InputError("`codes` are as wide as `sample`, so give it one format or one width")
    return Format(True, fmt, fmt - 1) if isinstance(fmt, int) else fmt
