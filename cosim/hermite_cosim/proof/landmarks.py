"""The values of the reference that a design is likely to compute too, and how to know them.

Once a design's word is proved equal to such a *landmark*, the landmark takes its place. What
follows is then a small step from one landmark to the next.
"""

import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple

from .circuits.words import ones
from .integers.algebra import Algebra, odd_part
from .integers.evaluation import Evaluation, OutsideError
from .integers.polynomials import (
    Atom,
    Body,
    Kind,
    Level,
    Term,
    Value,
    Weights,
    atoms_of,
    bounds,
    degree,
    has_level,
    have_one_body,
    lone_atom,
    newest_of,
    scaled_weights,
)
from .integers.solver import Solver

_POINTS = 16
_LEVELS_OF_ADDENDS = (Level.SAMPLE, Level.PRODUCT, Level.SQUARE)


class Target(NamedTuple):
    """A landmark, with the width of its format."""

    value: Value
    width: int


class Window(NamedTuple):
    """Bits of a word, from its bit ``low`` up, that are proved to be a landmark's."""

    low: int
    width: int
    value: Value


class Stage:
    """Some landmarks that follow from a few earlier ones, its ``inputs``."""

    def __init__(self, inputs: Sequence[Atom], targets: Sequence[Target]) -> None:
        self._inputs = frozenset(inputs)
        self._oldest_input = min(inputs, default=0)
        self.targets = targets
        self.has_flags = all(target.width == 1 for target in targets)

    def is_free(self, atom: Atom) -> bool:
        """Whether an atom may be any number here.

        Beside the inputs that is any junk, and any stale value, which a right design ignores. A
        flag rightly depends on earlier flags, so it is not looked for among those.
        """
        is_stale = not self.has_flags and atom < self._oldest_input and has_level(atom)
        return atom in self._inputs or is_stale or atom.level is Level.UNKNOWN

    @cached_property
    def points(self) -> Evaluation:
        """The numbers at some points of its inputs, which tell most wrong guesses at once."""
        rng = random.Random(0)

        def given(atom: Atom) -> list[int] | None:
            return _spread(*bounds(atom.term), rng) if self.is_free(atom) else None

        return Evaluation(_POINTS, given)


