"""The search itself: best first by cost, with few runs of the fixed model."""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import cache
from itertools import islice, product

from ..config import Config
from ..formats import Rounding
from ..limits import MAX_WIDTH, MIN_WIDTH
from .noise import SOURCES, NoiseModel
from .space import FORMAT_KEYS, Choices, Ranges, width_of
from .store import Record, Store
from .workload import Score, Workload, decibels

KEYS = (*FORMAT_KEYS, "rounding")

# The three noises miss the whole by their cross terms, which stay well inside this.
_MARGIN_DB = 0.5
# Widening a format that makes less of the noise than this gains nothing worth a bit.
_NEGLIGIBLE = 0.01
_FRONT_STEPS_DB = (6, -6, 12, -12, 18, -18, 3, -3, 24, -24, 9, -9, 30, 36)
_POLISH_EVALUATIONS = 500
_POLISH_SAMPLES = 100_000_000
_DB_PER_BIT = 6.02

Point = tuple[int, ...]
"""For each of ``KEYS``, a place among its choices."""


@dataclass(frozen=True)
class Targets:
    sqnr_db: float
    agreement: float | None = None

    def met_by(self, score: Score) -> bool:
        return not any(self.shortfall(score))

    def shortfall(self, score: Score) -> tuple[float, float, float]:
        agreement = max((self.agreement or 0) - score.support_agreement, 0)
        return score.overflows, max(self.sqnr_db - score.sqnr_db, 0), agreement


@dataclass(frozen=True)
class Candidate:
    config: Config
    score: Score
    cost: float


def score_record(workload: Workload, config: Config) -> Record:
    return asdict(workload.score(config))


def with_defaults(choices: Choices, targets: Targets) -> Choices:
    """Every key that the search varies, its formats from the narrowest up."""
    widest = min(max(24, math.ceil(targets.sqnr_db / _DB_PER_BIT) + 8), MAX_WIDTH)
    widths = range(MIN_WIDTH, widest + 1)
    formats = {key: sorted(choices.get(key, widths), key=width_of) for key in FORMAT_KEYS}
    return formats | {
        "rounding": sorted(choices.get("rounding", Rounding), key=list(Rounding).index)
    }


