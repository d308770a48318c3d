"""The candidates of a search, as points that can be stepped between and walked in order of cost."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator
from functools import cache

from ..design import Choices, DesignPoint
from ..space import Ranges
from .noise import SOURCES

Point = tuple[int, ...]
"""One candidate: for each axis, the index of one of its choices."""


def moved(point: Point, axis: int, index: int) -> Point:
    """Copy a point, with another index along one axis."""
    return (*point[:axis], index, *point[axis + 1 :])


def moved_to(point: Point, other: Point, axes: Iterable[int]) -> Point:
    """Copy a point, with the indices that ``other`` has along some axes."""
    for axis in axes:
        point = moved(point, axis, other[axis])
    return point


class Lattice:
    """The grid of all candidates.

    ``axes`` has the choices of each key that is searched. The rounding is one of them, with its
    most accurate mode first. Along every other axis, accuracy and ``cost`` are taken to grow.
    """

    def __init__(self, ranges: Ranges, axes: Choices, cost: Callable[[DesignPoint], float]) -> None:
        self.axes = axes
        self._ranges = ranges
        self.cost = cache(cost)
        self.design = cache(self._design)
        self.points: dict[DesignPoint, Point] = {}
        """The point of each design that has been made so far."""
        self.size = math.prod(len(choices) for choices in axes.values())

        self.axis_of = {key: axis for axis, key in enumerate(axes)}
        """The number of each key's axis, which is its position in a point."""
        self.rounding_axis = self.axis_of["rounding"]
        self.width_axes = [axis for key, axis in self.axis_of.items() if key != "rounding"]
        """Every axis but the rounding. A count of orders is widened just as a format is."""
        self.transform_axes = [axis for key, axis in self.axis_of.items() if key in SOURCES]
        """The axes of the formats that make the coefficients' error."""
        self.threshold_axes = [axis for axis in self.width_axes if axis not in self.transform_axes]
        """The other width axes. In a search for a detector's formats, those are σ and κ."""

        self.narrowest: Point = (0,) * len(axes)
        """The point with the narrowest formats and the most accurate rounding."""
        last = tuple(len(choices) - 1 for choices in axes.values())
        self.widest = moved_to(self.narrowest, last, self.width_axes)
        """The point with the widest formats and the most accurate rounding."""

    def price(self, point: Point) -> float:
        """The cost of the design at a point."""
        return self.cost(self.design(point))

    def wider(self, point: Point) -> list[Point]:
        """The points that are one step wider than ``point`` along one axis."""
        axes = [axis for axis in self.width_axes if point[axis] < self.widest[axis]]
        return [moved(point, axis, point[axis] + 1) for axis in axes]

    def narrower(self, point: Point) -> list[Point]:
        """The points that are one step narrower than ``point`` along one axis."""
        axes = [axis for axis in self.width_axes if point[axis] > 0]
        return [moved(point, axis, point[axis] - 1) for axis in axes]

    def with_each_rounding(self, point: Point) -> list[Point]:
        """The points that have the widths of ``point``, one for each rounding mode."""
        modes = range(len(self.axes["rounding"]))
        return [moved(point, self.rounding_axis, mode) for mode in modes]

    def neighbours(self, point: Point) -> list[Point]:
        """The points that differ from ``point`` by one step of one width, or in the rounding."""
        other_roundings = [each for each in self.with_each_rounding(point) if each != point]
        return [*self.narrower(point), *self.wider(point), *other_roundings]

    def by_cost(
        self, starts: list[Point], axes: Callable[[Point], Iterable[int]]
    ) -> Iterator[Point]:
        """Walk the points that widening from ``starts`` can reach, the cheapest first.

        ``axes`` says along which axes each point may be widened.
        """
        heap = sorted((self.price(point), point) for point in starts)
        seen = set(starts)
        while heap:
            _, point = heapq.heappop(heap)
            yield point
            for axis in axes(point):
                wider = moved(point, axis, point[axis] + 1)
                if wider[axis] <= self.widest[axis] and wider not in seen:
                    seen.add(wider)
                    heapq.heappush(heap, (self.price(wider), wider))

    def _design(self, point: Point) -> DesignPoint:
        choice = {key: self.axes[key][point[axis]] for key, axis in self.axis_of.items()}
        design = self._ranges.design(choice)
        self.points[design] = point
        return design
