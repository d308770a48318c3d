"""The algebra and the solver, against plain integers at every point of small ranges."""

import random
from collections import Counter
from itertools import product
from typing import NamedTuple

import numpy as np
import pytest

from hermite_cosim.proof.effort import Effort
from hermite_cosim.proof.integers.algebra import Algebra
from hermite_cosim.proof.integers.evaluation import Evaluation
from hermite_cosim.proof.integers.polynomials import Kind, Level, Term, Value, atoms_of, bounds
from hermite_cosim.proof.integers.solver import Outcome, Solver

LARGEST = 1 << 40
MOST_ATOMS = 40
DIVISORS = [1, 2, 2, 2, 3, 4, 4, 5, 6, 7, 8, 8, 12, 16, 32, 56]
FACTORS = [-8, -4, -3, -2, -1, -1, 1, 1, 1, 2, 2, 3, 4, 5, 8, 16]


def batches(count):
    starts = range(10 * count, 30 * count, 5 * count)
    longer = [pytest.param(range(k, k + 5 * count), marks=pytest.mark.long) for k in starts]
    return pytest.mark.parametrize("seeds", [range(count), *longer], ids=str)


class Pair(NamedTuple):
    """A value, and the plain integers that it must be at each point."""

    value: Value
    numbers: np.ndarray


def integers(numbers):
    return np.array([int(number) for number in numbers], object)


class Variables:
    """Some variables, and all of their points."""

    def __init__(self, ranges):
        self.algebra = Algebra(Effort(10**12))
        self.points = list(product(*(range(low, high + 1) for low, high in ranges)))
        self.pairs = [
            Pair(self.algebra.new_atom(Kind.VARIABLE, (), *ends, Level.SAMPLE), integers(column))
            for ends, column in zip(ranges, zip(*self.points, strict=True), strict=True)
        ]
        self.columns = {atoms_of(value)[0]: numbers.tolist() for value, numbers in self.pairs}
        self.evaluation = Evaluation(len(self.points), self.columns.get)

    def constant(self, number):
        return Pair(number, integers([number] * len(self.points)))


