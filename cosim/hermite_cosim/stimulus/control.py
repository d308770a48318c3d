"""The traffic that a run sends to a control port, by the kind of core."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from hermite_model import Config

from .batch import Access, Batch
from .cross import Cross
from .prior_traffic import load, prior_crosses, read_state, with_random_loads
from .register_traffic import read_counters, read_settings, register_crosses, with_random_settings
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

    @classmethod
    def of(cls, source: FrameSource) -> "ControlTraffic":
        """The traffic that suits the design."""
        if not source.ports.control:
            return cls()
        if "prior" in source.steps:
            return cls(read_state(), [], load(source.config), prior_crosses, with_random_loads)
        return cls(read_settings(), read_counters(), [], register_crosses, with_random_settings)
