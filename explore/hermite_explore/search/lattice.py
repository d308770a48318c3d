"""The candidates of a search, as points that can be stepped between and walked in order of cost."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator
from functools import cache

from ..design import Choices, DesignPoint
from ..space import Ranges

Point = tuple[int, ...]
"""One candidate: for each axis, the index of one of its choices."""


def moved(point: Point, axis: int, place: int) -> Point:
    """Copy a point, with the index along one axis set to ``place``."""
    return (*point[:axis], place, *point[axis + 1 :])


class Lattice:
    """The grid of all candidates.

    The first five ``axes`` are the detector's formats, and the last is the rounding. Along all but
    that one, accuracy and ``cost`` are taken to grow.
    """

    def __init__(self, ranges: Ranges, axes: Choices, cost: Callable[[DesignPoint], float]) -> None:
        self.axes, self._ranges = axes, ranges
        self.cost, self.design = cache(cost), cache(self._design)
        self.points: dict[DesignPoint, Point] = {}
        *sizes, self.roundings = map(len, axes.values())
        self.size = math.prod(sizes) * self.roundings
        self.widest: Point = (*(size - 1 for size in sizes), 0)
        """The point with the widest formats and the most accurate rounding."""

    def price(self, point: Point) -> float:
        """The cost of the design at a point."""
        return self.cost(self.design(point))

    def wider(self, point: Point) -> list[Point]:
        """The points that are one step wider than ``point`` along one axis."""
        steps = enumerate(zip(point[:-1], self.widest, strict=False))
        return [moved(point, axis, place + 1) for axis, (place, top) in steps if place < top]

    def neighbours(self, point: Point) -> list[Point]:
        """The points that differ from ``point`` by one step of one width, or in the rounding."""
        narrower = [moved(point, axis, place - 1) for axis, place in enumerate(point[:-1]) if place]
        modes = [(*point[:-1], mode) for mode in range(self.roundings) if mode != point[-1]]
        return [*narrower, *self.wider(point), *modes]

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

    def _design(self, point: Point) -> DesignPoint:
        places = zip(self.axes.items(), point, strict=True)
        design = self._ranges.design({key: choices[place] for (key, choices), place in places})
        self.points[design] = point
        return design
