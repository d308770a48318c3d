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
# The other modes are no more accurate than half-up or floor, and cost more.
_MODES = (Rounding.HALF_EVEN, Rounding.HALF_UP, Rounding.FLOOR, Rounding.TOWARD_ZERO)

Point = tuple[int, ...]
"""One candidate: for each of ``KEYS``, the index of one of its choices."""


def moved(point: Point, axis: int, place: int) -> Point:
    """Copy a point, with the index along one axis set to ``place``."""
    return (*point[:axis], place, *point[axis + 1 :])


class Lattice:
    """The grid of all candidates, with one axis for each format's width and one for the rounding.

    A format that ``choices`` leaves open takes every width up to ``max_width``.
    """

    def __init__(
        self, ranges: Ranges, choices: Choices, max_width: int, cost: Callable[[Config], float]
    ) -> None:
        widths = range(MIN_WIDTH, max_width + 1)
        self._choices: list[list[Any]] = [
            sorted(choices.get(key, widths), key=width_of) for key in FORMAT_KEYS
        ]
        self._choices.append([mode for mode in Rounding if mode in choices.get("rounding", _MODES)])
        self._ranges, self.cost, self.config = ranges, cache(cost), cache(self._config)
        self.points: dict[Config, Point] = {}
        self.size = math.prod(map(len, self._choices))
        self.roundings = len(self._choices[-1])
        self.widest: Point = (*(len(choice) - 1 for choice in self._choices[:-1]), 0)
        """The point with the widest formats and the most accurate rounding."""

    def price(self, point: Point) -> float:
        """The cost of the configuration at a point."""
        return self.cost(self.config(point))

    def neighbours(self, point: Point) -> Iterator[Point]:
        """The points that lie one step from ``point`` along one axis."""
        for (axis, choice), step in product(enumerate(self._choices), (-1, 1)):
            if 0 <= point[axis] + step < len(choice):
                yield moved(point, axis, point[axis] + step)

    def by_cost(
        self, starts: list[Point], axes: Callable[[Point], Iterable[int]]
    ) -> Iterator[Point]:
        """Walk the points that widening from ``starts`` can reach, the cheapest first.

        ``axes`` says along which axes each point may be widened.
        """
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
