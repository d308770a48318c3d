"""The state of a search: its targets, its lattice, and the candidates that it has evaluated."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass

from hermite_model import Config
from hermite_model.limits import MAX_WIDTH
from hermite_model.results import Progress, no_progress

from ..design import Choices, DesignPoint
from ..space import Ranges
from ..store import Record, Store
from ..stored_keys import ResultKind
from ..workload import Score, Workload
from .axes import axes_of, up_to_the_best_sizes
from .lattice import Lattice, Point
from .noise import NoiseModel

DB_PER_BIT = 6.02


@dataclass(frozen=True)
class Targets:
    """The accuracy that a search must keep: an SQNR, and any share of agreeing supports."""

    sqnr_db: float
    agreement: float | None = None

    def met_by(self, score: Score) -> bool:
        """Whether the score reaches both targets with no frame out of range."""
        return not any(self.shortfall(score))

    def shortfall(self, score: Score) -> tuple[float, float, float]:
        """How far a score falls short, the gravest first: in overflows, in dB and in agreement."""
        agreement = max((self.agreement or 0) - score.support_agreement, 0)
        return score.overflows, max(self.sqnr_db - score.sqnr_db, 0), agreement


@dataclass(frozen=True)
class Candidate:
    """A design that the search has evaluated, with its score and its cost."""

    design: DesignPoint
    score: Score
    cost: float

    @property
    def config(self) -> Config:
        """The design's configuration."""
        return self.design.config


def score_record(workload: Workload, design: DesignPoint) -> Record:
    """Score one design for the store."""
    return asdict(workload.score(*design))


class Explorer:
    """Evaluates the points of a lattice, and remembers each as a candidate."""

    def __init__(
        self,
        ranges: Ranges,
        choices: Choices,
        targets: Targets,
        cost: Callable[[DesignPoint], float],
        store: Store,
        progress: Progress = no_progress,
    ) -> None:
        self.ranges, self.targets, self._store, self._progress = ranges, targets, store, progress
        self.workload, self.noise = ranges.workload, NoiseModel(ranges.workload)
        self.max_width = min(max(24, math.ceil(targets.sqnr_db / DB_PER_BIT) + 8), MAX_WIDTH)
        axes = up_to_the_best_sizes(ranges, axes_of(ranges, choices, self.max_width), self.scores)
        self.lattice = Lattice(ranges, axes, cost)
        self.predicts_sqnr = not (ranges.workload.rebuilds or ranges.datapath)
        """Whether the noise model can tell the SQNR.

        It cannot for a rebuilt signal, whose SQNR hangs on its support too, nor for a datapath.
        """
        self.evaluated: dict[DesignPoint, Candidate] = {}

    def scores(self, designs: Sequence[DesignPoint]) -> list[Score]:
        """Score any designs, without making candidates of them."""
        records = self._store.results(ResultKind.SCORE, score_record, designs)
        return [Score(**record) for record in records]

    def evaluate(self, points: Sequence[Point]) -> list[Candidate]:
        """Score and price the designs at some points, and keep them as candidates."""
        designs = [self.lattice.design(point) for point in points]
        for design, score in zip(designs, self.scores(designs), strict=True):
            self.evaluated[design] = Candidate(design, score, self.lattice.cost(design))
        self._progress(len(self.evaluated), self.lattice.size)
        return [self.evaluated[design] for design in designs]

    def meets(self, point: Point) -> bool:
        """Evaluate a point, and say whether it meets the targets."""
        return self.targets.met_by(self.evaluate([point])[0].score)

    def best(self) -> Candidate:
        """The cheapest candidate so far that meets the targets; failing that, the nearest."""
        return min(
            self.evaluated.values(),
            key=lambda c: (self.targets.shortfall(c.score), c.cost, -c.score.sqnr_db),
        )

    def predicted_sqnr(self, point: Point) -> float:
        """The SQNR that the noise model expects at a point; infinite where it cannot tell."""
        return (
            self.noise.sqnr(self.lattice.design(point).config) if self.predicts_sqnr else math.inf
        )
