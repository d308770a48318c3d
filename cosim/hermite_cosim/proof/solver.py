"""Asks Bitwuzla whether a value can be other than 0, for any numbers at its leaves."""

from collections.abc import Callable, Mapping
from enum import Enum, auto
from typing import Any, NamedTuple, TypeAlias

import bitwuzla
from bitwuzla import Kind as Smt

from .effort import Effort
from .evaluation import cone
from .polynomials import Atom, Body, Kind, Value, bounds, product_bounds
from .words import as_signed

_MOST_GATES = 60_000
"""A question with more full adders than this is not asked."""
_MOST_POLLS = 200_000
"""The solver asks whether to stop after a fixed count of its own steps. This often, it goes on."""
_STEPS_FOR_A_POLL = 12
_STEPS_FOR_A_GATE = 2
_STEPS_FOR_A_QUESTION = 2_000

Bounds: TypeAlias = tuple[int, int]
_Operand: TypeAlias = tuple[int, int, int]
"""A scale, the number of an earlier step, and an offset. A constant has the scale 0."""
_Sum: TypeAlias = tuple[tuple[int, tuple[int, ...]], ...]
"""Pairs of a weight and the steps that it multiplies."""
_Step: TypeAlias = tuple[Kind, tuple[_Operand, ...]] | tuple[None, _Sum]


class Outcome(Enum):
    """What the solver found of a value."""

    ALWAYS_ZERO = auto()
    NOT_ZERO = auto()
    UNDECIDED = auto()


class Answer(NamedTuple):
    """An outcome, with the leaves' numbers at which the value is not 0, if there are such."""

    outcome: Outcome
    numbers: Mapping[Atom, int]


class _Question(NamedTuple):
    """A computation that says nothing of which atoms its leaves are, which are its first steps.

    So the same cast of two different sums is the same question.
    """

    steps: tuple[_Step, ...]
    goal: _Operand


class Solver:
    """Answers each question once."""

    def __init__(self, effort: Effort) -> None:
        self._effort = effort
        self._outcomes: dict[tuple[_Question, tuple[Bounds, ...]], Outcome] = {}
        self._examples: dict[_Question, list[list[int]]] = {}
        self.calls = 0

    def ask(
        self,
        value: Value,
        is_free: Callable[[Atom], bool],
        narrowed: Callable[[Atom], Bounds] | None = None,
    ) -> Answer:
        """Find whether a value is always 0, with the variables and the free atoms as its leaves.

        Each leaf may be any number within its bounds, or within those that ``narrowed`` gives.
        """
        if isinstance(value, int):
            return Answer(Outcome.NOT_ZERO if value else Outcome.ALWAYS_ZERO, {})

        def is_leaf(atom: Atom) -> bool:
            return atom.kind is Kind.VARIABLE or is_free(atom)

        atoms = cone([value], is_leaf)
        self._effort.spend(8 * len(atoms))
        leaves = [atom for atom in atoms if is_leaf(atom)]
        question = _question(value, leaves, [atom for atom in atoms if not is_leaf(atom)])
        ranges = tuple(narrowed(atom) if narrowed else bounds(atom.term) for atom in leaves)

        # What holds in wider ranges holds in these, and then serves for other orders too.
        wider = ranges if narrowed else tuple(map(_widened, ranges))
        outcome = Outcome.UNDECIDED
        for tried in dict.fromkeys([wider, ranges]):
            example = self._example(question, ranges)
            if example is None and outcome is not Outcome.ALWAYS_ZERO:
                outcome = self._outcome(question, tried)
        example = self._example(question, ranges)
        if example is not None:
            return Answer(Outcome.NOT_ZERO, dict(zip(leaves, example, strict=True)))
        return Answer(outcome, {})

    def _example(self, question: _Question, ranges: tuple[Bounds, ...]) -> list[int] | None:
        """Numbers within these ranges for which the goal was found not to be 0."""
        for example in self._examples.get(question, ()):
            if all(low <= each <= high for each, (low, high) in zip(example, ranges, strict=True)):
                return example
        return None

    def _outcome(self, question: _Question, ranges: tuple[Bounds, ...]) -> Outcome:
        if (question, ranges) not in self._outcomes:
            self._outcomes[question, ranges] = self._solved(question, ranges)
        return self._outcomes[question, ranges]

    def _solved(self, question: _Question, ranges: tuple[Bounds, ...]) -> Outcome:
        formula = _Formula(question, ranges)
        if formula.gates > _MOST_GATES:
            return Outcome.UNDECIDED
        polls = 0

        def has_had_enough() -> bool:
            nonlocal polls
            polls += 1
            return polls > _MOST_POLLS

        options = bitwuzla.Options()
        options.set(bitwuzla.Option.PRODUCE_MODELS, True)
        options.set(bitwuzla.Option.ABSTRACTION, False)
        solver = bitwuzla.Bitwuzla(formula.terms, options)
        solver.configure_terminator(has_had_enough)
        solver.assert_formula(*formula.assertions)
        result = solver.check_sat()
        self.calls += 1
        self._effort.spend(
            _STEPS_FOR_A_QUESTION + _STEPS_FOR_A_GATE * formula.gates + _STEPS_FOR_A_POLL * polls
        )
        if result == bitwuzla.Result.UNSAT:
            return Outcome.ALWAYS_ZERO
        if result != bitwuzla.Result.SAT:
            return Outcome.UNDECIDED
        example = [
            as_signed(int(solver.get_value(leaf.vector).value(10)), leaf.width)
            for leaf in formula.numbers[: len(ranges)]
        ]
        self._examples.setdefault(question, []).append(example)
        return Outcome.NOT_ZERO


