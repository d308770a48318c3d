"""Samples at a converter's rails: its lowest and its highest code, where it clips."""

import warnings
from typing import NamedTuple, Self

import numpy as np

from .advice import AdviceWarning
from .errors import counted
from .fixedpoint.formats import Format, Reals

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

    def hold(self, samples: Reals) -> bool:
        """Whether no sample lies beyond the rails."""
        return not (
            (samples < self.low - self.step / 2) | (samples > self.high + self.step / 2)
        ).any()

    def apply(self, samples: Reals, rule: str | None) -> Reals:
        """Make the samples at or beyond a rail missing, keep them, or with no rule warn of them."""
        reached = (samples < self.low + self.step / 2) | (samples > self.high - self.step / 2)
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
