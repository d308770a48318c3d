"""Netlists as the prover reads them, against Icarus."""

import inspect
import math
import random
import re
from collections import Counter
from itertools import product

import pytest

from hermite_cosim.proof.circuits.cells import CellRules
from hermite_cosim.proof.circuits.circuit import Circuit
from hermite_cosim.proof.circuits.graph import Graph
from hermite_cosim.proof.circuits.truth_tables import TruthTables
from hermite_cosim.proof.effort import Effort, UnprovedError
from hermite_cosim.proof.integers.algebra import Algebra
from hermite_cosim.proof.integers.evaluation import Evaluation, cone
from hermite_cosim.proof.integers.polynomials import Kind, Level, bounds
from hermite_cosim.proof.integers.solver import Outcome, Solver
from hermite_cosim.proof.landmarks import Landmarks, Target
from hermite_cosim.proof.translation import Translation
from proof.random_netlists import CYCLES, DATA, RUNS, TYPES, Builder, constant, simulated

MOST_TRIED_POINTS = 512


class Run:
    """A circuit, with all that turns its words into values."""

    def __init__(self, netlist, *, is_new=True):
        effort = Effort(10**12)
        self.graph = Graph()
        self._tables = TruthTables(self.graph, effort)
        self.algebra = Algebra(effort)
        self.solver = Solver(effort)
        self.landmarks = Landmarks(self.algebra, self.solver)
        self.circuit = Circuit(netlist, self.graph, self._tables, effort, is_new=is_new)
        self.variables = {}

    def symbol(self, width, *, signed=False):
        node = self.graph.input(width)
        low = -(1 << (width - 1)) if signed else 0
        high = low + (1 << width) - 1
        self.variables[node] = self.algebra.new_atom(Kind.VARIABLE, (), low, high, Level.SAMPLE)
        return node.word

    def values(self, outputs):
        """Each output is a word, its width, and whether it is signed."""
        translation = Translation(self.graph, self.algebra, self.landmarks, self._tables)
        for node, variable in self.variables.items():
            translation.set_input(node, variable)
        translation.expect(word for word, _, _ in outputs)
        return [translation.number(word, width, signed=signed) for word, width, signed in outputs]

    def numbers_of(self, name):
        """All the numbers that an output is taken to be able to have."""
        word = self.circuit.output(name)()
        (value,) = self.values([(word, self.circuit.width(name), False)])
        _, numbers = everywhere(value, variables_of(value))
        return set(numbers)


class SymbolicRun(Run):
    """A trial's cycles, with variables for its data."""

    def __init__(self, trial):
        super().__init__(trial.netlist)
        self.rng = random.Random(trial.seed)
        self.outputs, self.printed, self.given = [], [], {}
        widths = trial.widths("input")
        for cycle in range(CYCLES):
            inputs = {"control": trial.inputs[0][cycle]["control"]}
            for name in DATA:
                width, signed = widths[name], self.rng.random() < 0.5
                inputs[name] = self.symbol(width, signed=signed)
                (atom,) = variables_of(self.variables[inputs[name][0].node])
                numbers = [inputs[cycle][name] for inputs in trial.inputs]
                self.given[atom] = [read(number, width, signed) for number in numbers]
            self.circuit.drive(inputs)
            for name, width in trial.widths("output").items():
                self.outputs.append((self.circuit.output(name)(), width, self.rng.random() < 0.5))
                self.printed.append([outputs[cycle][name] for outputs in trial.outputs])
            self.circuit.tick()

    def add_landmarks(self):
        """Names some of the outputs, and has them looked for in the others."""
        for value, (_, width, _) in zip(self.values(self.outputs), self.outputs, strict=True):
            atoms = variables_of(value)
            if atoms and set(atoms) <= set(self.given) and width <= 6 and self.rng.random() < 0.3:
                name = self.landmarks.name(value, Level.SUM)
                self.landmarks.add_stage([atom.term for atom in atoms], [Target(name, width)])


def read(number, width, signed):
    return number - (1 << width) if signed and number >= 1 << (width - 1) else number


def variables_of(value):
    return [atom for atom in cone([value], lambda _: False) if atom.kind is Kind.VARIABLE]


def point_count(atoms):
    return math.prod(high - low + 1 for low, high in (bounds(atom.term) for atom in atoms))


def everywhere(value, atoms):
    """Each point of some variables, and the value's number at each."""
    ranges = [range(low, high + 1) for low, high in (bounds(atom.term) for atom in atoms)]
    points = list(product(*ranges))
    columns = dict(zip(atoms, zip(*points, strict=True), strict=True))
    return points, Evaluation(len(points), columns.get).of(value)


