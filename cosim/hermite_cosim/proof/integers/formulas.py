"""A question as a formula of bit vectors, for Bitwuzla."""

from typing import Any, NamedTuple

import bitwuzla
from bitwuzla import Kind as Smt

from .polynomials import Kind, product_bounds
from .questions import Bounds, Operand, Question, Sum


def signed_width(*numbers: int) -> int:
    return max((~number if number < 0 else number).bit_length() for number in numbers) + 1


class _Number(NamedTuple):
    """A whole number as a vector in two's complement, which is wide enough for its bounds."""

    vector: Any
    low: int
    high: int

    @property
    def width(self) -> int:
        return signed_width(self.low, self.high)

    def in_model(self, solver: Any) -> int:
        """The number that a solver has found for it."""
        bits = int(solver.get_value(self.vector).value(10))
        return bits - (1 << self.width) if bits >> (self.width - 1) else bits


class Formula:
    """A question in bit vectors.

    The widths follow from the leaves' ranges alone, so nothing wraps, and no bound that the
    algebra has derived is relied on.
    """

    def __init__(self, question: Question, ranges: tuple[Bounds, ...]) -> None:
        self.terms = bitwuzla.TermManager()
        self.gates = 0
        self.assertions: list[Any] = []
        self.widest = 0
        """The most bits that any number on the way has."""
        self.leaves = [self._leaf(low, high) for low, high in ranges]
        self.numbers = list(self.leaves)
        for step in question.steps[len(ranges) :]:
            if step[0] is None:
                self.numbers.append(self._sum(step[1]))
            else:
                self.numbers.append(self._atom(step[0], [self._operand(each) for each in step[1]]))
        self.assertions.append(self._nonzero(self._operand(question.goal)))

    def _apply(self, kind: Any, *operands: Any, indices: tuple[int, ...] = ()) -> Any:
        return self.terms.mk_term(kind, list(operands), list(indices))

    def _constant(self, number: int, width: int) -> Any:
        return self.terms.mk_bv_value(
            self.terms.mk_bv_sort(width), f"{number % (1 << width):x}", 16
        )

    def _resized(self, vector: Any, width: int) -> Any:
        own = vector.sort().bv_size()
        if width < own:
            return self._apply(Smt.BV_EXTRACT, vector, indices=(width - 1, 0))
        return self._apply(Smt.BV_SIGN_EXTEND, vector, indices=(width - own,))

    def _number(self, vector: Any, low: int, high: int) -> _Number:
        return _Number(self._resized(vector, signed_width(low, high)), low, high)

    def _nonzero(self, number: _Number) -> Any:
        return self._apply(Smt.DISTINCT, number.vector, self._constant(0, number.width))

    def _bit(self, condition: Any) -> _Number:
        return _Number(
            self._apply(Smt.ITE, condition, *(self._constant(k, 2) for k in (1, 0))), 0, 1
        )

    def _leaf(self, low: int, high: int) -> _Number:
        width = signed_width(low, high)
        self.widest = max(self.widest, width)
        vector = self.terms.mk_const(self.terms.mk_bv_sort(width))
        self.assertions.append(self._apply(Smt.BV_SGE, vector, self._constant(low, width)))
        self.assertions.append(self._apply(Smt.BV_SLE, vector, self._constant(high, width)))
        return _Number(vector, low, high)

    def _operand(self, operand: Operand) -> _Number:
        scale, step, offset = operand
        if (scale, offset) == (1, 0):
            return self.numbers[step]
        return self._sum(((scale, (step,)), (offset, ())) if scale else ((offset, ()),))

    def _sum(self, products: Sum) -> _Number:
        low = high = 0
        for weight, steps in products:
            ends = weight, weight
            for step in steps:
                ends = product_bounds(ends, (self.numbers[step].low, self.numbers[step].high))
            low, high = low + ends[0], high + ends[1]
            self.widest = max(self.widest, signed_width(weight, *ends, low, high))
        width = signed_width(low, high)
        total = self._constant(0, width)
        for weight, steps in products:
            product = self._product(abs(weight), [self.numbers[step] for step in steps], width)
            total = self._apply(Smt.BV_ADD if weight > 0 else Smt.BV_SUB, total, product)
        return _Number(total, low, high)

    def _product(self, weight: int, factors: list[_Number], width: int) -> Any:
        """A product modulo 2 ** ``width``. A factor that is a bit only switches the others."""
        product = self._constant(weight, width)
        rows = weight.bit_count()
        for factor in sorted(factors, key=lambda each: (each.low, each.high) == (0, 1)):
            if (factor.low, factor.high) == (0, 1):
                zero = self._constant(0, width)
                product = self._apply(Smt.ITE, self._nonzero(factor), product, zero)
            else:
                product = self._apply(Smt.BV_MUL, self._resized(factor.vector, width), product)
                self.gates += rows * width
                rows = width
        self.gates += width
        return product

    def _atom(self, kind: Kind, operands: list[_Number]) -> _Number:
        first = operands[0]
        match kind:
            case Kind.FLOOR:
                return self._floor(first, operands[1].low)
            case Kind.AT_LEAST:
                width = max(first.width, operands[1].width)
                vectors = (self._resized(each.vector, width) for each in operands)
                return self._bit(self._apply(Smt.BV_SGE, *vectors))
            case Kind.ALL:
                return self._bit(self._apply(Smt.AND, *map(self._nonzero, operands)))
            case Kind.CHOICE:
                return self._choice(self._nonzero(first), operands[1], operands[2])
            case Kind.ENTRY:
                found = operands[-1]
                for place, entry in enumerate(operands[1:-1]):
                    width = signed_width(first.low, first.high, place)
                    index = self._resized(first.vector, width)
                    is_there = self._apply(Smt.EQUAL, index, self._constant(place, width))
                    found = self._choice(is_there, entry, found)
                return found
            case _:
                return first

    def _choice(self, condition: Any, first: _Number, second: _Number) -> _Number:
        low, high = min(first.low, second.low), max(first.high, second.high)
        vectors = (self._resized(each.vector, signed_width(low, high)) for each in (first, second))
        return _Number(self._apply(Smt.ITE, condition, *vectors), low, high)

    def _floor(self, number: _Number, divisor: int) -> _Number:
        low, high = number.low // divisor, number.high // divisor
        twos = (divisor & -divisor).bit_length() - 1
        odd = divisor >> twos
        width = max(number.width, twos + 1)
        vector = self._resized(number.vector, width)
        vector = self._apply(Smt.BV_EXTRACT, vector, indices=(width - 1, twos))
        if odd > 1:
            # The solver's division rounds toward zero, so the dividend is first raised to 0.
            width = signed_width((high - low + 1) * odd, low * odd, (high + 1) * odd)
            raised = self._apply(
                Smt.BV_SUB, self._resized(vector, width), self._constant(low * odd, width)
            )
            quotient = self._apply(Smt.BV_UDIV, raised, self._constant(odd, width))
            vector = self._apply(Smt.BV_ADD, quotient, self._constant(low, width))
            self.gates += width * odd.bit_length()
        return self._number(vector, low, high)
