"""The search that both stages use: one node at a time, towards the evidence.

A node's errors add to those of the others, so the right guess at the coarsest node lessens the
loss even while finer ones are unknown. The search takes the best change until none helps. If
errors are left, it takes a node out again, and descends from there.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hermite_model import Format, Overflow, Rounding
from hermite_model.datapath import CAST_NODES
from hermite_model.fixedpoint.formats import Codes
from hermite_model.fixedpoint.values import Node, Value
from hermite_model.limits import MAX_NODE_WIDTH, MIN_WIDTH

from ..stimulus.batch import Counts

Guess: TypeAlias = Mapping[str, Any]
"""The value of each node that differs from that of our own cores."""

_FIRST_ITEMS = 320
_COUNTEREXAMPLES = 96
_FIRST_COUNTEREXAMPLES = 8
_MOST_ROUNDS = 8
# The plainest in HDL come first. On unsigned numbers, the last two equal the first two.
MODES = (
    Rounding.FLOOR,
    Rounding.HALF_UP,
    Rounding.HALF_EVEN,
    Rounding.CEILING,
    Rounding.TOWARD_ZERO,
    Rounding.HALF_AWAY,
)
UNSIGNED_MODES = MODES[:4]
_UNSIGNED_OVERFLOWS = (Overflow.SATURATE, Overflow.WRAP)


class Restart(NamedTuple):
    """Another guess to descend from."""

    held: str
    """The node that stays as it is during the first descent."""
    guess: Guess


class _Attempt(NamedTuple):
    """How a guess did. Two guesses with equal attempts make the same errors."""

    loss: float
    errors_hash: int


class Search(ABC):
    """Fits guesses to a few items of the evidence, and adds the items that refute them.

    ``effort`` is the count of guesses that it may try.
    """

    def __init__(self, rng: np.random.Generator, effort: int) -> None:
        self._rng = rng
        self._effort = effort
        self._trials: dict[frozenset[tuple[str, Any]], _Attempt] = {}

    @abstractmethod
    def all_errors(self, guess: Guess) -> Codes:
        """By how many LSBs a guess misses each item of the evidence."""

    @abstractmethod
    def errors_of(self, items: Counts) -> Callable[[Guess], Codes]:
        """A quick function for the errors of these items alone."""

    @abstractmethod
    def changes(self, guess: Guess) -> Iterator[Guess]:
        """The guesses that differ from this one in one node."""

    @abstractmethod
    def restarts(self, guess: Guess) -> Iterator[Restart]:
        """Other places to start from, for when a descent has ended at this guess."""

    def penalty(self, guess: Guess) -> float:
        """What is added to the loss of a guess that blames the design, so that others go first."""
        return 0

    def refined(self, guess: Guess) -> Guess:
        """Improve a guess in a way that takes all of the evidence."""
        return guess

    def run(self, guess: Guess) -> tuple[Guess, bool]:
        """Find the best guess from this start. Also returns whether it explains every item."""
        errors = self.all_errors(guess)
        items = self._rng.permutation(len(errors))[:_FIRST_ITEMS]
        for turn in range(_MOST_ROUNDS):
            if not errors.any() or self._effort <= 0:
                break
            wrong = self._rng.permutation(np.flatnonzero(errors))[:_COUNTEREXAMPLES]
            # At first the commonest errors matter most, and a fair sample has those.
            if turn == 0 and len(wrong) == _COUNTEREXAMPLES:
                wrong = wrong[:_FIRST_COUNTEREXAMPLES]
            items = np.union1d(items, wrong)
            self._errors = self.errors_of(items)
            self._trials = {}
            guess = self._descend(guess)
            refined = self.refined(guess)
            if refined is not guess:
                guess = self._descend(refined)
            guess = self._restarted(guess)
            errors = self.all_errors(guess)
            misses_some_items = self.loss(guess) > self.penalty(guess)
            if misses_some_items and turn > 0:
                break
        return guess, not errors.any()

    def loss(self, guess: Guess) -> float:
        """The sum of the errors' sizes in bits, so that a few wild ones do not drown the rest."""
        return self._trial(guess).loss

    def node_changes(
        self, guess: Guess, name: str, value: Value, *, finest: int, signed: bool
    ) -> Iterator[Guess]:
        """The changes to a node that takes such a ``value``: none, its rounding or its range.

        If the value is a quotient, and so has no last bit, ``finest`` is the most fraction bits
        that are tried.
        """
        node = guess.get(name)
        without_node = changed(guess, name, None)
        full_bits = _integer_bits(value, signed=signed)
        own_bits = full_bits
        if node:
            own_bits = min(node.format.integer_bits, full_bits)
        is_narrow = own_bits < full_bits
        overflow = node.overflow if node and is_narrow else Overflow.WRAP
        is_quotient = value.divisor > 1
        finest = min(finest if is_quotient else value.fraction, MAX_NODE_WIDTH - full_bits)

        def with_node(bits: int, fraction: int, rounding: Rounding, overflow: Overflow) -> Guess:
            fmt = Format(signed, max(bits + fraction, MIN_WIDTH), fraction)
            return changed(guess, name, Node(fmt, rounding, overflow))

        unrounded = without_node
        if is_narrow:
            unrounded = with_node(own_bits, finest, Rounding.FLOOR, overflow)
        yield without_node
        yield unrounded

        # Its rounding: ever fewer fraction bits, until that is clearly worse than no rounding.
        roundings = MODES if signed else UNSIGNED_MODES
        for fraction in range(finest if is_quotient else finest - 1, -own_bits, -1):
            by_mode = {mode: with_node(own_bits, fraction, mode, overflow) for mode in roundings}
            extremes = by_mode[Rounding.FLOOR], by_mode[Rounding.CEILING]
            if all(self._trial(each) == self._trial(unrounded) for each in extremes):
                continue  # too fine to show in these items
            yield from by_mode.values()
            if min(map(self.loss, by_mode.values())) > 1.5 * self.loss(unrounded) + 16:
                break

        # Its range: ever fewer integer bits, until that is clearly worse than the guess.
        fraction = node.format.fraction if node else finest
        rounding = node.rounding if node else Rounding.FLOOR
        overflows = tuple(Overflow) if signed else _UNSIGNED_OVERFLOWS
        yield with_node(full_bits, fraction, rounding, Overflow.WRAP)
        for bits in range(full_bits - 1, 1 - fraction, -1):
            options = [with_node(bits, fraction, rounding, mode) for mode in overflows]
            yield from options
            if bits < own_bits and min(map(self.loss, options)) > 1.25 * self.loss(guess) + 64:
                break

    def _trial(self, guess: Guess) -> _Attempt:
        """Try a guess on the current items. Only the first try of each costs effort."""
        key = frozenset(guess.items())
        if key not in self._trials:
            self._effort -= 1
            errors = self._errors(guess).astype(float)
            loss = float(np.log2(1 + np.abs(errors)).sum()) + self.penalty(guess)
            self._trials[key] = _Attempt(loss, hash(errors.tobytes()))
        return self._trials[key]

    def _descend(self, guess: Guess, held: str = "") -> Guess:
        """Take the best change until none helps, leaving the node ``held`` as it is."""
        while self._effort > 0:
            # A guess that fits can still be made plainer.
            options = self.changes(guess) if self.loss(guess) else _simplified(guess)
            allowed = (each for each in options if each.get(held) == guess.get(held))
            best = min([guess, *allowed], key=self._rank)
            if best is guess:
                break
            guess = best
        return guess

    def _restarted(self, guess: Guess) -> Guess:
        """Descend from each restart in turn, and begin anew from any guess that is better."""
        restarts = self.restarts(guess)
        while self.loss(guess) and self._effort > 0:
            restart = next(restarts, None)
            if restart is None:
                break
            found = self._descend(self._descend(restart.guess, held=restart.held))
            if self.loss(found) < self.loss(guess):
                guess = found
                restarts = self.restarts(found)
        return guess

    def _rank(self, guess: Guess) -> tuple[float, ...]:
        """Order guesses by loss, and then by plainness.

        A plain guess has few nodes, early ones, wide ranges, a short constant and plain modes.
        """
        nodes = [node for node in guess.values() if isinstance(node, Node)]
        formats = [node.format for node in nodes if node.format]
        lateness = sum(CAST_NODES.index(name) for name in guess if name in CAST_NODES)
        integer_bits = sum(fmt.integer_bits for fmt in formats)
        constant_bits = guess["reciprocal"].format.fraction if "reciprocal" in guess else 0
        mode_cost = sum(MODES.index(node.rounding) for node in nodes)
        mode_cost += sum(node.overflow is not Overflow.WRAP for node in nodes)
        return self.loss(guess), len(guess), lateness, -integer_bits, constant_bits, mode_cost


def changed(guess: Guess, name: str, value: object) -> Guess:
    """Copy a guess with one node set to a value, or left out if that is None."""
    others = {key: old for key, old in guess.items() if key != name}
    return others if value is None else others | {name: value}


def choices(guess: Guess, name: str, values: Iterable[object]) -> Iterator[Guess]:
    """The guesses in which a node is left out, or has one of these values."""
    return (changed(guess, name, value) for value in (None, *values) if value != guess.get(name))


def _simplified(guess: Guess) -> Iterator[Guess]:
    """The guesses with one node fewer, or with a shorter reciprocal."""
    yield from (changed(guess, name, None) for name in guess)
    if node := guess.get("reciprocal"):
        for cut, mode in product(range(1, node.format.width - 1), UNSIGNED_MODES):
            width = node.format.width - cut
            shorter = Format(signed=False, width=width, fraction=node.format.fraction - cut)
            yield changed(guess, "reciprocal", Node(shorter, mode))


def _integer_bits(value: Value, *, signed: bool) -> int:
    """The integer bits that hold a value, with room for what coarse roundings before it add."""
    _, bits = math.frexp(float(value.reach) * 1.01)
    return bits + 1 if signed else bits
