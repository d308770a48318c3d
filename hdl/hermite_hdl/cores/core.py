# amaranth: UnusedElaboratable=no
"""What every core must say of itself, so that no other code has to ask which core it has."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from hermite_model import Config, FixedDetection, FixedModel, Format
from hermite_model.config.keys import Step
from hermite_model.fixedpoint.formats import Codes, Flags, Reals
from hermite_model.frames import Frames

from ..control.registers import RegisterMap
from ..fpga.tally import Tally

ORDER_BITS = 12
"""The width of the field ``order`` in TUSER."""
ZERO = "zero"
"""The prefix of the name of any field that is always 0."""

Words = dict[str, Codes]
"""For each signal of a stream, its values in the shape (frames, words)."""


@dataclass(frozen=True)
class AxiStream:
    """How a stream of a component travels on AXI4-Stream."""

    prefix: str
    """What the names of its ports start with."""
    data: str
    """The name of the signal in TDATA."""
    user: Callable[[Config], dict[str, int]]
    """The signals in TUSER from bit 0 up, with their widths."""


INPUT = AxiStream("s_axis", "sample", lambda config: {"missing": 1})


def word_mask(words: Words) -> Flags:
    """Flag the places that hold a word: those up to each frame's ``last``."""
    last = words["last"]
    places = np.arange(last.shape[1])
    last_place = last.argmax(axis=1)
    return np.asarray(places <= last_place[:, None])


class Core(ABC):
    """One kind of core: its component, its ports, its model, its cost and its datasheet."""

    name: ClassVar[str]
    component: ClassVar[Any]
    """The Amaranth component's class, which takes a configuration and ``tlast``."""
    outputs: ClassVar[Mapping[str, AxiStream]]
    """The output streams, by the name of the component's member."""
    results: ClassVar[tuple[str, ...]]
    """The signals of the main output that depend on the samples' values."""
    has_c_model: ClassVar[bool] = True
    why_not_sparse: ClassVar[str | None]
    """Why the core cannot send only the detected orders, unless it can."""

    @abstractmethod
    def steps(self, config: Config) -> frozenset[Step]:
        """The steps of the algorithm that the core has, which say what keys it uses."""

    @abstractmethod
    def expected_words(self, result: Any, framing_error: Flags) -> dict[str, Words]:
        """Predict each output's words, from :meth:`finish`'s result and the framing errors."""

    @abstractmethod
    def count_logic(self, tally: Tally, config: Config) -> None:
        """Add the core's blocks to a cost estimate."""

    @abstractmethod
    def error_bounds(self, config: Config) -> dict[str, float]:
        """Each output's error bound against the golden model, where the formats alone give one."""

    def cycles_per_frame(self, config: Config) -> int:
        """The cycles from one frame to the next, without stalls."""
        return int(self.component(config).cycles_per_frame)

    def check(self, config: Config) -> None:
        """Raise ``InputError`` if the core cannot be built in this configuration."""
        config.check_rtl_limits()

    def diagram(self, config: Config) -> str:
        """The name of the template that draws the core's blocks."""
        return self.name

    def first_word(self, config: Config) -> str:
        """The output word that ends the core's latency, as the datasheet names it."""
        return "coefficient"

    def targets(self, config: Config) -> tuple[str, ...]:
        """What a search can measure the SQNR of, the default first."""
        return ("coefficients",)

    def register_map(self, config: Config) -> RegisterMap | None:
        """The registers of the core's AXI4-Lite port, if it has one."""
        return None

    def frame_words(self, config: Config) -> int:
        """The count of words that the main output has for each frame."""
        return config.order_count

    def formats(self, config: Config) -> dict[str, Format]:
        """The format of each signal that is a fixed-point number."""
        keys = ("sample", "coefficient", "threshold", "amplitude", "signal")
        return {key: getattr(config, key) for key in keys}

    def finish(self, model: FixedModel, found: FixedDetection, missing: Flags) -> FixedDetection:
        """Take the fixed model through any steps that the core has after detection."""
        return found

    def out_of_range(self, result: Any) -> Flags:
        """Flag the frames in which one of the core's final values left its format."""
        return result.overflow

    def float_outputs(self, result: Any, frames: Frames) -> dict[str, tuple[Reals, Reals]]:
        """The true values and error bounds of each output whose bound depends on the frame."""
        return {}