class Landmarks:
    """Gives names to the reference's values, and finds them in a design's."""

    def __init__(self, algebra: Algebra, solver: Solver) -> None:
        self._algebra = algebra
        self._solver = solver
        self._names: dict[Body, Value] = algebra.memo()
        self._multiples: dict[tuple[int, Body], Value] = algebra.memo()
        self._slices: dict[Body, Value] = algebra.memo()
        self._stages: dict[tuple[Atom, int], Stage] = algebra.memo()
        """The stages that start from or lead to each atom, by that atom and a count."""

    def name(self, value: Value, level: Level) -> Value:
        """Give a value a name, unless it is a multiple of one already."""
        value = self.named(value)
        atom = lone_atom(value)
        if isinstance(value, int) or (atom and atom.level):
            return value
        if odd_part(value.scale) > 1:
            return self.name_multiple(value, level)
        sign = 1 if value.scale > 0 else -1
        reduced = Term(sign, value.body, value.offset // abs(value.scale))
        name = self._algebra.new_atom(Kind.NAME, (reduced,), *bounds(reduced), level)
        self._names[value.body] = (name - reduced.offset) * sign
        return value.on(self._names[value.body])

    def name_multiple(self, term: Term, level: Level, factor: int | None = None) -> Value:
        """Give a name to a body times one ``factor``, as to a sample times a table's entry.

        By default that is the odd part of the term's scale, so the name serves at any binary point.
        """
        factor = factor or odd_part(term.scale)
        if (factor, term.body) not in self._multiples:
            multiple = Term(factor, term.body, 0)
            name = self._algebra.new_atom(Kind.NAME, (multiple,), *bounds(multiple), level)
            self._multiples[factor, term.body] = name
        return self._multiples[factor, term.body] * (term.scale // factor) + term.offset

    def name_with_slices(self, term: Term, level: Level) -> Value:
        """Give a name to a product, of which a serial multiplier shows only some bits at a time."""
        algebra = self._algebra
        name = self.name_multiple(term, level)
        for low in range(1, bounds(term)[1].bit_length()):
            quotients = [algebra.floor(each, 1 << low) for each in (term, name)]
            bits = [algebra.wrap(each, 1, signed=False, low=low) for each in (term, name)]
            for form, named in (quotients, bits):
                if isinstance(form, Term) and abs(form.scale) == 1 and not _is_binary_number(form):
                    self._slices.setdefault(form.body, (named - form.offset) * form.scale)
        return name

    def named_slice(self, value: Value) -> Value:
        """The value as a slice of a name, if it is one. Only a whole word may be asked about."""
        if isinstance(value, Term) and value.body in self._slices:
            return value.on(self._slices[value.body])
        return value

    def name_too(self, value: Value, name: Value) -> None:
        """Note that a further form of a value equals one that has a name."""
        if isinstance(value, Term) and abs(value.scale) == 1 and not lone_atom(value):
            self._names.setdefault(value.body, (name - value.offset) * value.scale)

    def named(self, value: Value) -> Value:
        """The value in terms of its name if it has one, or its number if it has only one."""
        if isinstance(value, int):
            return value
        if value.body in self._names:
            value = value.on(self._names[value.body])
        elif (value.scale, value.body) in self._multiples:
            value = self._multiples[value.scale, value.body] + value.offset
        elif (key := (odd_part(value.scale), value.body)) in self._multiples:
            value = self._multiples[key] * (value.scale // key[0]) + value.offset
        elif (unfolded := self._without_sums(value)) is not None:
            named = self.named(unfolded)
            value = value if named == unfolded else named
        low, high = bounds(value)
        return low if low == high else value

    def _without_sums(self, term: Term) -> Value | None:
        """A sum of samples and of other orders' sums, in the samples alone.

        With a coarse table, one order's whole sum can be a part of another's.
        """
        weights = scaled_weights(term)
        levels = {atom.level for atom in atoms_of(term)}
        if len(weights) < 2 or Level.SUM not in levels or not levels <= {Level.SAMPLE, Level.SUM}:
            return None
        if degree(term) > 1:
            return None
        parts = [
            (atom.operands[0] if atom.level is Level.SUM else atom.term) * weight
            for (atom,), weight in weights.items()
        ]
        return self._algebra.sum([*parts, term.offset])

    def add_stage(
        self, inputs: Sequence[Value], targets: Sequence[Target], *, leads_on: bool = True
    ) -> None:
        """Have the targets looked for in any word that is made of the inputs alone.

        If it ``leads_on``, the word may be made of the targets' own names too.
        """
        atoms = [atom for value in inputs if (atom := lone_atom(value))]
        flags = [target for target in targets if target.width == 1]
        numbers = [target for target in targets if target.width > 1]
        stages = [Stage(atoms, each) for each in (numbers, flags) if each]
        names = [lone_atom(target.value) for target in targets if leads_on]
        for atom in dict.fromkeys([*atoms, *(name for name in names if name and name.level)]):
            for count, stage in enumerate(stages, len(list(self._stages_at(atom)))):
                self._stages[atom, count] = stage

    def _stages_at(self, atom: Atom) -> Iterator[Stage]:
        count = 0
        while (atom, count) in self._stages:
            yield self._stages[atom, count]
            count += 1

    def window(self, value: Value, width: int, *, anywhere: bool) -> Window | None:
        """Find a landmark in the low ``width`` bits of a value: at bit 0, or else ``anywhere``."""
        newest = newest_of([value])
        if newest is None or _is_product_of_names(value) or _is_sum_of_samples(value):
            return None
        for stage in self._stages_at(newest):
            if any(value == target.value for target in stage.targets):
                return None
            if stage.has_flags != (width == 1):
                continue
            try:
                numbers = stage.points.of(value)
            except OutsideError:
                continue
            for target in stage.targets:
                for window in _likely_windows(numbers, width, stage, target, anywhere=anywhere):
                    if self._holds(value, window, stage):
                        return window
        return None

    def regrouped(self, value: Value) -> Value:
        """A sum with landmarks in the place of those of its addends that it has in several parts.

        A design may add a product and the carry that rounds it one after the other.
        """
        if isinstance(value, int) or all(map(has_level, atoms_of(value))):
            return value
        groups: dict[Atom, Weights] = defaultdict(dict)
        for monomial, weight in scaled_weights(value).items():
            newest = max((atom.newest for atom in monomial if atom.newest), default=None)
            if newest and newest.level in _LEVELS_OF_ADDENDS:
                groups[newest][monomial] = weight
        if len(groups) < 2:
            return value
        changes = []
        for newest, weights in groups.items():
            addend = self._algebra.polynomial(weights, 0)
            if (landmark := self._as_landmark(addend, newest)) is not None:
                changes.append(landmark - addend)
        return self._algebra.sum([value, *changes]) if changes else value

    def _as_landmark(self, value: Value, newest: Atom) -> Value | None:
        """A value as a landmark or its negative, plus a constant, if it is that."""
        if all(map(has_level, atoms_of(value))):
            return None
        for stage in self._stages_at(newest):
            if any(have_one_body(value, target.value) for target in stage.targets):
                return None
            try:
                numbers = stage.points.of(value)
            except OutsideError:
                continue
            for target, sign in product(stage.targets, (1, -1)):
                pairs = zip(numbers, stage.points.of(target.value), strict=True)
                offset, *others = {number - sign * due for number, due in pairs}
                landmark = sign * target.value + offset
                if not others and self._solver.is_zero(value - landmark, stage.is_free):
                    return landmark
        return None

    def are_alike(self, first: Value, second: Value, width: int) -> bool:
        """Whether two values have the same low bits, whatever numbers their names have."""
        difference = self._algebra.wrap(first - second, width, signed=False)
        return self._solver.is_zero(difference, has_level)

    def _holds(self, value: Value, window: Window, stage: Stage) -> bool:
        algebra = self._algebra
        difference = algebra.floor(value, 1 << window.low) - window.value
        difference = algebra.wrap(difference, window.width, signed=False)
        return self._solver.is_zero(difference, stage.is_free)


def _is_binary_number(term: Term) -> bool:
    """Whether a term is only some of a root's bits side by side, as the root's own steps use."""
    weights = term.body.weights.values()
    return all(map(has_level, atoms_of(term))) and all(odd_part(each) == 1 for each in weights)


def _is_sum_of_samples(value: Value) -> bool:
    return all(atom.level is Level.SAMPLE for atom in atoms_of(value)) and degree(value) == 1


def _is_product_of_names(value: Value) -> bool:
    """Whether a value is such as c², which a tiny c would otherwise take for |c|."""
    atoms = atoms_of(value)
    return len(atoms) == 2 and atoms[0] == atoms[1] and has_level(atoms[0])


def _likely_windows(
    numbers: list[int], width: int, stage: Stage, target: Target, *, anywhere: bool
) -> Iterator[Window]:
    """The places at which a word with these numbers agrees with a target at all the points."""
    low, high = bounds(target.value)
    needed = max(high, ~low).bit_length() + 1 if low < 0 else max(high.bit_length(), 1)
    if needed > width:
        return
    wanted = stage.points.of(target.value)
    for place in range(width - needed + 1 if anywhere else 1):
        wrong_bits = 0
        for number, due in zip(numbers, wanted, strict=True):
            wrong_bits |= (number >> place) ^ due
            if wrong_bits & ones(needed):
                break
        else:
            wrong_bits |= 1 << (width - place)
            agreeing = (wrong_bits & -wrong_bits).bit_length() - 1
            for size in dict.fromkeys([agreeing, min(max(target.width, needed), agreeing)]):
                yield Window(place, size, target.value)


def _spread(low: int, high: int, rng: random.Random) -> list[int]:
    """Numbers within some bounds: half of any size, and half spread evenly, or at the ends."""
    numbers = [rng.randint(low, high) for _ in range(_POINTS // 2 - 2)]
    for _ in range(_POINTS // 2):
        shift = rng.randrange(max(high, -low).bit_length() + 1)
        numbers.append(min(max(rng.randint(low, high) >> shift, low), high))
    numbers += [low, high]
    rng.shuffle(numbers)
    return numbers
