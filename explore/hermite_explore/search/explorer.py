"""The state of a search: its targets, its lattice, and the candidates that it has evaluated."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import NamedTuple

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
# Formats are searched up to this many bits over what the SQNR alone takes, and at least up to 24.
_MARGIN_BITS = 8
_LEAST_MAX_WIDTH = 24


class Shortfall(NamedTuple):
    """How far a score falls short of the targets. The gravest part comes first, for sorting."""

    overflows: int
    sqnr_db: float
    agreement: float


@dataclass(frozen=True)
class Targets:
    """The accuracy that a search must keep: an SQNR, and any share of agreeing supports."""

    sqnr_db: float
    agreement: float | None = None

    def met_by(self, score: Score) -> bool:
        """Whether the score reaches both targets with no frame out of range."""
        return not any(self.shortfall(score))

    def shortfall(self, score: Score) -> Shortfall:
        """How far a score falls short of the targets. A part that it meets is 0."""
        return Shortfall(
            overflows=score.overflows,
            sqnr_db=max(self.sqnr_db - score.sqnr_db, 0),
            agreement=max((self.agreement or 0) - score.support_agreement, 0),
        )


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
    return asdict(workload.score(design.config, design.datapath))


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
        self.ranges = ranges
        self.workload = ranges.workload
        self.targets = targets
        self.noise = NoiseModel(ranges.workload)
        self._store = store
        self._progress = progress

        enough_bits = math.ceil(targets.sqnr_db / DB_PER_BIT) + _MARGIN_BITS
        self.max_width = min(max(enough_bits, _LEAST_MAX_WIDTH), MAX_WIDTH)
        """The widest that a format gets, unless the user lists its widths."""
        axes = axes_of(ranges, choices, self.max_width)
        axes = up_to_the_best_sizes(ranges, axes, self.scores)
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

    def score(self, design: DesignPoint) -> Score:
        """Score one design, without making a candidate of it."""
        return self.scores([design])[0]

    def evaluate(self, points: Sequence[Point]) -> list[Candidate]:
        """Score and price the designs at some points, and keep them as candidates."""
        designs = [self.lattice.design(point) for point in points]
        for design, score in zip(designs, self.scores(designs), strict=True):
            self.evaluated[design] = Candidate(design, score, self.lattice.cost(design))
        self._progress(len(self.evaluated), self.lattice.size)
        return [self.evaluated[design] for design in designs]

    def meets(self, point: Point) -> bool:
        """Evaluate a point, and say whether it meets the targets."""
        (candidate,) = self.evaluate([point])
        return self.targets.met_by(candidate.score)

    def best(self) -> Candidate:
        """The cheapest candidate so far that meets the targets; failing that, the nearest."""
        return min(
            self.evaluated.values(),
            key=lambda c: (self.targets.shortfall(c.score), c.cost, -c.score.sqnr_db),
        )

    def predicted_sqnr(self, point: Point) -> float:
        """The SQNR that the noise model expects at a point; infinite where it cannot tell."""
        if not self.predicts_sqnr:
            return math.inf
        return self.noise.sqnr(self.lattice.design(point).config)