def random_range(rng, most):
    low = rng.choice([0, 0, -most // 2, rng.randint(-20, 20)])
    return low, low + rng.choice([most - 1, rng.randint(1, most)])


class Program(Variables):
    """Random steps. Each is done by the algebra and on plain integers, and then compared."""

    def __init__(self, seed):
        self.seed, self.rng = seed, random.Random(seed)
        super().__init__([(0, 1), random_range(self.rng, 16), random_range(self.rng, 8)])
        self.is_assumed = np.ones(len(self.points), bool)
        """The points at which all that is assumed holds."""
        self.steps = []
        """Each step so far, as a function that does it again."""
        self.counts = Counter()
        self._add_masked_sample()

    def _add_masked_sample(self):
        gap, pin, _ = self.pairs
        ends = min(bounds(pin.value)[0], 0), max(bounds(pin.value)[1], 0)
        sample = self.algebra.new_atom(Kind.CHOICE, (gap.value, 0, pin.value), *ends, Level.SAMPLE)
        self.algebra.rewrite(gap.value, pin.value, [([pin.value], 1), ([sample], -1)])
        self.algebra.rewrite(gap.value, sample, [])
        self.algebra.rewrite(pin.value, sample, [([sample, sample], 1)])
        self.pairs.append(Pair(sample, np.where(gap.numbers, 0, pin.numbers)))

    def check(self, pair, what):
        due = pair.numbers[self.is_assumed]
        ours = np.array(self.evaluation.of(pair.value), object)[self.is_assumed]
        assert ours.tolist() == due.tolist(), (self.seed, what)
        low, high = bounds(pair.value)
        assert low <= min(due) <= max(due) <= high, (self.seed, what)

    def run(self, count):
        for _ in range(count):
            name = self.rng.choice(STEPS)
            step, numbers = getattr(self, name)()
            pair = Pair(step(), integers(numbers))
            self.check(pair, name)
            self.steps.append((step, pair.numbers))
            if isinstance(pair.value, Term):
                self.counts[name] += 1
                if max(abs(pair.numbers)) < LARGEST and len(atoms_of(pair.value)) < MOST_ATOMS:
                    self.pairs.append(pair)
        for pair in self.pairs:
            self.check(pair, "a bound that was narrowed later")

    def run_in_scope(self, count, depth):
        """Assumes a bound for some steps. Those that need nothing from the scope are done again."""
        rng = self.rng
        outer_pairs, outer_steps, outer_points = list(self.pairs), list(self.steps), self.is_assumed
        before = [bounds(pair.value) for pair in outer_pairs]
        value, numbers = self.any()
        low, high = sorted(rng.choices(numbers[outer_points].tolist(), k=2))
        state = rng.getstate()
        with self.algebra.scope():
            rng.choice([self.algebra.within, self.algebra.know])(value, low, high)
            self.is_assumed = outer_points & (low <= numbers) & (numbers <= high)
            for step, due in outer_steps:
                self.check(Pair(step(), due), "a step again, in a scope")
            self.run(count)
            if depth > 1:
                self.run_in_scope(count, depth - 1)
        self.pairs, self.steps, self.is_assumed = outer_pairs, outer_steps, outer_points
        assert [bounds(pair.value) for pair in outer_pairs] == before
        for step, due in outer_steps:
            self.check(Pair(step(), due), "a step again, after a scope")
        # With the same draws, the first steps are those that the scope has seen.
        rng.setstate(state)
        rng.choice([None, None])
        self.run(count)

    def any(self):
        return self.rng.choice(self.rng.choice([self.pairs, self.pairs[-4:]]))

    def operand(self):
        return self.constant(self.rng.randint(-9, 9)) if self.rng.random() < 0.2 else self.any()

    def bit(self):
        if self.rng.random() < 0.4:
            step, numbers = self.at_least()
            value, numbers = step(), integers(numbers)
        else:
            bits = [each for each in self.pairs if set(bounds(each.value)) <= {0, 1}]
            value, numbers = self.rng.choice(bits)
        return Pair(1 - value, 1 - numbers) if self.rng.random() < 0.3 else Pair(value, numbers)

    def near(self, numbers):
        return self.rng.choice(numbers) + self.rng.choice([-1, 0, 0, 1])

    def sum(self):
        parts = [(self.operand(), self.rng.choice(FACTORS)) for _ in range(self.rng.randint(1, 3))]
        values = [pair.value * factor for pair, factor in parts]
        return lambda: self.algebra.sum(values), sum(pair.numbers * k for pair, k in parts)

    def product(self):
        (a, first), (b, second) = self.any(), self.any()
        return lambda: a * b, first * second

    def floor(self):
        (value, numbers), divisor = self.any(), self.rng.choice(DIVISORS)
        offset = self.rng.choice([0, 0, 1, divisor // 2, divisor - 1, -7])
        return lambda: self.algebra.floor(value + offset, divisor), (numbers + offset) // divisor

    def wrap(self):
        rng, (value, numbers) = self.rng, self.any()
        width, low, signed = rng.randint(1, 6), rng.choice([0, 0, 1, 2, 3]), rng.random() < 0.5
        due = (numbers >> low) % (1 << width)
        if signed:
            due = np.where(due >= 1 << (width - 1), due - (1 << width), due)
        return lambda: self.algebra.wrap(value, width, signed=signed, low=low), due

    def at_least(self):
        value, numbers = self.any()
        threshold = self.near(numbers)
        return lambda: self.algebra.at_least(value, threshold), numbers >= threshold

    def is_zero(self):
        value, numbers = self.any()
        wanted = self.near(numbers)
        return lambda: self.algebra.is_zero(value - wanted), numbers == wanted

    def both(self):
        (a, first), (b, second) = self.bit(), self.bit()
        return lambda: self.algebra.both(a, b), first & second

    def either(self):
        (a, first), (b, second) = self.bit(), self.bit()
        return lambda: self.algebra.either(a, b), first | second

    def choose(self):
        (bit, flags), (a, first), (b, second) = self.bit(), self.operand(), self.operand()
        return lambda: self.algebra.choose(bit, a, b), np.where(flags, first, second)

    def choose_by_itself(self):
        """A choice between multiples of the value that its bit compares, as in a magnitude."""
        algebra, (value, numbers) = self.algebra, self.any()
        threshold, (up, down) = self.near(numbers), self.rng.choices([-2, -1, 0, 1, 3], k=2)
        due = np.where(numbers >= threshold, numbers * up, numbers * down + 1)
        return lambda: algebra.choose(
            algebra.at_least(value, threshold), value * up, value * down + 1
        ), due

    def choose_bit(self):
        (bit, flags), (a, first), (b, second) = self.bit(), self.bit(), self.bit()
        return lambda: self.algebra.choose_bit(bit, a, b), np.where(flags, first, second)

    def clamp(self):
        value, numbers = self.any()
        low, high = sorted([self.near(numbers), self.near(numbers)])
        due = [min(max(number, low), high) for number in numbers]
        return lambda: self.algebra.clamp(value, low, high), due

    def entry(self):
        algebra, (value, numbers) = self.algebra, self.any()
        entries = self.rng.choice([[self.rng.randint(-9, 9) for _ in range(8)], range(9, -15, -3)])
        due = [entries[number % 8] for number in numbers]
        return lambda: algebra.entry(algebra.wrap(value, 3, signed=False), entries), due

    def residues(self):
        (value, numbers), width, place = self.any(), self.rng.randint(1, 5), self.rng.randrange(2)

        def step():
            residue = self.algebra.residues(value, width)[place]
            return self.algebra.wrap(residue, width, signed=False)

        return step, numbers % (1 << width)

    def unnested(self):
        value, numbers = self.any()
        numerator, divisor = self.algebra.unnested(value)
        quotients = integers(self.evaluation.of(numerator)) // divisor
        assert (quotients == numbers)[self.is_assumed].all(), self.seed
        return lambda: self.algebra.floor(*self.algebra.unnested(value)), numbers

    def know(self):
        value, numbers = self.any()
        assumed = numbers[self.is_assumed]
        self.algebra.know(value, min(assumed), max(assumed))
        self.algebra.best_bounds(self.any().value)
        return lambda: value, numbers

    def by_reciprocal(self):
        rng, (value, numbers) = self.rng, self.any()
        divisor, size = rng.choice([3, 5, 6, 7, 56]), 1 << rng.randint(2, 14)
        reciprocal = -(-size // divisor) + rng.choice([0, 0, 0, 0, 1, -1])
        offset = rng.choice([0, -bounds(value)[0]])
        self.algebra.expect_division(value, divisor)
        due = (numbers + offset) * reciprocal // size
        return lambda: self.algebra.floor((value + offset) * reciprocal, size), due


STEPS = ["sum", "floor", "wrap"] * 3 + ["product", "at_least", "is_zero", "both", "either"]
STEPS += ["choose", "choose_by_itself", "choose_bit", "clamp", "entry", "residues", "unnested"]
STEPS += ["know", "by_reciprocal"]


@batches(200)
def test_random_steps_give_the_plain_integers_within_their_bounds(seeds):
    counts = Counter()
    for seed in seeds:
        program = Program(seed)
        program.run(30)
        counts += program.counts
    assert all(counts[name] > len(seeds) // 2 for name in STEPS)


@batches(80)
def test_what_a_scope_assumes_holds_inside_it_and_leaves_nothing_behind(seeds):
    for seed in seeds:
        program = Program(seed)
        program.run(10)
        program.run_in_scope(8, depth=2)


def test_scope_that_ends_in_an_error_leaves_nothing_behind():
    variables = Variables([(0, 15)])
    algebra, ((x, numbers),) = variables.algebra, variables.pairs

    def fail():
        with algebra.scope():
            algebra.within(x, 4, 9)
            algebra.floor(x, 4)
            raise KeyError

    with pytest.raises(KeyError):
        fail()
    assert bounds(x) == (0, 15)
    assert variables.evaluation.of(algebra.floor(x, 4)) == (numbers // 4).tolist()


def test_product_too_long_to_multiply_out_keeps_its_value():
    variables = Variables([(0, 120)])
    algebra, ((x, numbers),) = variables.algebra, variables.pairs
    count = algebra.sum(algebra.at_least(x, threshold) for threshold in range(1, 111))
    value = (3 - 2 * count) * (count + x)
    due = (3 - 2 * np.minimum(numbers, 110)) * (np.minimum(numbers, 110) + numbers)
    assert Kind.NAME in {atom.kind for atom in atoms_of(value)}
    assert variables.evaluation.of(value) == due.tolist()
    assert bounds(value)[0] <= min(due) <= max(due) <= bounds(value)[1]


@pytest.fixture(params=["trying all", "searching"])
def either_method(request, monkeypatch):
    """Has Bitwuzla take the small questions too, in a second run."""
    if request.param == "searching":
        monkeypatch.setattr("hermite_cosim.proof.integers.solver.MOST_TRIED_POINTS", 0)


def raw_atom(variables, kind, rng, pairs):
    """An atom that no rule has simplified, with bounds that are far too wide."""

    def operand():
        (a, first), (b, second), (c, third) = rng.choices(pairs, k=3)
        scale, offset = rng.choice(FACTORS), rng.randint(-9, 9)
        if rng.random() < 0.3:
            return Pair(a * b * scale - c, first * second * scale - third)
        return Pair(a * scale + offset, first * scale + offset)

    (a, first), (b, second), (c, third) = operand(), operand(), operand()
    match kind:
        case Kind.NAME:
            operands, numbers = (a,), first
        case Kind.FLOOR:
            divisor = rng.choice([*DIVISORS, 1 << 12, 1001])
            operands, numbers = (a, divisor), first // divisor
        case Kind.AT_LEAST:
            threshold = rng.choice([rng.choice(first), rng.choice(first), -5000, 5000])
            operands, numbers = (a, threshold), first >= threshold
        case Kind.ALL:
            zero = rng.choice(first)
            operands, numbers = (a - zero, b), (first != zero) & (second != 0)
        case Kind.CHOICE:
            zero = rng.choice(first)
            operands, numbers = (a - zero, b, c), np.where(first != zero, second, third)
        case Kind.ENTRY:
            entries, size = [rng.randint(-40, 40) for _ in range(5)], rng.randint(2, 5)
            quotient = variables.algebra.new_atom(Kind.FLOOR, (a, size), -LARGEST, LARGEST, None)
            operands = (a - quotient * size, *entries[:size])
            numbers = [entries[number % size] for number in first]
    value = variables.algebra.new_atom(kind, operands, -(LARGEST**2), LARGEST**2, None)
    return Pair(value, integers(numbers))


def assert_answer(answer, variables, is_nonzero):
    """Returns the outcome."""
    assert answer.outcome is (Outcome.NOT_ZERO if any(is_nonzero) else Outcome.ALWAYS_ZERO)
    if answer.outcome is Outcome.NOT_ZERO:
        point = tuple(answer.numbers.get(atom, each[0]) for atom, each in variables.columns.items())
        assert is_nonzero[variables.points.index(point)]
    return answer.outcome


@pytest.mark.usefixtures("either_method")
@batches(12)
@pytest.mark.parametrize("kind", [kind for kind in Kind if kind is not Kind.VARIABLE])
def test_solver_finds_just_the_numbers_that_an_atom_takes(kind, seeds):
    outcomes = Counter()
    for seed in seeds:
        rng = random.Random(seed)
        variables = Variables([(0, 1), random_range(rng, 8), random_range(rng, 4)])
        algebra, pairs = variables.algebra, variables.pairs
        inner = raw_atom(variables, rng.choice([Kind.FLOOR, Kind.AT_LEAST]), rng, pairs)
        value, numbers = raw_atom(variables, kind, rng, [*pairs, inner])
        assert variables.evaluation.of(value) == numbers.tolist()
        solver = Solver(algebra.effort)
        for threshold in (min(numbers), min(numbers) + 1, max(numbers), max(numbers) + 1):
            is_above = algebra.new_atom(Kind.AT_LEAST, (value, threshold), 0, 1, None)
            is_high = threshold >= max(numbers)
            goal, due = (is_above, numbers >= threshold)
            if not is_high:
                goal, due = 1 - goal, ~due
            outcomes[assert_answer(solver.ask(goal, lambda _: False), variables, due)] += 1
        # One point, and the number there.
        place = rng.randrange(len(numbers))
        point = dict(zip(variables.columns, variables.points[place], strict=True))
        ranges = {atom: (number, number) for atom, number in point.items()}
        answer = solver.ask(value - numbers[place], lambda _: False, ranges.get)
        assert answer.outcome is Outcome.ALWAYS_ZERO, seed
    assert min(outcomes[Outcome.ALWAYS_ZERO], outcomes[Outcome.NOT_ZERO]) >= len(seeds)


@pytest.mark.usefixtures("either_method")
@batches(8)
def test_answer_for_one_range_serves_another_only_where_it_holds(seeds):
    for seed in seeds:
        rng = random.Random(seed)
        solver = Solver(Effort(10**12))
        factor, wanted = rng.choice([-3, 2, 5]), rng.randint(-4, 4)
        outcomes = Counter()
        for _ in range(40):
            ranges = [(low, low + rng.randint(1, 4)) for low in rng.choices(range(-6, 6), k=2)]
            variables = Variables(ranges)
            algebra, ((x, first), (y, second)) = variables.algebra, variables.pairs
            goal = algebra.new_atom(Kind.AT_LEAST, (x * factor + x * y, wanted), 0, 1, None)
            due = first * factor + first * second >= wanted
            outcomes[assert_answer(solver.ask(goal, lambda _: False), variables, due)] += 1
        assert len(outcomes) == 2


def test_question_of_the_same_shape_in_the_same_words_is_not_solved_again(monkeypatch):
    monkeypatch.setattr("hermite_cosim.proof.integers.solver.MOST_TRIED_POINTS", 0)
    solver = Solver(Effort(10**12))
    calls = []
    for high in (9, 15, 12):
        variables = Variables([(0, high)])
        ((x, _),) = variables.pairs
        goal = variables.algebra.new_atom(Kind.AT_LEAST, (x, 16), 0, 1, None)
        assert solver.ask(goal, lambda _: False).outcome is Outcome.ALWAYS_ZERO
        calls.append(solver.calls)
    assert calls[0] == calls[-1] > 0


@pytest.mark.usefixtures("either_method")
def test_free_atom_may_be_any_number_within_its_bounds():
    variables = Variables([(0, 3)])
    algebra, ((x, _),) = variables.algebra, variables.pairs
    square = algebra.new_atom(Kind.NAME, (x * x,), 0, 9, Level.SQUARE)
    goal, solver = algebra.is_zero(square - 5), Solver(algebra.effort)
    assert solver.ask(goal, lambda _: False).outcome is Outcome.ALWAYS_ZERO
    answer = solver.ask(goal, lambda atom: atom.level is Level.SQUARE)
    assert answer == (Outcome.NOT_ZERO, {atoms_of(square)[0]: 5})


@pytest.mark.parametrize("bits", range(58, 67))
def test_solver_does_not_wrap_at_the_width_of_a_machine_word(bits):
    variables = Variables([(0, 3), (-4, 3)])
    algebra, ((x, first), (y, second)) = variables.algebra, variables.pairs
    square = algebra.new_atom(Kind.NAME, (y * y,), 0, 16, None)
    value, numbers = square * (1 << bits) + x, second * second * (1 << bits) + first
    for threshold in (0, max(numbers), max(numbers) + 1):
        goal = algebra.new_atom(Kind.AT_LEAST, (value, threshold), 0, 1, None)
        solver = Solver(algebra.effort)
        assert_answer(solver.ask(goal, lambda _: False), variables, numbers >= threshold)
        assert_answer(solver.ask(1 - goal, lambda _: False), variables, numbers < threshold)
    only_the_top = algebra.new_atom(Kind.AT_LEAST, (y, -3), 0, 1, None)
    answer = Solver(algebra.effort).ask((1 - only_the_top) * square * (1 << bits), lambda _: False)
    assert_answer(answer, variables, second == -4)


def test_question_too_large_to_ask_is_undecided():
    algebra = Algebra(Effort(10**12))
    x, y = (algebra.new_atom(Kind.VARIABLE, (), 0, 1 << 300, Level.SAMPLE) for _ in range(2))
    assert Solver(algebra.effort).ask(x * y, lambda _: False).outcome is Outcome.UNDECIDED
