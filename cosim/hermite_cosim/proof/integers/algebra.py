"""Quotients, comparisons, choices and wraps of polynomials, each brought to one form."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from math import gcd

from ..effort import Effort
from .polynomials import (
    Body,
    Kind,
    Level,
    Ring,
    Term,
    Value,
    Weights,
    atoms_of,
    bounds,
    degree,
    lone_atom,
    scaled_weights,
    span_of,
)

_HIGHEST_CHOSEN_DEGREE = 2
"""A choice whose polynomial would have a higher degree becomes an atom."""
_MOST_TRIED_ATOMS = 32
_MOST_LIMITED_ATOMS = 4


class Algebra(Ring):
    """The operations of hardware on whole numbers. A *bit* is a value that is always 0 or 1."""

    def __init__(self, effort: Effort) -> None:
        super().__init__(effort)
        self._floors: dict[tuple[Term, int, bool], Value] = self.memo()
        self._comparisons: dict[tuple[Term, int], Value] = self.memo()
        self._divisors: dict[Body, int] = self.memo()
        self._tests: dict[Value, tuple[Term, int]] = self.memo()
        """For each bit that a comparison gave, what it compares with which threshold."""

    def floor(self, value: Value, divisor: int) -> Value:
        """⌊value / divisor⌋, for a divisor above 0."""
        return self._floor(value, divisor, may_compare=True)

    def _floor(self, value: Value, divisor: int, *, may_compare: bool) -> Value:
        low, high = bounds(value)
        if isinstance(value, int) or low // divisor == high // divisor:
            return low // divisor
        if divisor == 1:
            return value
        key = (value, divisor, may_compare)
        if key not in self._floors:
            quotient = self._new_floor(value, divisor, may_compare=may_compare)
            self._floors.setdefault(key, quotient)
        low, high = bounds(value)
        return self.within(self._floors[key], low // divisor, high // divisor)

    def _new_floor(self, term: Term, divisor: int, *, may_compare: bool) -> Value:
        """Apply the first rule that simplifies a quotient.

        One with two values becomes a comparison, unless it is only a part of a larger quotient:
        :meth:`unnested` must be able to put that together again.
        """
        low, high = (end // divisor for end in self.best_bounds(term))
        if low == high:
            return low
        if high == low + 1 and may_compare:
            return self.at_least(term, high * divisor) + low
        if (quotient := self._by_reciprocal(term, divisor)) is not None:
            return quotient
        if (common := gcd(term.scale, divisor)) > 1:
            reduced = Term(term.scale // common, term.body, term.offset // common)
            return self._floor(reduced, divisor // common, may_compare=may_compare)
        numerator, inner = self._unnested_once(term)
        if inner > 1:
            return self._floor(numerator, inner * divisor, may_compare=may_compare)
        if divisor % 2 == 0 and (half := self._halved(term)) is not None:
            return self._floor(half, divisor // 2, may_compare=may_compare)
        leading, unit = self._leading_part(term)
        if unit > 1 and divisor % unit == 0:
            return self._floor(leading, divisor // unit, may_compare=may_compare)
        if (quotient := self._of_remainder(term, divisor)) is not None:
            return quotient
        weights = scaled_weights(term)
        rests = _least_residues(weights, divisor)
        if rests != weights:
            whole, rest = self._split(term, rests, divisor)
            return whole + self._floor(rest, divisor, may_compare=False)
        signed = [monomial for monomial, weight in weights.items() if 2 * weight != divisor]
        if signed and weights[min(signed)] < 0:
            return -self._floor(divisor - 1 - term, divisor, may_compare=may_compare)
        if carried := term.offset // divisor:
            rest = term - carried * divisor
            return self._floor(rest, divisor, may_compare=may_compare) + carried
        if divisor == 2 and term.offset:
            return term.bare - self._floor(term.bare, 2, may_compare=may_compare)
        return self.atom(Kind.FLOOR, (term, divisor), low, high)

    def expect_division(self, dividend: Term, divisor: int) -> None:
        """Note that a design may make this division, at any binary point."""
        self._divisors.setdefault(dividend.body, odd_part(divisor))

    def _by_reciprocal(self, term: Term, divisor: int) -> Value | None:
        """The quotient, if it is an expected division that is done by a rounded-up reciprocal.

        For x ≥ 0, ⌊x (p/q + e)⌋ = ⌊x p/q⌋ as long as 0 ≤ x e < 1/q.
        """
        odd = self._divisors.get(term.body)
        if odd is None or divisor.bit_count() != 1 or bounds(term)[0] < 0:
            return None
        factor = gcd(term.scale, term.offset)
        dividend = Term(term.scale // factor, term.body, term.offset // factor)
        exact = Fraction(1 << ((factor * odd).bit_length() - 1), divisor * odd)
        if bounds(dividend)[1] * (Fraction(factor, divisor) - exact) * exact.denominator >= 1:
            return None
        return self.floor(dividend * exact.numerator, exact.denominator)

    def _halved(self, term: Term) -> Value | None:
        """⌊term / 2⌋ as a polynomial, which it is if a bit has the only odd weight."""
        weights = scaled_weights(term)
        odd = [monomial for monomial, weight in weights.items() if weight % 2]
        if len(odd) != 1 or not all(atom.is_bit for atom in odd[0]):
            return None
        weights[odd[0]] += term.offset % 2
        halves = {monomial: weight // 2 for monomial, weight in weights.items() if weight // 2}
        low, high = bounds(term)
        return self.within(self.polynomial(halves, term.offset // 2), low // 2, high // 2)

    def _of_remainder(self, term: Term, divisor: int) -> Value | None:
        """The quotient of a root's remainder, if only the carries of earlier wraps hide it."""
        rests = _without_carries(term, divisor)
        if len(rests) == len(term.body.weights) or degree(term) == 1:
            return None
        whole, rest = self._split(term, rests, divisor)
        low, high = (end // divisor for end in self.best_bounds(rest))
        return whole + self.floor(rest, divisor) if high <= low + 1 else None

    def _split(self, term: Term, rests: Weights, divisor: int) -> tuple[Value, Value]:
        """Write a term as ``divisor`` × whole + rest, where the rest has these weights."""
        whole = {
            monomial: (weight - rests.get(monomial, 0)) // divisor
            for monomial, weight in scaled_weights(term).items()
            if weight != rests.get(monomial)
        }
        return self.polynomial(whole, 0), self.polynomial(rests, term.offset)

    def _unnested_once(self, term: Term) -> tuple[Value, int]:
        """Write q ± ⌊x / d⌋ as ⌊n / d⌋, and give n and d. For any other term d is 1."""
        floors = [
            monomial[0]
            for monomial, weight in term.body.weights.items()
            if abs(weight) == 1 and len(monomial) == 1 and monomial[0].kind is Kind.FLOOR
        ]
        if not floors or abs(term.scale) != 1:
            return term, 1
        atom = max(floors)
        inside, divisor = atom.operands
        assert isinstance(divisor, int)
        sign = term.scale * term.body.weights[atom,]
        others = scaled_weights(term)
        del others[atom,]
        rest = self.polynomial(others, term.offset)
        numerator = (inside if sign > 0 else divisor - 1 - inside) + rest * divisor
        low, high = bounds(term)
        return self.within(numerator, low * divisor, high * divisor + divisor - 1), divisor

    def unnested(self, value: Value) -> tuple[Value, int]:
        """Write a value as ⌊n / d⌋, with as many of its quotients as can be taken into n."""
        divisor = 1
        while isinstance(value, Term):
            value, inner = self._unnested_once(value)
            if inner == 1:
                break
            divisor *= inner
        return value, divisor

    def best_bounds(self, value: Value) -> tuple[int, int]:
        """A value's bounds, narrowed by what is known of the same value in another scale."""
        numerator, divisor = self.unnested(value)
        low, high = bounds(numerator)
        return bounds(self.within(value, low // divisor, high // divisor))

    def know(self, value: Value, low: int, high: int) -> None:
        """Note that a value lies within these bounds, so that they apply in any scale."""
        self.unnested(self.within(value, low, high))

    def at_least(self, value: Value, threshold: int) -> Value:
        """The bit that says whether value ≥ threshold."""
        return self._compared(value, threshold, known=None)

    def define_comparison(self, value: Value, threshold: int, bit: Value) -> None:
        """Note that ``bit`` says whether value ≥ threshold, unless that has a bit already."""
        self._compared(value, threshold, known=bit)

    def _compared(self, value: Value, threshold: int, known: Value | None) -> Value:
        low, high = bounds(value)
        if isinstance(value, int) or low >= threshold or high < threshold:
            return int(low >= threshold)
        if value.scale < 0:
            opposite = None if known is None else 1 - known
            return 1 - self._compared(-value, 1 - threshold, opposite)
        term = value.bare
        threshold = -((value.offset - threshold) // value.scale)
        if (term, threshold) in self._comparisons:
            return self._comparisons[term, threshold]
        atom = lone_atom(term)
        if term.body.high == term.body.low + 1 and not (atom and atom.kind is Kind.FLOOR):
            return term - term.body.low

        if (simpler := self._with_same_sign(Term(1, term.body, -threshold))) is not None:
            bit = self._compared(simpler, 0, known)
        else:
            bit = self.atom(Kind.AT_LEAST, (term, threshold), 0, 1) if known is None else known
            self._tests.setdefault(bit, (term, threshold))
            self._tests.setdefault(1 - bit, (-term, 1 - threshold))
        return self._comparisons.setdefault((term, threshold), bit)

    def _with_same_sign(self, term: Term) -> Value | None:
        """A simpler value that is negative just where a term is, if there is one."""
        numerator, divisor = self._unnested_once(term)
        if divisor > 1:
            return numerator
        if (half := self._halved(term)) is not None:
            return half
        leading, unit = self._leading_part(term)
        return leading if unit > 1 else None

    def _leading_part(self, term: Term) -> tuple[Value, int]:
        """Write ⌊term / u⌋ with fewer monomials, for a power of two u, and give it with u.

        That can be done where the lowest monomials never carry into the others. Else u is 1.
        """
        weights = scaled_weights(term)
        monomials = sorted(weights, key=lambda monomial: _lowest_bit(weights[monomial]))
        low = high = term.offset
        reach = _lowest_bit(weights[monomials[-1]])
        for place, monomial in enumerate(monomials[:-1], 1):
            least, most = span_of({monomial: weights[monomial]})
            low += least
            high += most
            if high - low >= reach:
                break
            unit = _lowest_bit(weights[monomials[place]])
            if low // unit == high // unit:
                leading = {each: weights[each] // unit for each in monomials[place:]}
                least, most = bounds(term)
                quotient = self.polynomial(leading, low // unit)
                return self.within(quotient, least // unit, most // unit), unit
        return term, 1

    def is_zero(self, value: Value) -> Value:
        """The bit that says whether a value is 0."""
        return self.within(self.at_least(value, 0) - self.at_least(value, 1), 0, 1)

    def both(self, first: Value, second: Value) -> Value:
        """The AND of two bits."""
        if isinstance(first, int) or isinstance(second, int):
            return first * second
        if first in self._tests and second in self._tests:
            (one, least), (other, threshold) = self._tests[first], self._tests[second]
            if one == other:
                return first if least >= threshold else second
            if one == -other and least > -threshold:
                return 0
        bits = dict.fromkeys([*_conjuncts(first), *_conjuncts(second)])
        if any(1 - bit in bits for bit in bits):
            return 0
        if len(bits) == 1:
            return first
        self.effort.spend(len(bits))
        ordered = sorted(bits, key=lambda bit: (bit.body.number, bit.scale))
        return self.atom(Kind.ALL, tuple(ordered), 0, 1)

    def either(self, first: Value, second: Value) -> Value:
        """The OR of two bits."""
        return 1 - self.both(1 - first, 1 - second)

    def choose(self, bit: Value, first: Value, second: Value) -> Value:
        """``first`` if the bit is 1, and else ``second``."""
        if isinstance(bit, int):
            return first if bit else second
        ends = [*self._bounds_if(bit, first), *self._bounds_if(1 - bit, second)]
        difference = first - second
        is_plain = _is_gap(bit) or degree(bit) + degree(difference) <= _HIGHEST_CHOSEN_DEGREE
        is_tried = is_plain or len(atoms_of(bit)) * len(atoms_of(difference)) <= _MOST_TRIED_ATOMS
        if is_tried and not (_is_limit(first, second) or _is_limit(second, first)):
            # The degree may fall, as where a sign is taken off and put back.
            chosen = second + bit * difference
            if is_plain or degree(chosen) <= 1:
                return self.within(chosen, min(ends), max(ends))
        return self.atom(Kind.CHOICE, (bit, first, second), min(ends), max(ends))

    def _bounds_if(self, bit: Value, value: Value) -> tuple[int, int]:
        """A value's bounds in the frames in which a bit is 1."""
        if isinstance(value, int) or bit not in self._tests:
            return bounds(value)
        tested, threshold = self._tests[bit]
        if tested.body is not value.body:
            return bounds(value)
        low, high = bounds(tested)
        ends = [value.on(each * tested.scale) for each in (min(max(low, threshold), high), high)]
        return min(bounds(end)[0] for end in ends), max(bounds(end)[1] for end in ends)

    def choose_bit(self, bit: Value, first: Value, second: Value) -> Value:
        """Choose between two bits.

        That is logic, unless it masks a gap or mixes a root's bits, which must be products.
        """
        levels = {atom.level for value in (bit, first, second) for atom in atoms_of(value)}
        if _is_gap(bit) or levels == {Level.ROOT}:
            return self.choose(bit, first, second)
        if first == 1:
            return self.either(bit, second)
        if second == 1:
            return self.either(1 - bit, first)
        return self.within(self.both(bit, first) + self.both(1 - bit, second), 0, 1)

    def clamp(self, value: Value, low: int, high: int) -> Value:
        """The nearest to a value that lies within these bounds."""
        least, most = bounds(value)
        raised = self.choose(self.at_least(value, low), value, low) if least < low else value
        lowered = self.choose(self.at_least(value, high), high, raised) if most > high else raised
        return self.within(lowered, min(max(least, low), high), max(min(most, high), low))

    def entry(self, index: Value, entries: Sequence[int | None]) -> Value | None:
        """The entry at an index, or None if that may be one that the table does not define."""
        low, high = bounds(index)
        if low < 0 or high >= len(entries):
            return None
        if isinstance(index, int):
            return entries[index]
        step = abs(index.scale)
        reached = [entry for entry in entries[low : high + 1 : step] if entry is not None]
        if len(reached) <= (high - low) // step:
            return None
        place = self.floor(index - low, step)
        slopes = {later - earlier for earlier, later in pairwise(reached)}
        if len(slopes) <= 1:
            return place * sum(slopes) + reached[0]
        return self.atom(Kind.ENTRY, (place, *reached), min(reached), max(reached))

    def wrap(self, value: Value, width: int, *, signed: bool, low: int = 0) -> Value:
        """What ``width`` bits of a value mean, from its bit ``low`` up.

        It is a difference of the value's own quotients, so neighbouring slices add up to the whole.
        """
        size = 1 << width
        least = -(size >> 1) if signed else 0
        shifted = self.floor(value, 1 << low)
        first, last = ((end - least) // size for end in bounds(shifted))
        if first == last:
            return shifted - first * size
        carries = self.floor(value, size << low)
        if signed:
            carries = self.floor(value, (size >> 1) << low) - carries
        return self.within(shifted - carries * size, least, least + size - 1)

    def is_narrow(self, value: Value, width: int) -> bool:
        """Whether ``width`` bits tell all the numbers apart that a value can be."""
        low, high = bounds(value)
        if (high - low) >> width:
            low, high = self.best_bounds(value)
        return not (high - low) >> width

    def residues(self, term: Term, width: int) -> list[Value]:
        """Simpler values that have the same low ``width`` bits as a term, the likeliest first."""
        size = 1 << width
        choices = (_without_carries(term, size), _least_residues(scaled_weights(term), size))
        return [self.polynomial(weights, term.offset) for weights in choices]


def _is_gap(bit: Value) -> bool:
    atom = lone_atom(bit)
    return atom is not None and atom.kind is Kind.VARIABLE and atom.level is Level.SAMPLE


def _is_limit(limit: Value, other: Value) -> bool:
    """Whether a choice saturates a long sum, which the solver takes better as a choice."""
    return isinstance(limit, int) and limit != 0 and len(atoms_of(other)) > _MOST_LIMITED_ATOMS


def odd_part(number: int) -> int:
    """The magnitude of a number other than 0, with all its factors of 2 taken out."""
    return abs(number) // _lowest_bit(number)


def _lowest_bit(number: int) -> int:
    return number & -number


def _least_residues(weights: Weights, modulus: int) -> Weights:
    """The weights nearest to 0 that differ from these by multiples of a modulus."""
    half = modulus // 2
    return {
        monomial: half - (half - weight) % modulus
        for monomial, weight in weights.items()
        if weight % modulus
    }


def _without_carries(term: Term, size: int) -> Weights:
    """A term's weights, less what a wrap at ``size`` may have left: multiples with no names."""
    return {
        monomial: weight
        for monomial, weight in scaled_weights(term).items()
        if weight % size or all(atom.level for atom in monomial)
    }


def _conjuncts(bit: Term) -> list[Term]:
    """The bits whose AND a bit is."""
    atom = lone_atom(bit)
    if atom and atom.kind is Kind.ALL and bit == atom.term:
        return [each for each in atom.operands if isinstance(each, Term)]
    return [bit]
