"""The candidates of a search, as points that can be stepped between and walked in order of cost."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import product
from typing import Any

from hermite_model.config import Config
from hermite_model.fixedpoint.formats import Rounding
from hermite_model.limits import MIN_WIDTH

from ..space import FORMAT_KEYS, Choices, Ranges, width_of

KEYS = (*FORMAT_KEYS, "rounding")

Point = tuple[int, ...]
"""For each of ``KEYS``, a place among its choices."""


def moved(point: Point, axis: int, place: int) -> Point:
    return (*point[:axis], place, *point[axis + 1 :])


class Lattice:
    """A format that ``choices`` leaves open takes every width up to ``max_width``."""

    def __init__(
        self, ranges: Ranges, choices: Choices, max_width: int, cost: Callable[[Config], float]
    ) -> None:
        widths = range(MIN_WIDTH, max_width + 1)
        self._choices: list[list[Any]] = [
            sorted(choices.get(key, widths), key=width_of) for key in FORMAT_KEYS
        ]
        self._choices.append([mode for mode in Rounding if mode in choices.get("rounding", [mode])])
        self._ranges, self.cost, self.config = ranges, cache(cost), cache(self._config)
        self.points: dict[Config, Point] = {}
        self.size = math.prod(map(len, self._choices))
        self.roundings = len(self._choices[-1])
        self.widest: Point = (*(len(choice) - 1 for choice in self._choices[:-1]), 0)
        """The widest formats, with the most accurate rounding."""

    def price(self, point: Point) -> float:
        return self.cost(self.config(point))

    def neighbours(self, point: Point) -> Iterator[Point]:
        for (axis, choice), step in product(enumerate(self._choices), (-1, 1)):
            if 0 <= point[axis] + step < len(choice):
                yield moved(point, axis, point[axis] + step)

    def by_cost(
        self, starts: list[Point], axes: Callable[[Point], Iterable[int]]
    ) -> Iterator[Point]:
        """The cheapest first, of all that widening along each point's ``axes`` can reach."""
        heap, seen = sorted((self.price(point), point) for point in starts), set(starts)
        while heap:
            _, point = heapq.heappop(heap)
            yield point
            for axis in axes(point):
                wider = moved(point, axis, point[axis] + 1)
                if wider[axis] <= self.widest[axis] and wider not in seen:
                    seen.add(wider)
                    heapq.heappush(heap, (self.price(wider), wider))

    def _config(self, point: Point) -> Config:
        chosen = (choice[place] for choice, place in zip(self._choices, point, strict=True))
        config = self._ranges.config(dict(zip(KEYS, chosen, strict=True)))
        self.points[config] = point
        return config
