"""Finds frames whose energy Σ c² has an exact value, if need be beside one exact coefficient."""

import math
from dataclasses import dataclass

import numpy as np

from hermite_model import FixedModel
from hermite_model.basis import hermite_basis
from hermite_model.fixed.sigma import energy_stages, energy_terms
from hermite_model.fixed.transform import transform_of
from hermite_model.fixedpoint.casts import ROUND
from hermite_model.fixedpoint.formats import Codes, Flags, Reals
from hermite_model.fixedpoint.integers import integers
from hermite_model.fixedpoint.values import Node

from ..batch import Batch, Counts
from .exact_sums import samples_for_datapath_sum

_MOST_FINE_PAIRS = 6
_BODY_PASSES = 3
_FEWEST_TRIES = 48
_MOST_TRIES = 8192
# One round of tries takes no more coefficients than the first of these. Where the model itself has
# to run on each try, it takes no more operations than the second.
_QUICK_BUDGET = 1 << 20
_MODEL_BUDGET = 1 << 18
_CHECKED_PAIRINGS = 6
_EXPECTED_HITS = 3
_FLOAT_BITS = 52


@dataclass(frozen=True, kw_only=True)
class Goal:
    """What one frame is to have: a count of gaps, and an energy from ``least`` to ``most``."""

    gaps: int
    least: int
    most: int
    coefficient: int | None = None
    """The code of one coefficient, if that matters too."""
    order: int = 0
    """The order of that coefficient."""


@dataclass(frozen=True, eq=False)
class _Start:
    """A frame before it has its energy, and the parts that can be added to it."""

    samples: Codes
    missing: Flags
    shapes: Counts
    """The signs of each part, in rows: first the body of the frame, and then each fine pair."""
    pairs: Counts
    """The earlier place of each fine pair."""


