"""Whole numbers as polynomials in one form each, with bounds that hold for every frame.

Two sums of the same products are the same object here, in whatever order they were added up.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import Enum, IntEnum, auto
from itertools import count
from math import gcd
from typing import Any, TypeAlias

from ..effort import Effort

_MOST_PRODUCTS = 10_000
"""A product of polynomials with more pairs of terms than this is not multiplied out."""
_STEPS_FOR_A_POLYNOMIAL = 30


class Kind(Enum):
    """What an atom stands for, given its operands."""

    VARIABLE = auto()
    NAME = auto()
    """Its one operand, which is not looked into."""
    FLOOR = auto()
    """⌊x / d⌋, for a constant d above 0."""
    AT_LEAST = auto()
    """1 if x ≥ t, for a constant t, and else 0."""
    ALL = auto()
    """1 if none of its operands is 0, and else 0."""
    CHOICE = auto()
    """Its second operand if its first is not 0, and else its third."""
    ENTRY = auto()
    """Of its further operands, the one that its first counts off from 0."""


class Level(IntEnum):
    """How far along the algorithm a variable or a name of the reference stands."""

    UNKNOWN = auto()
    SAMPLE = auto()
    PRODUCT = auto()
    PARTIAL_SUM = auto()
    SUM = auto()
    COEFFICIENT = auto()
    GAPS = auto()
    SQUARE = auto()
    ENERGY = auto()
    VARIANCE = auto()
    ROOT = auto()
    SIGMA = auto()
    SIGMA_KAPPA = auto()
    THRESHOLD = auto()


class Atom(int):
    """A factor that is no polynomial. As a number it gives its age, by which factors are sorted."""

    kind: Kind
    operands: tuple["Value", ...]
    level: Level | None
    """Set for a variable, and for a name of the reference."""
    newest: "Atom | None"
    """The newest of the reference's variables and names that it is, or is made of."""
    is_bit: bool
    term: "Term"


Monomial: TypeAlias = tuple[Atom, ...]
Weights: TypeAlias = dict[Monomial, int]


class Body:
    """A polynomial with no constant and no common factor, whose oldest monomial is positive."""

    __slots__ = ("high", "low", "number", "ring", "weights")

    def __init__(self, ring: "Ring", number: int, weights: Weights, low: int, high: int) -> None:
        self.ring = ring
        self.number = number
        self.weights = weights
        self.low = low
        self.high = high


class Term:
    """A number that depends on the frame: ``scale`` × ``body`` + ``offset``."""

    __slots__ = ("body", "offset", "scale")

    def __init__(self, scale: int, body: Body, offset: int) -> None:
        self.scale = scale
        self.body = body
        self.offset = offset

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Term)
            and self.body is other.body
            and (self.scale, self.offset) == (other.scale, other.offset)
        )

    def __hash__(self) -> int:
        return hash((self.scale, self.body.number, self.offset))

    def __add__(self, other: "Value") -> "Value":
        if isinstance(other, int):
            return Term(self.scale, self.body, self.offset + other)
        return self.body.ring.sum((self, other))

    def __mul__(self, other: "Value") -> "Value":
        if isinstance(other, int):
            return Term(self.scale * other, self.body, self.offset * other) if other else 0
        return self.body.ring.product(self, other)

    def __neg__(self) -> "Term":
        return Term(-self.scale, self.body, -self.offset)

    def __sub__(self, other: "Value") -> "Value":
        return self + -other

    def __rsub__(self, other: int) -> "Value":
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__

    def on(self, value: "Value") -> "Value":
        """The term with that value in the place of its body."""
        return value * self.scale + self.offset

    @property
    def bare(self) -> "Term":
        """Its body alone."""
        return Term(1, self.body, 0)


Value: TypeAlias = int | Term


def bounds(value: Value) -> tuple[int, int]:
    """The least and the most that a value is known to be."""
    if isinstance(value, int):
        return value, value
    first = value.scale * value.body.low + value.offset
    second = value.scale * value.body.high + value.offset
    return (first, second) if value.scale > 0 else (second, first)


def lone_atom(value: Value) -> Atom | None:
    """The atom that is all of a value's body, if there is one."""
    if isinstance(value, int) or len(value.body.weights) != 1:
        return None
    (monomial,) = value.body.weights
    return monomial[0] if len(monomial) == 1 else None


def have_one_body(first: Value, second: Value) -> bool:
    """Whether two values differ only in their scales and offsets."""
    return isinstance(first, Term) and isinstance(second, Term) and first.body is second.body


