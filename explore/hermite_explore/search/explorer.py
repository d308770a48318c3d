"""The search itself: best first by cost, with few runs of the fixed model."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass

from hermite_model.config import Config
from hermite_model.limits import MAX_WIDTH
from hermite_model.results import Progress, no_progress

from ..space import FORMAT_KEYS, Choices, Ranges
from ..store import Record, Store
from ..workload import Score, Workload, decibels
from .lattice import KEYS, Lattice, Point, moved
from .noise import SOURCES, NoiseModel

# The three noises miss the whole by their cross terms, which stay well inside this.
_MARGIN_DB = 0.5
# Widening a format that makes less of the noise than this gains nothing worth a bit.
_NEGLIGIBLE = 0.01
FRONT_STEPS_DB = (6, -6, 12, -12, 18, -18, 3, -3, 24, -24, 9, -9, 30, 36)
"""The offsets from the target SQNR at which the Pareto front gets points of its own.

They are taken in order, as far as evaluations are left.
"""
_NEIGHBOUR_EVALUATIONS = 500
_NEIGHBOUR_SAMPLES = 100_000_000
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
    """A configuration that the search has evaluated, with its score and its cost."""

    config: Config
    score: Score
    cost: float


def score_record(workload: Workload, config: Config) -> Record:
    """Score one configuration for the store. This function's name is part of the stored key."""
    return asdict(workload.score(config))


