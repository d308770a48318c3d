"""For each core and method: its frames, its crosses, its coverage bins and its registers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar

from hermite_hdl.cores.hardware import Hardware

from ..checking.bins import (
    BinGroup,
    DoubtBins,
    PriorBins,
    StopBins,
    Subject,
    SupportBins,
    ThresholdBins,
    TransformBins,
)
from ..stimulus.cross import ControlTraffic, Cross
from ..stimulus.lengths import Length
from ..stimulus.prior_traffic import load, prior_crosses, read_state, with_random_loads
from ..stimulus.register_traffic import (
    read_counters,
    read_settings,
    register_crosses,
    with_random_settings,
)
from ..stimulus.source import FrameSource, IteratedSource, PriorSource, SolverSource
from ..stimulus.values.crosses import ValueCrosses
from ..stimulus.values.doubts import DoubtEdges, LeastSquaresEdges, PriorEdges
from .registers import PriorRegisterModel, RegisterModel, ThresholdRegisterModel


class CoreChecks(ABC):
    """What a run sends to one kind of core, and what it looks for."""

    source: ClassVar[type[FrameSource]] = FrameSource
    work: ClassVar[str] = "the transform"
    """What the core does after it has taken a frame, as the name of a bin has it."""
    full_length: ClassVar[Length] = Length.FULL

    def __init__(self, hardware: Hardware) -> None:
        self._hardware = hardware
        self._config = hardware.config

    @abstractmethod
    def value_crosses(self, crosses: ValueCrosses) -> Iterator[Cross]:
        """The crosses that aim at its arithmetic."""

    @abstractmethod
    def bin_groups(self, subject: Subject) -> list[BinGroup]:
        """The coverage bins of its arithmetic."""

    def register_model(self) -> RegisterModel:
        """A model of its registers, as they are after a reset."""
        if self._hardware.has_control:
            return ThresholdRegisterModel(self._config)
        return RegisterModel()

    def control_traffic(self) -> ControlTraffic:
        """What is sent to its control port, if it has one."""
        return ControlTraffic(
            opening=read_settings(),
            each_batch=read_counters(),
            crosses=register_crosses,
            at_random=with_random_settings,
        )


class TransformChecks(CoreChecks):
    """The transform alone."""

    def value_crosses(self, crosses: ValueCrosses) -> Iterator[Cross]:
        yield from crosses.extremes()
        yield from crosses.roundings()
        yield from crosses.bit_patterns()
        yield from crosses.orders_and_samples()

    def bin_groups(self, subject: Subject) -> list[BinGroup]:
        return [TransformBins(subject)]


class DetectorChecks(TransformChecks):
    """The transform and the threshold."""

    def value_crosses(self, crosses: ValueCrosses) -> Iterator[Cross]:
        yield from super().value_crosses(crosses)
        yield from crosses.thresholds()

    def bin_groups(self, subject: Subject) -> list[BinGroup]:
        return [TransformBins(subject), ThresholdBins(subject)]


class SinglePassChecks(CoreChecks):
    """A detector, and least squares on its orders."""

    source: ClassVar[type[FrameSource]] = SolverSource

    def value_crosses(self, crosses: ValueCrosses) -> Iterator[Cross]:
        yield from crosses.extremes()
        yield from crosses.doubts(self.doubt_edges())
        yield from crosses.roundings()
        yield from crosses.bit_patterns()
        yield from crosses.orders_and_samples()
        yield from crosses.thresholds()
        yield from crosses.supports()

    def bin_groups(self, subject: Subject) -> list[BinGroup]:
        return [
            TransformBins(subject),
            ThresholdBins(subject),
            SupportBins(subject),
            DoubtBins(subject, self.doubt_edges()),
        ]

    def doubt_edges(self) -> DoubtEdges:
        """The edges between the statuses ``ok`` and ``doubtful``."""
        # One pass seldom detects anything in so few samples.
        return LeastSquaresEdges(self._config, tries_with_few_samples=8)


class IteratedChecks(SinglePassChecks):
    """Detection and least squares in several passes, with each way in which those end."""

    source = IteratedSource

    def value_crosses(self, crosses: ValueCrosses) -> Iterator[Cross]:
        yield from super().value_crosses(crosses)
        yield from crosses.inner_ties()

    def bin_groups(self, subject: Subject) -> list[BinGroup]:
        return [
            TransformBins(subject),
            ThresholdBins(subject),
            SupportBins(subject),
            StopBins(subject),
            DoubtBins(subject, self.doubt_edges()),
        ]

    def doubt_edges(self) -> DoubtEdges:
        return LeastSquaresEdges(self._config)


class PriorChecks(CoreChecks):
    """The solver with a prior, which the control port can load."""

    source = PriorSource
    work = "the solving"
    full_length = Length.PRIOR

    def value_crosses(self, crosses: ValueCrosses) -> Iterator[Cross]:
        yield from crosses.extremes()
        yield from crosses.doubts(self.doubt_edges())
        yield from crosses.orders_and_samples()
        yield from crosses.like_the_prior()

    def bin_groups(self, subject: Subject) -> list[BinGroup]:
        return [PriorBins(subject), DoubtBins(subject, self.doubt_edges())]

    def doubt_edges(self) -> DoubtEdges:
        """The edges between the statuses ``ok`` and ``doubtful``."""
        return PriorEdges(self._config)

    def register_model(self) -> RegisterModel:
        return PriorRegisterModel(self._config)

    def control_traffic(self) -> ControlTraffic:
        return ControlTraffic(
            opening=read_state(),
            among_given=load(self._config),
            crosses=prior_crosses,
            at_random=with_random_loads,
        )
