"""What a search and a sweep share: their frames, their base configuration and their choices."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hermite_hdl.cores.hardware import CoreOptions
from hermite_model import Config, Format, InputError
from hermite_model.advice import advise
from hermite_model.arguments import real_argument, real_number
from hermite_model.config.keys import KEYS, Step, keys_with, overridden
from hermite_model.config.settings import Settings
from hermite_model.config.usage import Usage
from hermite_model.errors import quoted
from hermite_model.inputs import Reading
from hermite_model.limits import MAX_JOBS, MAX_RUN_FRAMES, MIN_LENGTH
from hermite_model.options import Options, assignments, group, option, seed_option
from hermite_model.own_model import DatapathOptions
from hermite_model.signals import (
    SignalOptions,
    available_after,
    check_available,
    described_signal,
    with_gaps,
)

from .design import SIZE_KEYS, Choices, is_bare_width, node_choices, parse_choices
from .inputs import Input, check_size, read_inputs
from .pricing import Pricing
from .space import Ranges
from .workload import Workload

DESCRIBED_FRAMES = 2000
"""The default count of frames that are made from a described signal."""
FRAME_KEYS = keys_with(steps=[Step.FRAME, Step.BASELINE])
"""The keys that the frames themselves hang on, of which :meth:`Study.prepare` takes one value."""
_MAX_HEADROOM = 1e6
# By default a described signal keeps as large a share of its samples as the paper's Example 5.
_EXAMPLE_AVAILABLE = 135
_EXAMPLE_LENGTH = 200


@dataclass(frozen=True, kw_only=True)
class Study(Options):
    """The options that :func:`explore` and :func:`sweep` have in common."""

    HEADING = "The frames and the search"

    input: Any = option(
        None,
        "Your frames; each file must meet the goals. Default: what --orders describes.",
        metavar="FILE...",
        word=Path,
        repeats=True,
    )
    frames: int | None = option(
        None,
        "Frames from each input. Default: all, or 2,000.",
        metavar="N",
        limits=(1, MAX_RUN_FRAMES),
    )
    drop: float | None = option(
        None, "Remove this share of each frame at random.", metavar="SHARE", word=float
    )
    share: float | None = option(
        None,
        "This share of the frames must each reach the SQNR. Default: it is pooled.",
        metavar="SHARE",
        word=float,
    )
    truth: Any = option(
        None,
        "Score a rebuilt signal against these whole frames.",
        metavar="FILE...",
        word=Path,
        repeats=True,
    )
    seed: int = seed_option()
    headroom: float = option(
        1.25, "The range to allow, over that observed.", metavar="FACTOR", word=float
    )
    no_overflow: bool = option(False, "Allow for the worst case, not the observed one.")
    family: str | None = option(None, "ecp5 (default), ice40 or xilinx.", metavar="NAME")
    part: str | None = option(None, "The FPGA to fit, such as up5k or 25k.", metavar="NAME")
    target: str | None = option(
        None,
        "What the SQNR is of. Default: the rebuilt signal if the core gives it.",
        choices=("coefficients", "signal"),
    )
    jobs: int | None = option(
        1,
        "Processes. Default: one a processor.",
        metavar="N",
        limits=(1, MAX_JOBS),
        flag_default=None,
    )
    """None is one on each processor. One job runs in the caller's own process."""
    scheduler: str | None = option(None, "Work on this Dask cluster.", metavar="ADDRESS")
    node: Mapping[str, Any] | None = option(
        None,
        "Vary a datapath's node, as in product=12..18.",
        metavar="NAME=WIDTHS",
        repeats=True,
        parse=assignments,
    )
    signal: SignalOptions = group(SignalOptions)
    arithmetic: DatapathOptions = group(DatapathOptions)
    core: CoreOptions = group(CoreOptions)
    reading: Reading = group(Reading)
    settings: Settings = group(Settings)

    def __post_init__(self) -> None:
        super().__post_init__()
        real_argument("headroom", self.headroom, 1, _MAX_HEADROOM)
        if self.share is not None and not 0 < real_number(self.share) <= 1:
            raise InputError(f"`share` must be above 0 and at most 1, not {quoted(self.share)}")
        if self.drop is not None and self.signal.available is not None:
            raise InputError("give either `drop` or `available`, not both")

    def choices(self, pricing: Pricing) -> Choices:
        """Parse the values that the options give each key and node."""
        given = overridden(self.settings.in_config(), dict(self.settings.keys))
        choices = {key: parse_choices(key, given[key]) for key in KEYS if key in given}
        if self.reading.codes:
            choices["sample"] = [_format_of_codes(choices.get("sample"))]
        if "trigger" in choices:
            choices["sample"] = [_format_of_converter(choices.get("sample"))]
        for key in pricing.datapath.pinned_formats:
            if len(choices.get(key, ())) > 1:
                raise InputError(f"`datapath` holds codes of {key}, so give that one format")
        return choices | node_choices(self.node, pricing.datapath)

    def prepare(
        self,
        choices: Choices,
        varied: Collection[str],
        pricing: Pricing,
        *,
        hold_out: bool,
    ) -> tuple[Ranges, Choices]:
        """Read the frames, and return their ranges with the choices that are left to make.

        A key with one value goes into the base configuration, unless it is one of ``varied``.
        """
        given = _single_values(choices, varied)
        left = {key: values for key, values in choices.items() if key not in given}
        # Other keys are limited by the sizes, so the base takes the largest that is listed.
        given |= {key: max(left[key]) for key in SIZE_KEYS if key in left}
        if self.input is None:
            self.reading.refuse_without_input()
            if "trigger" in given:
                raise InputError("`trigger` cuts frames from a stream, so give that as `input`")
            base = Config(**given)
            inputs = [self._described(base)]
        else:
            inputs = self._read(given, choices.get("sample", []))
            given["length"] = inputs[0].frames.shape[1]
            base = Config(**given)
        for key in pricing.datapath.pinned_formats:
            left.setdefault(key, [getattr(base, key)])
        workload = Workload(
            base,
            inputs,
            rebuilds=self._rebuilds(base),
            share=None if self.share is None else real_number(self.share),
            seed=self.seed if hold_out else None,
        )
        ranges = Ranges(
            workload, headroom=self.headroom, worst_case=self.no_overflow, datapath=pricing.datapath
        )
        return ranges, left

    def warn_of_unused_keys(self, choices: Choices, configs: Sequence[Config]) -> None:
        """Warn of the keys that were given, and that the core uses in none of these points."""
        core = self.core.definition
        first = configs[0]
        used = {key for config in configs for key in config.keys_in_use(core.steps(config))}
        in_vain = Usage(core.steps(first)).given_in_vain(first)
        varied = [key for key in KEYS if len(choices.get(key, ())) > 1]
        unused = [key for key in choices if key not in used and (key in in_vain or key in varied)]
        self.core.warn_of_unused(unused, first)

    def _rebuilds(self, base: Config) -> bool:
        """Whether the SQNR is to be that of the rebuilt signal, which the core must then give."""
        targets = self.core.hardware(base).definition.targets(base)
        target = self.target or targets[0]
        if target not in targets:
            raise InputError(f"`target='{target}'` needs `core='reconstructor'`")
        if self.truth is not None and target != "signal":
            raise InputError("`truth` judges a rebuilt signal, which needs `core='reconstructor'`")
        return target == "signal"

    def _read(self, given: dict[str, Any], samples: list[Any]) -> list[Input]:
        """Read the user's inputs, given the base's keys and the choices of the sample format."""
        self.signal.refuse_beside_input()
        if "trigger" in given and self.truth is not None:
            raise InputError("`truth` holds frames, and `trigger` cuts its own; leave one out")
        reading = self.reading
        pinned = [fmt for fmt in samples if isinstance(fmt, Format)]
        if not pinned or len(samples) > 1:
            if reading.rails == "missing":
                raise InputError("`rails` needs the converter's format: give `sample` one format")
            reading = replace(reading, rails="keep")
        keys = given | {"sample": pinned[0] if pinned else None, "fill": None}
        inputs = read_inputs(
            self.input, truth=self.truth, reading=reading, keys=keys, count=self.frames
        )
        length = inputs[0].frames.shape[1]
        available = self._available(length)
        if available is not None:
            rng = np.random.default_rng(self.seed)
            inputs = [
                replace(each, frames=with_gaps(each.frames, available, rng, self.signal.burst))
                for each in inputs
            ]
        elif self.signal.burst > 1:
            raise InputError("`burst` shapes the losses of `drop`, so give that too")
        frames = np.concatenate([each.frames for each in inputs])
        keys["length"] = length
        advise(frames, Config(**keys), reading.coding(keys["sample"]))
        return inputs

    def _described(self, base: Config) -> Input:
        """Make frames of the signal that the options describe, each with gaps of its own."""
        if self.truth is not None:
            raise InputError("`truth` holds the whole frames of an `input`, so give that too")
        count = self.frames or DESCRIBED_FRAMES
        check_size(count, base.length)
        available = self._available(base.length)
        if not available:
            available = max(round(base.length * _EXAMPLE_AVAILABLE / _EXAMPLE_LENGTH), 1)
        signal = described_signal(base.length, self.signal.orders, self.signal.amplitudes)
        frames = np.tile(signal.samples(base), (count, 1))
        rng = np.random.default_rng(self.seed)
        return Input("the described signal", with_gaps(frames, available, rng, self.signal.burst))

    def _available(self, length: int) -> int | None:
        """The count of samples that each frame is to keep; None if the options do not say."""
        check_available(self.signal.available, length)
        if self.drop is None:
            return self.signal.available
        return max(available_after(self.drop, length), 1)