def _widened(ends: Bounds) -> Bounds:
    """The range of the narrowest word that holds a range."""
    low, high = ends
    if low >= 0:
        return 0, (1 << high.bit_length()) - 1
    half = 1 << (_signed_width(low, high) - 1)
    return -half, half - 1


def _signed_width(*numbers: int) -> int:
    return max((~number if number < 0 else number).bit_length() for number in numbers) + 1


def _question(goal: Value, leaves: list[Atom], others: list[Atom]) -> _Question:
    """Write a value down as steps. ``others`` are its atoms that are no leaves, oldest first."""
    steps: list[_Step] = [(Kind.VARIABLE, ())] * len(leaves)
    of_atoms = {atom: number for number, atom in enumerate(leaves)}
    of_bodies: dict[Body, int] = {}

    def operand(value: Value) -> _Operand:
        if isinstance(value, int):
            return 0, 0, value
        if value.body not in of_bodies:
            of_bodies[value.body] = len(steps)
            products = sorted(value.body.weights.items())
            added = ((weight, tuple(of_atoms[atom] for atom in each)) for each, weight in products)
            steps.append((None, tuple(added)))
        return value.scale, of_bodies[value.body], value.offset

    for atom in others:
        operands = tuple(map(operand, atom.operands))
        of_atoms[atom] = len(steps)
        steps.append((atom.kind, operands))
    last = operand(goal)
    return _Question(tuple(steps), last)


class _Number(NamedTuple):
    """A whole number as a vector in two's complement, which is wide enough for its bounds."""

    vector: Any
    low: int
    high: int

    @property
    def width(self) -> int:
        return _signed_width(self.low, self.high)


class _Formula:
    """A question in bit vectors.

    The widths follow from the leaves' ranges alone, so nothing wraps, and no bound that the
    algebra has derived is relied on.
    """

    def __init__(self, question: _Question, ranges: tuple[Bounds, ...]) -> None:
        self.terms = bitwuzla.TermManager()
        self.gates = 0
        self.assertions: list[Any] = []
        self.numbers = [self._leaf(low, high) for low, high in ranges]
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
        return _Number(self._resized(vector, _signed_width(low, high)), low, high)

    def _nonzero(self, number: _Number) -> Any:
        return self._apply(Smt.DISTINCT, number.vector, self._constant(0, number.width))

    def _bit(self, condition: Any) -> _Number:
        return _Number(
            self._apply(Smt.ITE, condition, *(self._constant(k, 2) for k in (1, 0))), 0, 1
        )

    def _leaf(self, low: int, high: int) -> _Number:
        width = _signed_width(low, high)
        vector = self.terms.mk_const(self.terms.mk_bv_sort(width))
        self.assertions.append(self._apply(Smt.BV_SGE, vector, self._constant(low, width)))
        self.assertions.append(self._apply(Smt.BV_SLE, vector, self._constant(high, width)))
        return _Number(vector, low, high)

    def _operand(self, operand: _Operand) -> _Number:
        scale, step, offset = operand
        if (scale, offset) == (1, 0):
            return self.numbers[step]
        return self._sum(((scale, (step,)), (offset, ())) if scale else ((offset, ()),))

    def _sum(self, products: _Sum) -> _Number:
        low = high = 0
        for weight, steps in products:
            ends = weight, weight
            for step in steps:
                ends = product_bounds(ends, (self.numbers[step].low, self.numbers[step].high))
            low, high = low + ends[0], high + ends[1]
        width = _signed_width(low, high)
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
                    width = _signed_width(first.low, first.high, place)
                    index = self._resized(first.vector, width)
                    is_there = self._apply(Smt.EQUAL, index, self._constant(place, width))
                    found = self._choice(is_there, entry, found)
                return found
            case _:
                return first

    def _choice(self, condition: Any, first: _Number, second: _Number) -> _Number:
        low, high = min(first.low, second.low), max(first.high, second.high)
        vectors = (self._resized(each.vector, _signed_width(low, high)) for each in (first, second))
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
            width = _signed_width((high - low + 1) * odd, low * odd, (high + 1) * odd)
            raised = self._apply(
                Smt.BV_SUB, self._resized(vector, width), self._constant(low * odd, width)
            )
            quotient = self._apply(Smt.BV_UDIV, raised, self._constant(odd, width))
            vector = self._apply(Smt.BV_ADD, quotient, self._constant(low, width))
            self.gates += width * odd.bit_length()
        return self._number(vector, low, high)