def possible_numbers(value, given):
    """For each run, the numbers that a value has for some values of its unknowns."""
    unknowns = [atom for atom in variables_of(value) if atom not in given]
    count = point_count(unknowns)
    if count > 64:
        return None
    points, _ = everywhere(0, unknowns)
    columns = {atom: numbers * count for atom, numbers in given.items()}
    for place, atom in enumerate(unknowns):
        columns[atom] = [point[place] for point in points for _ in range(RUNS)]
    numbers = Evaluation(count * RUNS, columns.get).of(value)
    return [set(numbers[run::RUNS]) for run in range(RUNS)]


def agrees(number, printed):
    """Whether a number has all the bits that the simulator knows."""
    bits = f"{number % (1 << len(printed)):0{len(printed)}b}"
    return all(theirs in (ours, "x") for ours, theirs in zip(bits, printed, strict=True))


BATCHES = [
    range(100),
    *(pytest.param(range(k, k + 300), marks=pytest.mark.long) for k in range(1000, 2500, 300)),
]


@pytest.fixture(scope="module", params=BATCHES, ids=lambda seeds: f"from {seeds.start}")
def trials(request, tmp_path_factory):
    return simulated(request.param, tmp_path_factory.mktemp("netlists"))


def test_netlists_have_every_type_of_cell_that_proofs_take(trials):
    taken = set(re.findall(r'"(\$\w+)"', inspect.getsource(CellRules.rule))) | {"$dff", "$mem_v2"}
    used = {cell["type"] for trial in trials for cell in trial.netlist["cells"].values()}
    assert used == set(TYPES) == taken


def test_circuit_on_numbers_gives_what_icarus_does(trials):
    counts = Counter()
    for trial in trials:
        for inputs, outputs in zip(trial.inputs, trial.outputs, strict=True):
            circuit = Run(trial.netlist).circuit
            for driven, due in zip(inputs, outputs, strict=True):
                circuit.drive(driven)
                for name, printed in due.items():
                    word = circuit.output(name)()
                    if isinstance(word, int):
                        assert word >> len(printed) == 0, (trial.seed, name)
                        assert agrees(word, printed), (trial.seed, name, driven)
                    counts[isinstance(word, int) and "x" not in printed] += 1
                circuit.tick()
    assert counts[True] > 0.85 * counts.total()