class Explorer:
    """Searches the lattice of formats for the cheapest configuration that meets the targets.

    Accuracy and ``cost`` are taken to grow with each width. An infinite cost rules a configuration
    out.
    """

    def __init__(
        self,
        ranges: Ranges,
        choices: Choices,
        targets: Targets,
        cost: Callable[[Config], float],
        store: Store,
        progress: Progress = no_progress,
    ) -> None:
        self._progress = progress
        max_width = min(max(24, math.ceil(targets.sqnr_db / DB_PER_BIT) + 8), MAX_WIDTH)
        self.ranges, self.targets, self._store = ranges, targets, store
        self.lattice = Lattice(ranges, choices, max_width, cost)
        self.noise = NoiseModel(ranges.workload)
        self.predicts_sqnr = not (ranges.workload.rebuilds or ranges.workload.datapath)
        """Whether the noise model can tell the SQNR.

        It cannot for a rebuilt signal, whose SQNR hangs on its support too, nor for a datapath.
        """
        self._needs_model_runs = targets.agreement is not None or not self.predicts_sqnr
        self.evaluated: dict[Config, Candidate] = {}

    def scores(self, configs: Sequence[Config]) -> list[Score]:
        """Score any configurations, without making candidates of them."""
        return [Score(**record) for record in self._store.results(score_record, configs)]

    def evaluate(self, configs: Sequence[Config]) -> list[Candidate]:
        """Score and price configurations, and keep them as candidates."""
        for config, score in zip(configs, self.scores(configs), strict=True):
            self.evaluated[config] = Candidate(config, score, self.lattice.cost(config))
        self._progress(len(self.evaluated), self.lattice.size)
        return [self.evaluated[config] for config in configs]

    def best(self) -> Candidate:
        """Search for the cheapest candidate that meets the targets; failing that, the nearest."""
        if not self._needs_model_runs or self._meets(self.lattice.widest):
            self._search()
        if not any(self.targets.met_by(c.score) for c in self.evaluated.values()):
            self._meets(self.lattice.widest)
        if self.targets.agreement is not None or self.ranges.workload.rebuilds:
            self._try_neighbours()
        return min(
            self.evaluated.values(),
            key=lambda c: (self.targets.shortfall(c.score), c.cost, -c.score.sqnr_db),
        )

    def _search(self) -> None:
        lowest = self._lowest()
        failed: list[dict[str, float]] = []
        cheapest = math.inf
        for point in self.allowed_by_noise(lowest, self.targets.sqnr_db - _MARGIN_DB):
            if self.lattice.price(point) >= cheapest:
                return
            noise = self.noise.measured(self.lattice.config(point))
            if any(all(noise[key] >= 0.99 * other[key] for key in SOURCES) for other in failed):
                continue
            if found := self._with_threshold_formats(point, cheapest):
                cheapest = min(cheapest, found)
            else:
                failed.append(noise)

    def _try_neighbours(self) -> None:
        """Try the cheaper neighbours of what came close, as agreement is not quite monotonic."""
        samples = self.ranges.workload.frames.values.size
        affordable = min(_NEIGHBOUR_SAMPLES // samples, _NEIGHBOUR_EVALUATIONS)
        budget = min(self.lattice.size // 10 - len(FRONT_STEPS_DB), affordable)
        opened: set[Config] = set()
        while len(self.evaluated) + 2 * len(KEYS) <= budget:
            candidates = list(self.evaluated.values())
            cheapest = min(
                (c.cost for c in candidates if self.targets.met_by(c.score)), default=math.inf
            )
            if not (closed := [c for c in candidates if c.config not in opened]):
                return
            nearest = min(
                closed, key=lambda c: (c.cost > cheapest, self.targets.shortfall(c.score), -c.cost)
            )
            opened.add(nearest.config)
            neighbours = self.lattice.neighbours(self.lattice.points[nearest.config])
            near = map(self.lattice.config, neighbours)
            cheaper = (c for c in near if self.lattice.cost(c) < cheapest)
            least_sqnr = self.targets.sqnr_db - _MARGIN_DB
            self.evaluate([c for c in cheaper if self._predicted_sqnr(c) >= least_sqnr])

    def _predicted_sqnr(self, config: Config) -> float:
        if not self.predicts_sqnr:
            return math.inf
        return decibels(self.noise.signal, sum(self.noise.measured(config).values()))

    def _lowest(self) -> Point:
        """Find each format's narrowest choice that can meet the targets, by bisection."""
        low, high = [0] * len(FORMAT_KEYS), list(self.lattice.widest[:-1])
        while self._needs_model_runs and low != high:
            middles = {i: (low[i] + high[i]) // 2 for i in range(len(low)) if low[i] < high[i]}
            trials = [
                self.lattice.config(moved(self.lattice.widest, i, middle))
                for i, middle in middles.items()
            ]
            for (i, middle), trial in zip(middles.items(), self.evaluate(trials), strict=True):
                if self.targets.met_by(trial.score):
                    high[i] = middle
                else:
                    low[i] = middle + 1
        return tuple(low)

    def allowed_by_noise(self, lowest: Point, sqnr_db: float) -> Iterator[Point]:
        """Walk the points from ``lowest`` up whose noise allows that SQNR, the cheapest first.

        Only the transform's formats are widened: the sample, the basis and the coefficient.
        """
        for i, source in enumerate(SOURCES):
            while (
                self.predicts_sqnr
                and lowest[i] < self.lattice.widest[i]
                and self._sqnr_of_source(source, i, lowest[i]) < sqnr_db
            ):
                lowest = moved(lowest, i, lowest[i] + 1)
        starts = [(*lowest, rounding) for rounding in range(self.lattice.roundings)]
        points = self.lattice.by_cost(starts, self._noisy_axes)
        return (p for p in points if self._predicted_sqnr(self.lattice.config(p)) >= sqnr_db)

    def _noisy_axes(self, point: Point) -> list[int]:
        noise = list(self.noise.measured(self.lattice.config(point)).values())
        return [axis for axis, share in enumerate(noise) if share >= _NEGLIGIBLE * sum(noise)]

    def _with_threshold_formats(self, point: Point, budget: float) -> float | None:
        """Widen σ and κ until the targets are met, and return the cost; None if they never are."""
        (first,) = self.evaluate([self.lattice.config(point)])
        if self.targets.met_by(first.score):
            return first.cost
        widest = (*point[:3], *self.lattice.widest[3:5], point[5])
        too_noisy = self.predicts_sqnr and first.score.sqnr_db < self.targets.sqnr_db
        if too_noisy or not self._meets(widest):
            return None
        for trial in self.lattice.by_cost([point], lambda _: (3, 4)):
            if self.lattice.price(trial) >= budget or self._meets(trial):
                return self.lattice.price(trial)
        return math.inf

    def _sqnr_of_source(self, source: str, axis: int, place: int) -> float:
        config = self.lattice.config(moved(self.lattice.widest, axis, place))
        return decibels(self.noise.signal, self.noise.measured(config)[source])

    def _meets(self, point: Point) -> bool:
        return self.targets.met_by(self.evaluate([self.lattice.config(point)])[0].score)
