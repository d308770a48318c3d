"""Samples at a converter's rails: its lowest and its highest code, where it clips."""

import warnings
from typing import NamedTuple, Self

import numpy as np

from .errors import AdviceWarning, counted
from .fixedpoint.formats import Flags, Format, Reals

RULES = ("missing", "keep")


class Rails(NamedTuple):
    """The values of a converter's two extreme codes, and the step from one code to the next."""

    low: float
    high: float
    step: float

    @classmethod
    def of(cls, fmt: Format) -> Self:
        """The rails of a converter whose codes are those of a format."""
        return cls(fmt.lowest, fmt.max_code * fmt.lsb, fmt.lsb)

    def reached(self, samples: Reals) -> Flags:
        """Flag the samples that lie at a rail or beyond it."""
        return (samples < self.low + self.step / 2) | (samples > self.high - self.step / 2)

    def passed(self, samples: Reals) -> Flags:
        """Flag the samples that lie beyond a rail."""
        return (samples < self.low - self.step / 2) | (samples > self.high + self.step / 2)

    def hold(self, samples: Reals) -> bool:
        """Whether no sample lies beyond the rails."""
        return not self.passed(samples).any()

    def apply(self, samples: Reals, rule: str | None) -> Reals:
        """Apply a rule to the samples at or beyond a rail.

        ``missing`` turns them into NaN, and ``keep`` keeps them. None keeps them with a warning.
        """
        reached = self.reached(samples)
        if rule == "missing":
            return np.where(reached, np.nan, samples)
        # What lies beyond came from no such converter, and draws a warning where it is quantized.
        if rule is None and reached.any() and self.hold(samples):
            warnings.warn(
                f"the converter may have clipped {counted(int(reached.sum()), 'sample')} at its "
                "extreme codes; `rails='missing'` drops those, and `rails='keep'` trusts them",
                AdviceWarning,
                stacklevel=3,
            )
        return samples
