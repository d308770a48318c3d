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
_MOST_ROUNDS = 8
# The plainest in HDL first. The last two are no others for numbers that are never negative.
MODES = (
    Rounding.FLOOR,
    Rounding.HALF_UP,
    Rounding.HALF_EVEN,
    Rounding.CEILING,
    Rounding.TOWARD_ZERO,
    Rounding.HALF_AWAY,
)
UNSIGNED_MODES = MODES[:4]


class _Attempt(NamedTuple):
    loss: float
    errors_hash: int


class Search(ABC):
    """Fits guesses to a few items of the evidence, and adds the items that refute them.

    ``effort`` is the count of guesses that it may try.
    """

    def __init__(self, rng: np.random.Generator, effort: int) -> None:
        self._rng, self._effort = rng, effort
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
    def restarts(self, guess: Guess) -> Iterator[tuple[str, Guess]]:
        """Other places to start from, each with the node that is held for the first descent."""

    def penalty(self, guess: Guess) -> float:
        """Above 0 for a guess that blames the design, which stands only if no other fits."""
        return 0

    def refined(self, guess: Guess) -> Guess:
        """Improve a guess in a way that takes all of the evidence."""
        return guess

    def run(self, guess: Guess) -> tuple[Guess, bool]:
        """The best guess from this start, and whether it explains every item."""
        errors = self.all_errors(guess)
        items = self._rng.permutation(len(errors))[:_FIRST_ITEMS]
        for turn in range(_MOST_ROUNDS):
            if not errors.any() or self._effort <= 0:
                break
            wrong = self._rng.permutation(np.flatnonzero(errors))[:_COUNTEREXAMPLES]
            # At first the commonest errors matter most, and a fair sample has those.
            items = np.union1d(items, wrong if turn or len(wrong) < _COUNTEREXAMPLES else wrong[:8])
            self._errors, self._trials = self.errors_of(items), {}
            guess = self._descend(guess)
            if (better := self.refined(guess)) is not guess:
                guess = self._descend(better)
            guess = self._restarted(guess)
            errors = self.all_errors(guess)
            if self.loss(guess) > self.penalty(guess) and turn:
                break
        return guess, not errors.any()

    def loss(self, guess: Guess) -> float:
        """The errors' sizes in bits, so that a few wild ones do not drown the rest."""
        return self._trial(guess).loss

    def node_changes(
        self, guess: Guess, name: str, value: Value, finest: int, *, signed: bool
    ) -> Iterator[Guess]:
        """The changes to a node that takes such a ``value``: none, its rounding or its range."""
        node, without = guess.get(name), changed(guess, name, None)
        whole = _integer_bits(value, signed)
        top = min(node.format.width - node.format.fraction, whole) if node else whole

        def with_node(bits: int, fraction: int, rounding: Rounding, overflow: Overflow) -> Guess:
            fmt = Format(signed, max(bits + fraction, MIN_WIDTH), fraction)
            return changed(guess, name, Node(fmt, rounding, overflow))

        overflow = node.overflow if node and top < whole else Overflow.WRAP
        finest = min(finest if value.divisor > 1 else value.fraction, MAX_NODE_WIDTH - whole)
        exact = with_node(top, finest, Rounding.FLOOR, overflow) if top < whole else without
        yield from (without, exact)
        for fraction in range(finest - (value.divisor == 1), -top, -1):
            modes = {m: with_node(top, fraction, m, overflow) for m in MODES[: 4 + 2 * signed]}
            extremes = modes[Rounding.FLOOR], modes[Rounding.CEILING]
            if all(self._trial(each) == self._trial(exact) for each in extremes):
                continue  # too fine to show in these items
            yield from modes.values()
            if min(map(self.loss, modes.values())) > 1.5 * self.loss(exact) + 16:
                break

        kept, rounding = (node.format.fraction, node.rounding) if node else (finest, Rounding.FLOOR)
        yield with_node(whole, kept, rounding, Overflow.WRAP)
        for bits in range(whole - 1, 1 - kept, -1):
            options = [
                with_node(bits, kept, rounding, mode) for mode in list(Overflow)[: 2 + signed]
            ]
            yield from options
            if bits < top and min(map(self.loss, options)) > 1.25 * self.loss(guess) + 64:
                break

    def _trial(self, guess: Guess) -> _Attempt:
        if (key := frozenset(guess.items())) not in self._trials:
            self._effort -= 1
            errors = self._errors(guess).astype(float)
            loss = float(np.log2(1 + np.abs(errors)).sum()) + self.penalty(guess)
            self._trials[key] = _Attempt(loss, hash(errors.tobytes()))
        return self._trials[key]

    def _descend(self, guess: Guess, held: str = "") -> Guess:
        while self._effort > 0:
            # A guess that fits can still be made plainer.
            options = self.changes(guess) if self.loss(guess) else _simplified(guess)
            allowed = (each for each in options if each.get(held) == guess.get(held))
            if (best := min([guess, *allowed], key=self._rank)) is guess:
                break
            guess = best
        return guess

    def _restarted(self, guess: Guess) -> Guess:
        starts = self.restarts(guess)
        while self.loss(guess) and self._effort > 0 and (start := next(starts, None)):
            found = self._descend(self._descend(start[1], held=start[0]))
            if self.loss(found) < self.loss(guess):
                guess, starts = found, self.restarts(found)
        return guess

    def _rank(self, guess: Guess) -> tuple[float, ...]:
        """By loss, and then by plainness: few nodes, early ones, wide ranges, a short constant."""
        nodes = [node for node in guess.values() if isinstance(node, Node)]
        formats = [node.format for node in nodes if node.format]
        return (
            self.loss(guess),
            len(guess),
            sum(CAST_NODES.index(name) for name in guess if name in CAST_NODES),
            sum(fmt.fraction - fmt.width for fmt in formats),
            guess["reciprocal"].format.fraction if "reciprocal" in guess else 0,
            sum(
                MODES.index(node.rounding) + (node.overflow is not Overflow.WRAP) for node in nodes
            ),
        )


def changed(guess: Guess, name: str, value: object) -> Guess:
    """A copy with one node set, or with None left out."""
    others = {key: old for key, old in guess.items() if key != name}
    return others if value is None else others | {name: value}


def choices(guess: Guess, name: str, values: Iterable[object]) -> Iterator[Guess]:
    """The guesses in which a node is left out, or has one of these values."""
    return (changed(guess, name, v) for v in (None, *values) if v != guess.get(name))


def _simplified(guess: Guess) -> Iterator[Guess]:
    yield from (changed(guess, name, None) for name in guess)
    if node := guess.get("reciprocal"):
        for cut, mode in product(range(1, node.format.width - 1), UNSIGNED_MODES):
            shorter = Format(False, node.format.width - cut, node.format.fraction - cut)
            yield changed(guess, "reciprocal", Node(shorter, mode))


def _integer_bits(value: Value, signed: bool) -> int:
    """Enough for a value, with room for what coarse roundings before it may add."""
    return math.frexp(float(value.reach) * 1.01)[1] + signed
