"""Functions of the count of gaps, which has so few values that all can be tried."""

from collections import defaultdict
from itertools import pairwise

from .algebra import Algebra
from .evaluation import Evaluation, OutsideError
from .polynomials import Atom, Level, Monomial, Value, Weights, bounds, scaled_weights


class GapCounts:
    """Finds where a design multiplies by the count of gaps in a roundabout way.

    It may add the energy once for each gap, or look the noise term up in a table.
    """

    def __init__(self, algebra: Algebra) -> None:
        self._algebra = algebra
        self._evaluations: dict[tuple[Atom, int, int], Evaluation] = algebra.memo()

    def straightened(self, value: Value) -> Value:
        """A value in which each factor that is a straight line in the count is written as one."""
        if isinstance(value, int):
            return value
        curved = (atom for monomial in value.body.weights for atom in monomial if not atom.level)
        counts = (atom.newest for atom in curved if atom.newest is not None)
        count = next((atom for atom in counts if atom.level is Level.GAPS), None)
        if count is None:
            return value

        factors: dict[Monomial, Weights] = defaultdict(dict)
        for monomial, weight in scaled_weights(value).items():
            own = tuple(atom for atom in monomial if atom.newest == count)
            factors[tuple(atom for atom in monomial if atom.newest != count)][own] = weight
        algebra = self._algebra
        changes = []
        for others, weights in factors.items():
            factor = algebra.polynomial({own: weight for own, weight in weights.items() if own}, 0)
            line = self._line(factor, count)
            if line is not None and line != factor:
                rest = algebra.polynomial({others: 1}, 0) if others else 1
                changes.append((line - factor) * rest)
        return algebra.within(algebra.sum([value, *changes]), *bounds(value)) if changes else value

    def _line(self, factor: Value, count: Atom) -> Value | None:
        """The straight line through all of a factor's values, if there is one."""
        low, high = bounds(count.term)
        if (count, low, high) not in self._evaluations:
            given = {count: range(low, high + 1)}
            self._evaluations[count, low, high] = Evaluation(high - low + 1, given.get)
        try:
            numbers = self._evaluations[count, low, high].of(factor)
        except OutsideError:
            return None
        steps = {later - earlier for earlier, later in pairwise(numbers)}
        if len(steps) > 1:
            return None
        return (count.term - low) * sum(steps) + numbers[0]