class Explorer:
    """Accuracy and ``cost`` are taken to grow with each width. An infinite cost rules out."""

    def __init__(
        self,
        ranges: Ranges,
        choices: Choices,
        targets: Targets,
        cost: Callable[[Config], float],
        store: Store,
    ) -> None:
        self.ranges, self.targets, self.choices = ranges, targets, with_defaults(choices, targets)
        self.noise = NoiseModel(ranges.workload)
        self._foreseen = not ranges.workload.rebuilds
        """The noise model can tell the SQNR. That of a rebuilt signal hangs on its support too."""
        self._by_trial = targets.agreement is not None or not self._foreseen
        self.evaluated: dict[Config, Candidate] = {}
        self._cost, self._store = cache(cost), store
        self._config = cache(self._config_at)
        self._points: dict[Config, Point] = {}
        self._top: Point = (*(len(self.choices[key]) - 1 for key in FORMAT_KEYS), 0)

    @property
    def grid_size(self) -> int:
        return math.prod(map(len, self.choices.values()))

    def evaluate(self, configs: Sequence[Config]) -> list[Candidate]:
        for config, record in zip(configs, self._store.results(score_record, configs), strict=True):
            self.evaluated[config] = Candidate(config, Score(**record), self._cost(config))
        return [self.evaluated[config] for config in configs]

    def best(self) -> Candidate:
        """The cheapest candidate that meets the targets; failing that, the nearest."""
        if not self._by_trial or self._meets(self._top):
            self._search()
        if not any(self.targets.met_by(c.score) for c in self.evaluated.values()):
            self._meets(self._top)
        if self._by_trial:
            self._polish()
        return min(
            self.evaluated.values(),
            key=lambda c: (self.targets.shortfall(c.score), c.cost, -c.score.sqnr_db),
        )

    def front(self, best: Candidate) -> list[Candidate]:
        """SQNR against cost, filled in about ``best`` with up to a tenth of the grid."""
        extra: list[Config] = []
        for step in _FRONT_STEPS_DB[: max(self.grid_size // 10 - len(self.evaluated), 0)]:
            lowest = (0, 0, 0, *(self._place(key, best.config) for key in ("sigma", "kappa")))
            points = self._by_cost(lowest, self.targets.sqnr_db + step)
            if not self._foreseen:
                bits, places = round(step / _DB_PER_BIT), self._points[best.config]
                moved = (
                    min(max(place + bits, 0), top)
                    for place, top in zip(places[:-1], self._top, strict=False)
                )
                points = iter([(*moved, places[-1])])
            extra += map(self._config, islice(points, 1))
        self.evaluate(extra)

        front: list[Candidate] = []
        for c in sorted(self.evaluated.values(), key=lambda c: (c.cost, -c.score.sqnr_db)):
            # As accurate and no dearer, yet not the best: it misses the agreement.
            rival = (
                c.config != best.config
                and c.cost <= best.cost
                and c.score.sqnr_db >= best.score.sqnr_db
            )
            usable = not c.score.overflows and not rival and c.cost < math.inf
            # What lies far beyond is a probe of the bisection, with needlessly wide formats.
            usable &= c.score.sqnr_db < best.score.sqnr_db + max(_FRONT_STEPS_DB) + _DB_PER_BIT
            if usable and (not front or c.score.sqnr_db > front[-1].score.sqnr_db):
                front.append(c)
        return front

    def limiting_format(self, nearest: Candidate) -> str:
        """The format that, set free, brings ``nearest`` closest to the targets."""
        formats = {key: getattr(nearest.config, key) for key in KEYS}
        wider = [formats | {key: min(formats[key].width + 16, MAX_WIDTH)} for key in FORMAT_KEYS]
        records = self._store.results(score_record, [self.ranges.config(c) for c in wider])
        shortfalls = [self.targets.shortfall(Score(**record)) for record in records]
        return FORMAT_KEYS[shortfalls.index(min(shortfalls))]

    def sensitivity(self, about: Candidate, reach: int = 5) -> dict[str, dict[int, Score]]:
        """For each format, the score at other widths, with the rest as they are."""
        formats = {key: getattr(about.config, key) for key in KEYS}
        curves = {}
        for key in FORMAT_KEYS:
            own = formats[key].width
            widths = range(max(own - reach, MIN_WIDTH), min(own + reach, MAX_WIDTH) + 1)
            configs = [
                about.config if w == own else self.ranges.config(formats | {key: w}) for w in widths
            ]
            records = self._store.results(score_record, configs)
            curves[key] = {
                width: Score(**record) for width, record in zip(widths, records, strict=True)
            }
        return curves

    def _search(self) -> None:
        lowest = self._lowest()
        failed: list[dict[str, float]] = []
        cheapest = math.inf
        for point in self._by_cost(lowest, self.targets.sqnr_db - _MARGIN_DB):
            if self._price(point) >= cheapest:
                return
            noise = self.noise.measured(self._config(point))
            if any(all(noise[key] >= 0.99 * other[key] for key in SOURCES) for other in failed):
                continue
            if found := self._with_threshold_formats(point, cheapest):
                cheapest = min(cheapest, found)
            else:
                failed.append(noise)

    def _polish(self) -> None:
        """Agreement is not quite monotonic, so try the cheaper neighbours of what came close."""
        affordable = min(
            _POLISH_SAMPLES // self.ranges.workload.frames.values.size, _POLISH_EVALUATIONS
        )
        budget = min(self.grid_size // 10 - len(_FRONT_STEPS_DB), affordable)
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
            near = map(self._config, self._neighbours(self._points[nearest.config]))
            self.evaluate(
                [
                    c
                    for c in near
                    if self._cost(c) < cheapest
                    and self._sqnr(c) >= self.targets.sqnr_db - _MARGIN_DB
                ]
            )

    def _neighbours(self, point: Point) -> Iterator[Point]:
        for (axis, key), step in product(enumerate(KEYS), (-1, 1)):
            if 0 <= point[axis] + step < len(self.choices[key]):
                yield _moved(point, axis, point[axis] + step)

    def _sqnr(self, config: Config) -> float:
        if not self._foreseen:
            return math.inf
        return decibels(self.noise.signal, sum(self.noise.measured(config).values()))

    def _lowest(self) -> Point:
        """Each format's narrowest choice that can meet the targets, by bisection."""
        low, high = [0] * len(FORMAT_KEYS), list(self._top[:-1])
        while self._by_trial and low != high:
            middles = {i: (low[i] + high[i]) // 2 for i in range(len(low)) if low[i] < high[i]}
            trials = [self._config(_moved(self._top, i, middle)) for i, middle in middles.items()]
            for (i, middle), trial in zip(middles.items(), self.evaluate(trials), strict=True):
                if self.targets.met_by(trial.score):
                    high[i] = middle
                else:
                    low[i] = middle + 1
        return tuple(low)

    def _by_cost(self, lowest: Point, sqnr_db: float) -> Iterator[Point]:
        """The transform's formats whose noises allow that SQNR, the cheapest first."""
        for i, source in enumerate(SOURCES):
            while (
                self._foreseen
                and lowest[i] < self._top[i]
                and self._alone(source, i, lowest[i]) < sqnr_db
            ):
                lowest = _moved(lowest, i, lowest[i] + 1)
        starts = [(*lowest, rounding) for rounding in range(len(self.choices["rounding"]))]
        heap, seen = sorted((self._price(point), point) for point in starts), set(starts)
        while heap:
            _, point = heapq.heappop(heap)
            noise = self.noise.measured(self._config(point))
            if self._sqnr(self._config(point)) >= sqnr_db:
                yield point
            for i, source in enumerate(SOURCES):
                wider = _moved(point, i, point[i] + 1)
                matters = noise[source] >= _NEGLIGIBLE * sum(noise.values())
                if matters and wider[i] <= self._top[i] and wider not in seen:
                    seen.add(wider)
                    heapq.heappush(heap, (self._price(wider), wider))

    def _with_threshold_formats(self, point: Point, budget: float) -> float | None:
        """The cost at the cheapest σ and κ that meet the targets. None if even the widest fail."""
        (first,) = self.evaluate([self._config(point)])
        if self.targets.met_by(first.score):
            return first.cost
        widest = (*point[:3], *self._top[3:5], point[5])
        too_noisy = self._foreseen and first.score.sqnr_db < self.targets.sqnr_db
        if too_noisy or not self._meets(widest):
            return None
        heap, seen = [(first.cost, point)], {point}
        while heap and heap[0][0] < budget:
            cost, trial = heapq.heappop(heap)
            if self._meets(trial):
                return cost
            for i in (3, 4):
                wider = _moved(trial, i, trial[i] + 1)
                if wider[i] <= self._top[i] and wider not in seen:
                    seen.add(wider)
                    heapq.heappush(heap, (self._price(wider), wider))
        return math.inf

    def _alone(self, source: str, axis: int, place: int) -> float:
        noise = self.noise.measured(self._config(_moved(self._top, axis, place)))[source]
        return decibels(self.noise.signal, noise)

    def _meets(self, point: Point) -> bool:
        return self.targets.met_by(self.evaluate([self._config(point)])[0].score)

    def _price(self, point: Point) -> float:
        return self._cost(self._config(point))

    def _config_at(self, point: Point) -> Config:
        places = zip(KEYS, point, strict=True)
        config = self.ranges.config({key: self.choices[key][place] for key, place in places})
        self._points[config] = point
        return config

    def _place(self, key: str, config: Config) -> int:
        return [width_of(choice) for choice in self.choices[key]].index(getattr(config, key).width)


def _moved(point: Point, axis: int, place: int) -> Point:
    return (*point[:axis], place, *point[axis + 1 :])