def _single_values(choices: Choices, varied: Collection[str]) -> dict[str, Any]:
    """Pick the keys that can go into the base configuration, each with its one value."""
    single = {}
    for key, values in choices.items():
        if key not in KEYS or key in varied:
            continue
        if len(values) == 1 and not is_bare_width(key, values[0]):
            single[key] = values[0]
    if "gaps" in choices.get("fill", ()):
        single.pop("signal", None)  # It must hold the samples' format, which is not yet chosen.
    return single


def _format_of_converter(choices: list[Format | int] | None) -> Format:
    """The one sample format that there can be with a trigger, since its rails shape the frames."""
    if not choices or len(choices) > 1 or not isinstance(choices[0], Format):
        raise InputError("with `trigger`, `sample` is the converter's own: give it one format")
    return choices[0]


def _format_of_codes(choices: list[Format | int] | None) -> Format:
    """The sample format of an input of raw codes.

    There can be only one, since the same codes stand for other values in any other format.
    """
    if not choices:
        return Config(length=MIN_LENGTH).sample
    if len(choices) > 1:
        raise InputError("`codes` are as wide as `sample`, so give it one format or one width")
    (choice,) = choices
    if isinstance(choice, int):
        return Format(signed=True, width=choice, fraction=choice - 1)
    return choice