def has_level(atom: Atom) -> bool:
    """Whether an atom is a variable or a name of the reference."""
    return atom.level is not None


def atoms_of(value: Value) -> list[Atom]:
    """The atoms in a value's monomials, some of them more than once."""
    if isinstance(value, int):
        return []
    return [atom for monomial in value.body.weights for atom in monomial]


def newest_of(values: Iterable[Value]) -> Atom | None:
    """The newest of the reference's variables and names that these values are made of."""
    found = (atom.newest for value in values for atom in atoms_of(value))
    return max((atom for atom in found if atom is not None), default=None)


def degree(value: Value) -> int:
    """The most factors that a monomial of the value has."""
    return 0 if isinstance(value, int) else max(map(len, value.body.weights))


def product_bounds(first: tuple[int, int], second: tuple[int, int]) -> tuple[int, int]:
    """The bounds of the product of two numbers that have these bounds."""
    ends = [one * other for one in first for other in second]
    return min(ends), max(ends)


class Ring:
    """Adds and multiplies values, and keeps all that is known of them."""

    def __init__(self, effort: Effort) -> None:
        self.effort = effort
        self._numbers = count(1)
        self._memos: list[dict[Any, Any]] = []
        self._earlier_bounds: list[tuple[Body, int, int]] | None = None
        self._bodies: dict[frozenset[tuple[Monomial, int]], Body] = self.memo()
        self._atoms: dict[tuple[Kind, tuple[Value, ...]], Term] = self.memo()
        self._products: dict[Monomial, list[tuple[Monomial, int]]] = self.memo()
        self._rewrites: dict[tuple[Atom, Atom], list[tuple[Monomial, int]]] = self.memo()

    def memo(self) -> dict[Any, Any]:
        """A dictionary that forgets what it learns in a :meth:`scope`. No key may be set twice."""
        self._memos.append({})
        return self._memos[-1]

    @contextmanager
    def scope(self) -> Iterator[None]:
        """A block in which bounds may be assumed. All that follows from them ends with it."""
        sizes = [(memo, len(memo)) for memo in self._memos]
        outer = self._earlier_bounds
        changed: list[tuple[Body, int, int]] = []
        self._earlier_bounds = changed
        try:
            yield
        finally:
            self._earlier_bounds = outer
            for body, low, high in reversed(changed):
                body.low, body.high = low, high
            for memo, size in sizes:
                while len(memo) > size:
                    memo.popitem()

    def within(self, value: Value, low: int, high: int) -> Value:
        """Note that a value always lies within these bounds, and return it."""
        if isinstance(value, int):
            return value
        body, scale = value.body, value.scale
        if scale > 0:
            low, high = -((value.offset - low) // scale), (high - value.offset) // scale
        else:
            low, high = -((value.offset - high) // scale), (low - value.offset) // scale
        if low > body.low or high < body.high:
            assert max(low, body.low) <= min(high, body.high), "two bounds contradict each other"
            if self._earlier_bounds is not None:
                self._earlier_bounds.append((body, body.low, body.high))
            body.low, body.high = max(low, body.low), min(high, body.high)
        return scale * body.low + value.offset if body.low == body.high else value

    def new_atom(
        self, kind: Kind, operands: tuple[Value, ...], low: int, high: int, level: Level | None
    ) -> Term:
        """An atom that is no other, even if it has the same operands."""
        atom = Atom(next(self._numbers))
        atom.kind = kind
        atom.operands = operands
        atom.level = level
        atom.newest = newest_of(operands) if level in (None, Level.UNKNOWN) else atom
        atom.is_bit = low >= 0 and high <= 1
        body = Body(self, next(self._numbers), {(atom,): 1}, low, high)
        self._bodies[frozenset(body.weights.items())] = body
        atom.term = Term(1, body, 0)
        self.effort.spend(_STEPS_FOR_A_POLYNOMIAL)
        return atom.term

    def atom(self, kind: Kind, operands: tuple[Value, ...], low: int, high: int) -> Value:
        """The one atom with these operands, which lies within these bounds."""
        key = (kind, operands)
        if key not in self._atoms:
            self._atoms[key] = self.new_atom(kind, operands, low, high, level=None)
        return self.within(self._atoms[key], low, high)

    def rewrite(self, first: Term, second: Term, product: list[tuple[list[Term], int]]) -> None:
        """Note that the product of two atoms equals a sum of other products, with their weights."""

        def monomial(factors: list[Term]) -> Monomial:
            return tuple(sorted(atom for factor in factors for atom in atoms_of(factor)))

        older, newer = monomial([first, second])
        self._rewrites[older, newer] = [(monomial(each), weight) for each, weight in product]

    def polynomial(self, weights: Weights, offset: int) -> Value:
        """The value with these weights, none of which is 0."""
        if not weights:
            return offset
        scale = gcd(*weights.values())
        if weights[min(weights)] < 0:
            scale = -scale
        if scale != 1:
            weights = {monomial: weight // scale for monomial, weight in weights.items()}
        self.effort.spend(_STEPS_FOR_A_POLYNOMIAL + 2 * len(weights))
        key = frozenset(weights.items())
        body = self._bodies.get(key)
        if body is None:
            body = self._bodies[key] = Body(self, next(self._numbers), weights, *span_of(weights))
        return scale * body.low + offset if body.low == body.high else Term(scale, body, offset)

    def sum(self, values: Iterable[Value]) -> Value:
        """Add up any count of values at once."""
        weights: Weights = {}
        offset = low = high = 0
        for value in values:
            least, most = bounds(value)
            low += least
            high += most
            if least == most:
                offset += least
            elif isinstance(value, Term):
                offset += value.offset
                for monomial, weight in value.body.weights.items():
                    weights[monomial] = weights.get(monomial, 0) + weight * value.scale
        return self.within(self.polynomial(_without_zeros(weights), offset), low, high)

    def product(self, first: Term, second: Term) -> Value:
        """Multiply two values out."""
        low, high = product_bounds(bounds(first), bounds(second))
        if first == second:
            low = max(low, 0)
        if len(first.body.weights) * len(second.body.weights) > _MOST_PRODUCTS:
            return self._opaque(first) * self._opaque(second)
        weights: Weights = {}
        seconds = _with_offset(second)
        for one, first_weight in _with_offset(first):
            self.effort.spend(len(seconds))
            for other, second_weight in seconds:
                for monomial, weight in self._simplified(one + other):
                    added = first_weight * second_weight * weight
                    weights[monomial] = weights.get(monomial, 0) + added
        offset = weights.pop((), 0)
        return self.within(self.polynomial(_without_zeros(weights), offset), low, high)

    def _opaque(self, term: Term) -> Value:
        return term.on(self.atom(Kind.NAME, (term.bare,), term.body.low, term.body.high))

    def _simplified(self, factors: Monomial) -> list[tuple[Monomial, int]]:
        """A product of atoms as monomials with weights: b b is b, and the rewrites are applied."""
        if factors not in self._products:
            self._products[factors] = self._rewritten(tuple(sorted(factors)))
        return self._products[factors]

    def _rewritten(self, factors: Monomial) -> list[tuple[Monomial, int]]:
        for early, first in enumerate(factors):
            for late in range(early + 1, len(factors)):
                second = factors[late]
                if first == second and first.is_bit:
                    return self._simplified(factors[:late] + factors[late + 1 :])
                if (first, second) in self._rewrites:
                    others = factors[:early] + factors[early + 1 : late] + factors[late + 1 :]
                    return [
                        (monomial, outer * inner)
                        for replacement, outer in self._rewrites[first, second]
                        for monomial, inner in self._simplified(others + replacement)
                    ]
        return [(factors, 1)]


def span_of(weights: Weights) -> tuple[int, int]:
    """The bounds of a polynomial that follow from those of its atoms."""
    low = high = 0
    for monomial, weight in weights.items():
        body = monomial[0].term.body
        least, most = body.low, body.high
        for atom in monomial[1:]:
            least, most = product_bounds((least, most), (atom.term.body.low, atom.term.body.high))
        if len(monomial) == 2 and monomial[0] == monomial[1]:
            least = max(least, 0)
        low += weight * (least if weight > 0 else most)
        high += weight * (most if weight > 0 else least)
    return low, high


def scaled_weights(term: Term) -> Weights:
    """The weights of a term's monomials, with its scale in them."""
    return {monomial: weight * term.scale for monomial, weight in term.body.weights.items()}


def _with_offset(term: Term) -> list[tuple[Monomial, int]]:
    constant: list[tuple[Monomial, int]] = [((), term.offset)] if term.offset else []
    return [*scaled_weights(term).items(), *constant]


def _without_zeros(weights: Weights) -> Weights:
    return {monomial: weight for monomial, weight in weights.items() if weight}
