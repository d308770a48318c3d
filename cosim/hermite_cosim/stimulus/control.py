"""The traffic that a run sends to a control port."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from hermite_model import Config

from .batch import Access, Batch
from .cross import Cross
from .source import FrameSource


@dataclass(frozen=True)
class ControlTraffic:
    """The accesses for one design. The defaults are those of a design with no control port."""

    opening: list[Access] = field(default_factory=list)
    """Before a run's first frame."""
    each_batch: list[Access] = field(default_factory=list)
    among_given: list[Access] = field(default_factory=list)
    """Once among a caller's own frames, whose results they must not change."""
    crosses: Callable[[FrameSource], Iterable[Cross]] = lambda source: ()
    at_random: Callable[[Config, Batch, np.random.Generator], Batch] = lambda _, batch, rng: batch
