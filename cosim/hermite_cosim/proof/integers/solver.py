"""Finds whether a value can be other than 0, for any numbers at its leaves."""

import math
from collections.abc import Callable, Mapping
from enum import Enum, auto
from typing import NamedTuple

import bitwuzla

from ..effort import Effort
from .evaluation import cone
from .formulas import Formula, signed_width
from .polynomials import Atom, Kind, Value, bounds
from .questions import Bounds, Question, first_example, question_of

MOST_TRIED_POINTS = 1 << 18
"""Up to this many numbers of the leaves, trying them all is quicker than a search."""
_WIDENING_BITS = (8, 1)
_MOST_GATES = 60_000
"""A question with more full adders than this is not asked."""
_MOST_POLLS = 200_000
"""The solver asks whether to stop after a fixed count of its own steps. This often, it goes on."""
_STEPS_FOR_A_POLL = 12
_STEPS_FOR_A_GATE = 10
_STEPS_FOR_A_QUESTION = 2_000


class Outcome(Enum):
    """What the solver found of a value."""

    ALWAYS_ZERO = auto()
    NOT_ZERO = auto()
    UNDECIDED = auto()


class Answer(NamedTuple):
    """An outcome, with the leaves' numbers at which the value is not 0, if there are such."""

    outcome: Outcome
    numbers: Mapping[Atom, int]


class Solver:
    """Answers each question once."""

    def __init__(self, effort: Effort) -> None:
        self._effort = effort
        self._outcomes: dict[tuple[Question, tuple[Bounds, ...]], Outcome] = {}
        self._examples: dict[Question, list[list[int]]] = {}
        self.calls = 0

    def is_zero(self, value: Value, is_free: Callable[[Atom], bool]) -> bool:
        """Whether a value is proved to be 0, for any numbers of the variables and free atoms."""
        return self.ask(value, is_free).outcome is Outcome.ALWAYS_ZERO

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
        question = question_of(value, leaves, [atom for atom in atoms if not is_leaf(atom)])
        ranges = tuple(narrowed(atom) if narrowed else bounds(atom.term) for atom in leaves)

        # What holds in wider ranges holds in these, and then serves for other orders too.
        steps = _WIDENING_BITS if _points(ranges) > MOST_TRIED_POINTS else _WIDENING_BITS[-1:]
        wider = [tuple(_widened(ends, step) for ends in ranges) for step in steps]
        outcome = Outcome.UNDECIDED
        for tried in dict.fromkeys([ranges] if narrowed else [*wider, ranges]):
            if outcome is not Outcome.ALWAYS_ZERO and self._example(question, tried) is None:
                outcome = self._outcome(question, tried)
        example = self._example(question, ranges)
        if example is not None:
            return Answer(Outcome.NOT_ZERO, dict(zip(leaves, example, strict=True)))
        return Answer(outcome, {})

    def _example(self, question: Question, ranges: tuple[Bounds, ...]) -> list[int] | None:
        """Numbers within these ranges for which the goal was found not to be 0."""
        for example in self._examples.get(question, ()):
            if all(low <= each <= high for each, (low, high) in zip(example, ranges, strict=True)):
                return example
        return None

    def _outcome(self, question: Question, ranges: tuple[Bounds, ...]) -> Outcome:
        if (question, ranges) not in self._outcomes:
            self._outcomes[question, ranges] = self._solved(question, ranges)
        return self._outcomes[question, ranges]

    def _solved(self, question: Question, ranges: tuple[Bounds, ...]) -> Outcome:
        formula = Formula(question, ranges)
        self._effort.spend(_STEPS_FOR_A_QUESTION + formula.gates // 8)
        points = _points(ranges)
        if points <= MOST_TRIED_POINTS and formula.widest < 64:
            self._effort.spend(points * len(question.steps) // 100)
            example = first_example(question, ranges)
            if example is None:
                return Outcome.ALWAYS_ZERO
            self._examples.setdefault(question, []).append(example)
            return Outcome.NOT_ZERO
        if formula.gates > _MOST_GATES:
            return Outcome.UNDECIDED
        return self._searched(question, formula)

    def _searched(self, question: Question, formula: Formula) -> Outcome:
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
        self._effort.spend(_STEPS_FOR_A_POLL * polls + _STEPS_FOR_A_GATE * formula.gates)
        if result == bitwuzla.Result.UNSAT:
            return Outcome.ALWAYS_ZERO
        if result != bitwuzla.Result.SAT:
            return Outcome.UNDECIDED
        example = [leaf.in_model(solver) for leaf in formula.leaves]
        self._examples.setdefault(question, []).append(example)
        return Outcome.NOT_ZERO


def _widened(ends: Bounds, step: int) -> Bounds:
    """The range of the narrowest word that holds a range, and has a multiple of ``step`` bits."""
    low, high = ends
    if (low, high) == (0, 1):
        return ends
    bits = signed_width(low, high) if low < 0 else high.bit_length()
    size = 1 << (math.ceil(bits / step) * step)
    return (-size // 2, size // 2 - 1) if low < 0 else (0, size - 1)


def _points(ranges: tuple[Bounds, ...]) -> int:
    return math.prod(high - low + 1 for low, high in ranges)