class EnergySearch:
    """Makes frames for goals, in two steps.

    By Parseval, Σ c² is about Σ w y². So the body of a frame is scaled to just under the goal, and
    a few *fine pairs* of mirrored samples make up the rest, each nearer than the last. That leaves
    the noise of the coefficients' rounding, which only trying can remove.

    An even change to a pair moves only the even orders, and an odd change only the odd ones. So
    the energies that they add are independent, and n tries of each kind give n² frames.
    """

    def __init__(self, model: FixedModel, energy_fraction: int, rng: np.random.Generator) -> None:
        config, datapath = model.config, model.datapath
        length = config.length
        self._model = model
        self._config = config
        self._rng = rng
        self._transform = transform_of(config, datapath)
        basis = hermite_basis(length, config.scale)
        self._weights = np.ldexp(basis.weights, energy_fraction - 2 * config.sample.fraction)
        """The energy that a sample of one LSB has, at each place."""
        self._energy_of_an_lsb = 2.0 ** (energy_fraction - 2 * config.coefficient.fraction)
        """The energy that a coefficient of one LSB has."""
        self._mean_weight = float(self._weights.mean())
        self._pair_count = min(max(length // 4, 1), _MOST_FINE_PAIRS)

        self._is_quick = (
            self._transform.is_exact
            and self._transform.sum.width <= _FLOAT_BITS
            and not config.is_truncated
            and datapath.square == datapath.energy == Node()
        )
        if self._is_quick:
            tries = _QUICK_BUDGET // (length // 2)
        elif self._transform.is_exact:
            tries = _MODEL_BUDGET // (length * self._cost_of_an_operation())
        else:
            tries = _MODEL_BUDGET // (length * config.order_count)
        self._most_tries = min(max(tries, 2), _MOST_TRIES)

        # The changes must be many enough for the tries, and large enough to move a coefficient.
        weight = float(np.median(basis.weights))
        lsbs_moved = math.sqrt(weight / length) * config.sample.lsb / config.coefficient.lsb
        for_tries = min(self._most_tries ** (1 / self._pair_count) / 2, 8)
        for_lsbs = 0 if config.is_truncated else 1 / lsbs_moved
        self._largest_change = min(math.ceil(max(for_tries, for_lsbs)), config.sample.max_code // 8)
        self._peak = config.sample.max_code - 2 * self._largest_change
        mean_square = self._largest_change * (self._largest_change + 1) / 3
        self._energy_of_changes = int(4 * self._pair_count * mean_square * self._mean_weight)

    @property
    def faintest(self) -> int:
        """The energy under which whole samples are so coarse that a goal may be missed."""
        return 2 * self._energy_of_changes

    def loudest(self, gaps: int) -> float:
        """About the most energy that the search gives a frame with that many gaps."""
        config = self._config
        by_samples = (config.length - gaps) * self._mean_weight * float(self._peak) ** 2
        # Past this, random signs would overflow some of the orders.
        by_coefficients = config.length * self._energy_of_an_lsb * config.coefficient.max_code**2 / 6
        return min(by_samples, by_coefficients)

    def has_fine_pairs(self, gaps: int) -> bool:
        """Whether a frame with that many gaps keeps all the fine pairs, and a body beside them."""
        spare = self._config.length - gaps - 2 * self._pair_count
        return spare >= min(self._pair_count, self._config.length // 4) - 1

    def energy_of_coefficient(self, code: int, gaps: int) -> float:
        """About the energy that a frame needs for one coefficient of that size."""
        length = self._config.length
        free = max(length - gaps - 2 * self._pair_count, 1)
        return self._energy_of_an_lsb * code**2 * length / free

    def frames(self, goals: list[Goal]) -> Batch:
        """Make a frame for each goal, or as near to it as the search comes."""
        starts = [self._start(goal) for goal in goals]
        samples = self._scaled(goals, starts)
        energies, coefficients = self._measured(samples)
        for row, goal in enumerate(goals):
            if _miss(goal, energies[row], coefficients[row]) != (0, 0):
                samples[row] = self._searched(goal, samples[row], starts[row].pairs)
        return Batch.of(self._config, "", samples, np.array([start.missing for start in starts]))

    def _start(self, goal: Goal) -> _Start:
        """Place the gaps and the fine pairs, and give the goal's coefficient its value."""
        length, rng = self._config.length, self._rng
        early = rng.permutation(length // 2)
        in_pairs = np.column_stack([early, length - 1 - early]).ravel()
        middle = np.arange(length // 2, self._config.half_length)
        # The gaps come in mirrored pairs, and take the fine pairs last.
        by_turn = np.concatenate([in_pairs, middle] if goal.gaps % 2 == 0 else [middle, in_pairs])
        if len(middle) and not self.has_fine_pairs(goal.gaps):
            by_turn = np.concatenate([middle, in_pairs])
        missing = np.zeros(length, bool)
        missing[by_turn[: goal.gaps]] = True
        pairs = early[::-1][: self._pair_count]

        shapes = np.zeros((1 + len(pairs), length), np.int64)
        parts = np.arange(1, len(shapes))
        shapes[parts, pairs] = shapes[parts, length - 1 - pairs] = 1
        is_body = ~shapes.any(axis=0) & ~missing
        shapes[0] = is_body
        signs = 2 * rng.integers(2, size=length) - 1
        samples = np.zeros(length, object)
        if goal.coefficient is not None:
            # The parts have the other parity, and so leave this order's sum as it is.
            signs[self._config.half_length :] = (-1) ** (goal.order + 1) * signs[: length // 2][::-1]
            signs[middle] *= goal.order % 2
            signs *= ~missing[::-1]
            samples = self._with_coefficient(goal.order, goal.coefficient, is_body)
        return _Start(samples, missing, shapes * signs * ~missing, pairs[~missing[pairs]])

    def _with_coefficient(self, order: int, code: int, free: Flags) -> Codes:
        """Samples at the ``free`` places that give an order's sum the middle of that code."""
        dropped = self._transform.dropped_bits
        total = code << dropped if dropped >= 0 else code >> -dropped
        if dropped > 0 and not self._config.rounding.to_nearest:
            half = 1 << (dropped - 1)
            is_rounded_down = ROUND[self._config.rounding](np.sign(code) + 0.5) < np.sign(code) + 1
            total += half if is_rounded_down else -half
        zeros = np.zeros(len(free), object)
        tolerance = (1 << max(dropped, 0)) // 3
        return samples_for_datapath_sum(
            self._model, zeros, self._rng, order=order, total=total, free=free, tolerance=tolerance
        )

    def _scaled(self, goals: list[Goal], starts: list[_Start]) -> Codes:
        """Add each part in turn, with the largest size that keeps the energy under the goal."""
        width = self._config.sample.width + 2
        samples = integers(np.array([start.samples for start in starts]), width)
        shapes = np.array([start.shapes for start in starts])
        gains = np.abs(shapes) @ self._weights
        wanted = np.array([self._energy_before_changes(goal) for goal in goals], object)
        rooms = np.maximum(self._peak - np.abs(samples).max(axis=1), 0)
        sizes = np.zeros(gains.shape, object)
        for part in [0] * _BODY_PASSES + list(range(1, shapes.shape[1])):
            energies, _ = self._measured(samples)
            shortfalls = (wanted - energies).astype(float)
            changes = shortfalls / np.where(gains[:, part] > 0, gains[:, part], np.inf)
            squares = np.maximum(sizes[:, part] ** 2 + integers(np.floor(changes), 256), 0)
            new_sizes = np.minimum(np.frompyfunc(math.isqrt, 1, 1)(squares), rooms)
            steps = integers(new_sizes - sizes[:, part], width)
            samples = samples + steps[:, None] * shapes[:, part]
            sizes[:, part] = new_sizes
        return samples

    def _energy_before_changes(self, goal: Goal) -> int:
        """What to scale a frame to. A narrow goal leaves room for what the tries will add."""
        middle = (goal.least + goal.most) // 2
        if goal.most - goal.least > self._energy_of_changes + 4 * math.isqrt(max(middle, 0)):
            return middle
        return middle - self._energy_of_changes

    def _searched(self, goal: Goal, frame: Codes, pairs: Counts) -> Codes:
        """Try small changes to the fine pairs, in a short round and then in longer ones."""
        if not len(pairs) or not self._largest_change:
            return frame
        best = frame
        width = max(goal.most - goal.least + 1, 1)
        # Rounding adds to each c² a noise of 2 c / √12.
        spread = math.sqrt(max(goal.most, 0) * self._energy_of_an_lsb / 3)
        tries = min(max(_tries_for(spread, width), _FEWEST_TRIES), self._most_tries)
        if self._config.is_truncated or _tries_for(spread, width) > 4 * self._most_tries:
            tries = min(_FEWEST_TRIES, self._most_tries)
        while True:
            candidates, spread = self._candidates(goal, frame, pairs, tries)
            candidates = np.vstack([best, candidates])
            misses = [_miss(goal, *each) for each in zip(*self._measured(candidates), strict=True)]
            best_miss = min(misses)
            best = candidates[misses.index(best_miss)]
            needed = _tries_for(spread, width)
            is_hopeless = needed > 4 * self._most_tries or best_miss[1] > 4 * spread + width
            if best_miss == (0, 0) or tries == self._most_tries or is_hopeless:
                return best
            tries = min(max(needed, 2 * tries), self._most_tries)

    def _candidates(
        self, goal: Goal, frame: Codes, pairs: Counts, tries: int
    ) -> tuple[Codes, float]:
        """The few frames of one round that promise most, and the spread of all their energies."""
        reach = self._largest_change
        even, odd = self._rng.integers(-reach, reach + 1, (2, tries, len(pairs)))
        even[0] = odd[0] = 0
        energies, _ = self._measured(frame[None])
        even, from_even = self._added_energies(goal, frame, pairs, even, parity=0)
        odd, from_odd = self._added_energies(goal, frame, pairs, odd, parity=1)

        wanted = (goal.least + goal.most - 2 * int(energies[0])) / 2
        ascending = from_odd.argsort()
        sorted_odd = from_odd[ascending]
        midpoints = (sorted_odd[1:] + sorted_odd[:-1]) / 2
        partners = ascending[np.searchsorted(midpoints, wanted - from_even)]
        errors = np.abs(from_even + from_odd[partners] - wanted)
        chosen = errors.argsort()[:_CHECKED_PAIRINGS]
        changed = self._changed(frame, pairs, even[chosen], odd[partners[chosen]])
        return changed, math.hypot(from_even.std(), from_odd.std())

    def _added_energies(
        self, goal: Goal, frame: Codes, pairs: Counts, changes: Counts, *, parity: int
    ) -> tuple[Counts, Reals]:
        """Those changes of one parity that give the goal's coefficient, and the energy each adds.

        The first of the changes is none at all.
        """
        if self._is_quick:
            coefficients = self._quick_coefficients(frame, pairs, changes, parity)
            moves = coefficients - coefficients[0]
            added = moves @ (2 * coefficients[0]) + np.vecdot(moves, moves)
            column = goal.order // 2
        else:
            none = np.zeros_like(changes)
            even, odd = (none, changes) if parity else (changes, none)
            energies, coefficients = self._measured(self._changed(frame, pairs, even, odd))
            added = (energies - energies[0]).astype(float)
            column = goal.order
        if goal.coefficient is None or goal.order % 2 != parity:
            return changes, added
        errors = np.abs(coefficients[:, column] - goal.coefficient)
        is_kept = errors == errors.min()
        return changes[is_kept], added[is_kept]

    def _quick_coefficients(
        self, frame: Codes, pairs: Counts, changes: Counts, parity: int
    ) -> Reals:
        """The coefficients of one parity after each change, from the few products that differ."""
        config, transform = self._config, self._transform
        lsb = 2.0**-transform.dropped_bits
        columns = transform.codes[parity::2, pairs].T * (2 * lsb)
        sums = changes.astype(float) @ columns
        sums += transform.exact_sums(frame[None])[0, parity::2] * lsb
        return ROUND[config.rounding](sums, out=sums)

    def _changed(self, frame: Codes, pairs: Counts, even: Counts, odd: Counts) -> Codes:
        """A copy of the frame for each row of even and odd changes to its fine pairs."""
        frames = np.tile(frame, (len(even), 1))
        frames[:, pairs] += even + odd
        frames[:, len(frame) - 1 - pairs] += even - odd
        return frames

    def _measured(self, samples: Codes) -> tuple[Codes, Codes]:
        """The energy and the coefficients that the model gives each frame."""
        config = self._config
        coefficients, _ = self._model.transform(samples)
        terms = energy_terms(config, samples, coefficients)
        energies = energy_stages(config, terms, self._model.datapath)["energy"].output.codes[-1]
        return energies.astype(object), coefficients

    def _cost_of_an_operation(self) -> int:
        """Wide codes are Python's own integers, which take some twenty times as long."""
        is_wide = max(self._transform.sum.width, 2 * self._config.coefficient.width) > _FLOAT_BITS
        return 20 if is_wide else 2


def _tries_for(spread: float, width: int) -> int:
    """The tries of each parity that are likely to hit one of ``width`` energies in a row.

    Their sums lie about evenly over two and a half times their standard deviation, ``spread``.
    """
    return int(math.sqrt(_EXPECTED_HITS * 2.5 * spread / width))


def _miss(goal: Goal, energy: int, coefficients: Codes) -> tuple[int, int]:
    """How far a frame lies from the goal's coefficient, and from its energies."""
    off_energy = max(goal.least - energy, energy - goal.most, 0)
    if goal.coefficient is None:
        return 0, off_energy
    return abs(int(coefficients[goal.order]) - goal.coefficient), off_energy
