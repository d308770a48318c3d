"""The facts that a proof takes as given, checked by the solver on narrow words.

A fact's terms were simplified with the earlier facts alone, so checking each in turn checks all.
"""

import math
from itertools import product
from typing import NamedTuple

import pytest

from hermite_cosim.proof.effort import Effort
from hermite_cosim.proof.integers.algebra import Algebra
from hermite_cosim.proof.integers.evaluation import Evaluation
from hermite_cosim.proof.integers.lemmas import long_division, square_root
from hermite_cosim.proof.integers.polynomials import Kind, Level, Value, atoms_of
from hermite_cosim.proof.integers.solver import Outcome, Solver

# Each takes an energy, a count of gaps, and the function that divides.
SHAPES = {
    "a word": lambda x, g, floor: x,
    "a word far from 0": lambda x, g, floor: 4 * x + 301,
    "energy times gaps": lambda x, g, floor: 4 * x * g,
    "with noise": lambda x, g, floor: x * g + 5 * (3 - g),
    "a quotient": lambda x, g, floor: floor(7 * x + g, 3),
    "two words side by side": lambda x, g, floor: 16 * x + g,
}
SIZES = [
    *((divisor, 25) for divisor in (1, 3, 56)),
    *(
        pytest.param(divisor, most, marks=pytest.mark.long)
        for divisor, most in product((2, 3, 7, 12, 16, 56, 240), (1, 16, 127))
    ),
]


class Range(NamedTuple):
    value: Value
    low: int
    high: int


class Recorder:
    """Stands in for the algebra, and notes each fact that it is handed as a range."""

    def __init__(self, most):
        self.algebra = Algebra(Effort(10**12))
        self.solver = Solver(self.algebra.effort)
        self.x, self.g = (
            self.algebra.new_atom(Kind.VARIABLE, (), 0, high, Level.SAMPLE) for high in (most, 3)
        )
        self.points = list(product(range(most + 1), range(4)))
        self.facts = {"know": [], "within": [], "define_comparison": []}
        # Whatever else a lemma may come to call is an error here, until it is checked too.
        for name in ("floor", "at_least", "unnested", "expect_division"):
            setattr(self, name, getattr(self.algebra, name))

    def know(self, value, low, high):
        self.facts["know"].append(Range(value, low, high))
        self.algebra.know(value, low, high)

    def within(self, value, low, high):
        self.facts["within"].append(Range(value, low, high))
        return self.algebra.within(value, low, high)

    def define_comparison(self, value, threshold, bit):
        difference = self.plain(Kind.AT_LEAST, value, threshold) - bit
        self.facts["define_comparison"].append(Range(difference, 0, 0))
        self.algebra.define_comparison(value, threshold, bit)

    def plain(self, kind, value, constant):
        """A comparison or a quotient that no rule has touched, with no useful bounds."""
        if isinstance(value, int):
            return int(value >= constant) if kind is Kind.AT_LEAST else value // constant
        return self.algebra.new_atom(kind, (value, constant), -(1 << 99), 1 << 99, None)

    def holds(self, fact):
        above = self.plain(Kind.AT_LEAST, fact.value, fact.high + 1)
        below = 1 - self.plain(Kind.AT_LEAST, fact.value, fact.low)
        outcome = self.solver.ask(above + below, lambda _: False).outcome
        assert outcome is not Outcome.UNDECIDED
        return outcome is Outcome.ALWAYS_ZERO

    def false_facts(self):
        return [fact for facts in self.facts.values() for fact in facts if not self.holds(fact)]

    def numbers(self, value):
        atoms = atoms_of(self.x) + atoms_of(self.g)
        columns = dict(zip(atoms, zip(*self.points, strict=True), strict=True))
        return Evaluation(len(self.points), columns.get).of(value)

    def shaped(self, shape):
        """A value of that shape, and its plain integer at each point."""
        numbers = [SHAPES[shape](x, g, int.__floordiv__) for x, g in self.points]
        return SHAPES[shape](self.x, self.g, self.algebra.floor), numbers


@pytest.mark.parametrize(("divisor", "most"), SIZES)
@pytest.mark.parametrize("shape", SHAPES)
def test_facts_of_a_root_and_of_the_division_before_it_are_true(shape, divisor, most):
    recorder = Recorder(most)
    radicand, numbers = recorder.shaped(shape)
    long_division(recorder, radicand, divisor)
    root = square_root(recorder, radicand, divisor)
    assert recorder.false_facts() == []
    roots = [math.isqrt(number // divisor) for number in numbers]
    assert recorder.numbers(root.value) == roots
    remainders = [number - q * q * divisor for number, q in zip(numbers, roots, strict=True)]
    assert recorder.numbers(root.remainder) == remainders


@pytest.mark.parametrize("divisor", [1, 3, 8, 56])
def test_facts_of_a_root_alone_are_true(divisor):
    recorder = Recorder(1000)
    square_root(recorder, recorder.x, divisor)
    assert len(recorder.facts["know"]) >= 2 * math.isqrt(1000 // divisor).bit_length()
    assert recorder.false_facts() == []


@pytest.mark.parametrize("divisor", [3, 7, 12, 56])
def test_facts_of_a_long_division_alone_are_true(divisor):
    recorder = Recorder(200)
    long_division(recorder, recorder.x, divisor)
    assert all(len(facts) >= (200 // divisor).bit_length() for facts in recorder.facts.values())
    assert recorder.false_facts() == []


def test_nothing_is_said_of_a_dividend_that_can_be_negative():
    recorder = Recorder(200)
    long_division(recorder, recorder.x - 1, 7)
    assert not any(recorder.facts.values())


def test_range_of_a_remainder_that_is_one_too_narrow_is_found_false():
    recorder = Recorder(255)
    square_root(recorder, recorder.x, 1)
    for fact in recorder.facts["know"][-2:]:
        assert recorder.holds(fact)
        assert not recorder.holds(fact._replace(high=fact.high - 1))
        assert not recorder.holds(fact._replace(low=fact.low + 1))


def test_comparison_with_the_wrong_bit_is_found_false():
    recorder = Recorder(13)
    recorder.define_comparison(recorder.x, 8, recorder.floor(recorder.x, 7))
    assert len(recorder.false_facts()) == 1


@pytest.mark.parametrize("most", [60, pytest.param(1000, marks=pytest.mark.long)])
@pytest.mark.parametrize("divisor", [3, 7, 12, 56])
def test_product_by_a_reciprocal_is_taken_for_a_division_only_where_it_is_one(divisor, most):
    taken = differing = 0
    for bits, excess, offset in product(range(4, 19, 2), (-1, 0, 1), (0, 5, -5)):
        recorder = Recorder(most)
        algebra, dividend = recorder.algebra, recorder.x + offset
        algebra.expect_division(recorder.x, divisor)
        scaled = dividend * (-(-(1 << bits) // divisor) + excess)
        quotient = algebra.floor(scaled, 1 << bits)
        plain = recorder.plain(Kind.FLOOR, scaled, 1 << bits)
        assert recorder.holds(Range(plain - quotient, 0, 0)), (bits, excess, offset)
        division = algebra.floor(dividend, divisor)
        taken += quotient == division
        differing += not recorder.holds(Range(plain - division, 0, 0))
    assert taken >= 2
    assert differing >= 4