@pytest.mark.parametrize("has_landmarks", [False, True])
def test_values_of_words_are_what_icarus_gives_and_lie_within_their_bounds(trials, has_landmarks):
    counts = Counter()
    for trial in trials[: len(trials) // 5] if has_landmarks else trials:
        run = SymbolicRun(trial)
        if has_landmarks:
            run.add_landmarks()
        values = run.values(run.outputs)
        for place, value in enumerate(values):
            _, width, signed = run.outputs[place]
            low, high = bounds(value)
            possible = possible_numbers(value, run.given)
            for number, printed in enumerate(run.printed[place]):
                where = trial.seed, place, number
                counts[bool(possible) and len(possible[number]) == 1 and "x" not in printed] += 1
                if "x" not in printed:
                    due = read(int(printed, 2), width, signed)
                    assert low <= due <= high, where
                    assert not possible or due in possible[number], where
                elif possible:
                    assert any(agrees(each, printed) for each in possible[number]), where
    assert counts[True] > 0.8 * counts.total()


@pytest.mark.parametrize("is_searched", [False, True])
def test_solver_agrees_with_trying_every_input_of_a_netlist(trials, is_searched, monkeypatch):
    if is_searched:
        monkeypatch.setattr("hermite_cosim.proof.integers.solver.MOST_TRIED_POINTS", 0)
    outcomes = Counter()
    for trial in trials[: len(trials) // 3]:
        run = SymbolicRun(trial)
        values = [value for value in run.values(run.outputs) if not isinstance(value, int)]
        small = [value for value in values if point_count(variables_of(value)) <= MOST_TRIED_POINTS]
        for value in run.rng.sample(small, min(len(small), 6)):
            atoms = variables_of(value)
            points, numbers = everywhere(value, atoms)
            low, high = bounds(value)
            others = [each for each in range(low, min(high, low + 64) + 1) if each not in numbers]
            for wanted in [run.rng.choice(numbers), *others[:1]]:
                hit = run.algebra.is_zero(value - wanted)
                answer = run.solver.ask(hit, lambda _: False)
                due = Outcome.NOT_ZERO if wanted in numbers else Outcome.ALWAYS_ZERO
                assert answer.outcome in (due, Outcome.UNDECIDED), trial.seed
                if answer.outcome is Outcome.NOT_ZERO:
                    point = tuple(answer.numbers.get(each, bounds(each.term)[0]) for each in atoms)
                    assert numbers[points.index(point)] == wanted, trial.seed
                outcomes[answer.outcome] += not isinstance(hit, int)
    assert outcomes[Outcome.ALWAYS_ZERO] >= 10
    assert outcomes[Outcome.NOT_ZERO] >= 100
    assert outcomes[Outcome.UNDECIDED] < 0.01 * outcomes.total()


UNDEFINED = {
    "an X": lambda b, a: b.operator("$pos", 2, A=["x", "x"]),
    "a net with no driver": lambda b, a: b.operator("$pos", 2, A=b.nets(2)),
    "a quotient by 0": lambda b, a: b.operator("$div", 2, A=a, B=["0"]),
    "a remainder by 0": lambda b, a: b.operator("$mod", 2, A=a, B=["0"]),
    "a slice past the end": lambda b, a: b.operator("$shiftx", 2, A=constant(0, 2), B=a),
    "two arms at once": lambda b, a: b.mux("$pmux", 2, A=["0"] * 2, B=["0"] * 4, S=a),
    "a word past the end": lambda b, a: b.memory(2, [0, 0, 0], [a])[0],
}


@pytest.mark.parametrize("is_symbolic", [False, True])
@pytest.mark.parametrize("name", UNDEFINED)
def test_undefined_value_may_be_any_number(name, is_symbolic):
    builder = Builder(a=2)
    output = builder.output(UNDEFINED[name](builder, builder.inputs["a"]))
    run = Run(builder.netlist)
    run.circuit.drive({"a": run.symbol(2) if is_symbolic else 3})
    assert run.numbers_of(output) == {0, 1, 2, 3}


def test_first_values_are_not_trusted_in_a_circuit_that_has_run_before():
    builder = Builder(a=2)
    held = builder.nets(2)
    builder.register(held, held, first=1)
    (word,) = builder.memory(2, [1, 1], [["0"]], [(["1"], builder.inputs["a"], ["1", "1"])])
    outputs = builder.output(held), builder.output(word)
    for is_new, due in ((True, {1}), (False, {0, 1, 2, 3})):
        run = Run(builder.netlist, is_new=is_new)
        run.circuit.drive({"a": 0})
        assert [run.numbers_of(output) for output in outputs] == [due, due]


def test_words_of_two_memories_at_one_unknown_address_do_not_cancel():
    builder = Builder(a=2, b=2, address=1)
    address = builder.inputs["address"]
    first, second = (
        builder.memory(2, [0, 0], [address], [(["0"], builder.inputs[name], ["1", "1"])])[0]
        for name in "ab"
    )
    difference = builder.output(builder.operator("$sub", 2, A=first, B=second))
    run = Run(builder.netlist)
    run.circuit.drive({"a": run.symbol(2), "b": run.symbol(2), "address": run.symbol(1)})
    run.circuit.tick()
    run.circuit.drive({})
    assert run.numbers_of(difference) == {0, 1, 2, 3}


def test_words_of_one_memory_before_and_after_a_write_do_not_cancel():
    builder = Builder(a=2, address=1)
    write = ["0"], builder.inputs["a"], ["1", "1"]
    (word,) = builder.memory(2, [0, 0], [builder.inputs["address"]], [write])
    earlier = builder.nets(2)
    builder.register(word, earlier, first=0)
    is_same = builder.output(builder.operator("$eq", 1, A=word, B=earlier))
    run = Run(builder.netlist)
    run.circuit.drive({"address": run.symbol(1)})
    for _ in range(2):
        run.circuit.drive({"a": run.symbol(2)})
        run.circuit.tick()
    run.circuit.drive({})
    assert run.numbers_of(is_same) == {0, 1}


def refused_or_numbers(netlist, output, inputs):
    """What an output can be after one cycle from any state, or None if proofs do not take it."""
    try:
        run = Run(netlist, is_new=False)
        run.circuit.drive(inputs)
        run.circuit.tick()
        run.circuit.drive(inputs)
    except UnprovedError:
        return None
    return run.numbers_of(output)


def test_latch_made_of_a_loop_has_no_first_value():
    builder = Builder(enable=1, a=1)
    held = builder.nets(1)
    pins = {"A": held, "B": builder.inputs["a"], "S": builder.inputs["enable"], "Y": held}
    builder.cell("$mux", pins, WIDTH=1)
    output = builder.output(held)
    assert refused_or_numbers(builder.netlist, output, {"enable": 0, "a": 0}) in (None, {0, 1})


def test_neither_of_two_writes_to_one_word_wins_unless_it_has_priority():
    builder = Builder()
    writes = [(["0"], [bit], ["1"]) for bit in "01"]
    (word,) = builder.memory(1, [0, 0], [["0"]], writes, has_priority=False)
    output = builder.output(word)
    assert refused_or_numbers(builder.netlist, output, {}) in (None, {0, 1})


def test_write_to_an_unknown_address_may_collide_with_a_later_port():
    builder = Builder(address=1)
    writes = [(builder.inputs["address"], ["0"], ["1"]), (["0"], ["1"], ["1"])]
    (word,) = builder.memory(1, [0, 0], [["0"]], writes, has_priority=False)
    output = builder.output(word)
    run = Run(builder.netlist)
    run.circuit.drive({"address": run.symbol(1)})
    run.circuit.tick()
    run.circuit.drive({})
    assert run.numbers_of(output) == {0, 1}
