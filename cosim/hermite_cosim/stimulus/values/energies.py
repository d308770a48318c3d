"""Finds frames whose energy Σ c² has an exact value, if need be beside one exact coefficient."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hermite_model import FixedModel
from hermite_model.basis import hermite_basis
from hermite_model.fixed.sigma import energy_stages, energy_terms, weight_codes
from hermite_model.fixed.transform import transform_of
from hermite_model.fixedpoint.casts import ROUND
from hermite_model.fixedpoint.formats import Codes, Flags, Reals
from hermite_model.fixedpoint.integers import integers
from hermite_model.fixedpoint.values import Node

from ..batch import Batch, Counts
from .exact_sums import samples_for_datapath_sum

_MOST_FINE_PAIRS = 6
_BODY_PASSES = 3
_ATTEMPTS = 3
_ORDERS_TO_CHOOSE_FROM = 4
_FEWEST_TRIES = 48
_MOST_TRIES = 1 << 15
_TRIES_FOR_SAMPLES_ENERGY = 1 << 12
# One round of tries takes no more coefficients than the first of these. Where the model itself has
# to run on each try, it takes no more operations than the second.
_QUICK_BUDGET = 1 << 20
_MODEL_BUDGET = 1 << 18
_CHECKED_PAIRINGS = 6
_EXPECTED_HITS = 2
_CACHED_FLOATS = 1 << 14
_QUICK_WIDTH = 44
"""Up to this width of a coefficient, a float holds enough of its sum to tell how it rounds."""
_PYTHON_INTEGER_COST = 200


@dataclass(frozen=True, kw_only=True)
class Goal:
    """What one frame is to have: a count of gaps, and an energy from ``least`` to ``most``."""

    gaps: int
    least: int
    most: int
    rather_above: bool = True
    """Whether an energy that misses those should lie above them, and not under them."""
    coefficient: int | None = None
    """The code of one coefficient, if that matters too."""
    order: int | None = None
    """The order of that coefficient. By default the search chooses one."""


@dataclass(frozen=True, eq=False)
class _Start:
    """A frame before it has its energy, and the parts that can be added to it."""

    goal: Goal
    order: int
    """The order of the goal's coefficient, if it has one."""
    samples: Codes
    missing: Flags
    shapes: Counts
    """The signs of each part, in rows: first the body of the frame, and then each fine pair."""
    pairs: Counts
    """The earlier place of each fine pair."""


class _Miss(NamedTuple):
    """How far a frame lies from its goal's coefficient, and from its energies."""

    coefficient: int
    is_on_wrong_side: bool
    energy: int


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
        # Σ w y² has no rounding noise to fill the steps between the changes, so it needs more.
        most_pairs = 2 * _MOST_FINE_PAIRS if config.is_truncated else _MOST_FINE_PAIRS
        self._pair_count = min(max(length // 4, 1), most_pairs)

        self._is_quick = (
            self._transform.is_exact
            and config.coefficient.width <= _QUICK_WIDTH
            and datapath.square == datapath.energy == Node()
        )
        if self._is_quick and config.is_truncated:
            tries = _TRIES_FOR_SAMPLES_ENERGY
        elif self._is_quick:
            tries = _QUICK_BUDGET // (length // 2)
        elif self._transform.is_exact:
            is_wide = 2 * config.coefficient.width + length.bit_length() > 62
            tries = _MODEL_BUDGET // (length * (_PYTHON_INTEGER_COST if is_wide else 2))
        else:
            tries = _MODEL_BUDGET // (length * config.order_count)
        self._most_tries = min(max(tries, 2), _MOST_TRIES)

        # The changes must be many enough for the tries, and large enough to move a coefficient.
        weight = float(np.median(basis.weights))
        lsbs_moved = math.sqrt(weight / length) * config.sample.lsb / config.coefficient.lsb
        for_tries = min(self._most_tries ** (1 / self._pair_count) / 2, 8)
        for_lsbs = 2 if config.is_truncated else 1 / lsbs_moved
        self._largest_change = min(math.ceil(max(for_tries, for_lsbs)), config.sample.max_code // 8)
        distinct_changes = (2 * self._largest_change + 1) ** self._pair_count
        self._most_tries = min(self._most_tries, 2 * distinct_changes)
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
        if config.is_truncated:
            return by_samples
        # Past this, random signs would overflow some of the orders, and so lose energy.
        mean_square = config.coefficient.max_code**2 / 6
        return min(by_samples, config.length * mean_square * self._energy_of_an_lsb)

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
        found: dict[int, tuple[_Miss, Codes, Flags]] = {}
        rows = list(range(len(goals)))
        for _ in range(_ATTEMPTS if self._transform.is_exact else 1):
            starts = [self._start(goals[row]) for row in rows]
            frames = self._scaled(starts)
            measured = zip(rows, starts, frames, *self._measured(frames), strict=True)
            for row, start, frame, energy, coefficients in measured:
                miss = _miss(start, energy, coefficients)
                best = frame
                if any(miss) and len(start.pairs) and self._largest_change:
                    best, miss = self._searched(start, frame, energy)
                if row not in found or miss < found[row][0]:
                    found[row] = miss, best, start.missing
            rows = [row for row in rows if _is_worth_another_start(goals[row], found[row][0])]
            if not rows:
                break
        _, samples, missing = zip(*found.values(), strict=True)
        return Batch.of(self._config, "", np.array(samples), np.array(missing))

    def _start(self, goal: Goal) -> _Start:
        """Place the gaps and the fine pairs, and give the goal's coefficient its value."""
        length, rng = self._config.length, self._rng
        half = length // 2
        early = rng.permutation(half)
        # The gaps come in mirrored pairs, and take the fine pairs last.
        in_pairs = np.column_stack([early, length - 1 - early]).ravel()
        middle = np.arange(half, length - half)
        in_turn = np.concatenate([middle, in_pairs] if goal.gaps % 2 else [in_pairs, middle])
        missing = np.zeros(length, bool)
        missing[in_turn[: goal.gaps]] = True
        pairs = early[::-1][: self._pair_count]

        shapes = np.zeros((1 + len(pairs), length), np.int64)
        parts = np.arange(1, len(shapes))
        shapes[parts, pairs] = shapes[parts, length - 1 - pairs] = 1
        is_body = ~shapes.any(axis=0) & ~missing
        shapes[0] = is_body
        signs = np.where(rng.random(length) < 0.5, 1, -1)
        samples = np.zeros(length, np.int64)
        order = 0
        if goal.coefficient is not None:
            order = self._strong_order(is_body) if goal.order is None else goal.order
            samples = self._with_coefficient(order, goal.coefficient, is_body)
            # The parts have the other parity, and so leave this order's sum as it is.
            signs[length - half :] = signs[:half][::-1] * (1 if order % 2 else -1)
            signs[middle] *= order % 2
            signs *= ~missing[::-1]
        shapes *= signs * ~missing
        return _Start(goal, order, samples, missing, shapes, pairs[~missing[pairs]])

    def _strong_order(self, free: Flags) -> int:
        """Of a few random orders, the one that the ``free`` samples move with the least energy."""
        orders = self._rng.integers(self._config.order_count, size=_ORDERS_TO_CHOOSE_FROM)
        rows = self._transform.codes[orders].astype(float)
        return int(orders[(rows**2 @ (free / self._weights)).argmax()])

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

    def _scaled(self, starts: list[_Start]) -> Codes:
        """Add each part in turn, with the largest size that keeps the energy under the goal."""
        width = self._config.sample.width + 2
        samples = integers(np.array([start.samples for start in starts]), width)
        shapes = np.array([start.shapes for start in starts])
        gains = np.abs(shapes) @ self._weights
        wanted = np.array([self._energy_before_changes(start.goal) for start in starts], object)
        used = (np.abs(samples)[:, None] * np.abs(shapes)).max(axis=2)
        rooms = np.maximum(self._peak - used, 0)
        sizes = np.zeros(gains.shape, object)
        for part in [0] * _BODY_PASSES + list(range(1, min(shapes.shape[1], 1 + _MOST_FINE_PAIRS))):
            energies, _ = self._measured(samples)
            shortfalls = (wanted - energies).astype(float)
            changes = shortfalls / np.where(gains[:, part] > 0, gains[:, part], np.inf)
            squares = np.maximum(sizes[:, part] ** 2 + integers(np.floor(changes), 256), 0)
            new_sizes = np.minimum(np.frompyfunc(math.isqrt, 1, 1)(squares), rooms[:, part])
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

    def _searched(self, start: _Start, frame: Codes, energy: int) -> tuple[Codes, _Miss]:
        """Try small changes to the fine pairs, in longer and longer rounds, and give the best."""
        goal = start.goal
        width = max(goal.most - goal.least + 1, 1)
        # Rounding adds to each c² a noise of 2 c / √12.
        needed = _tries_for(math.sqrt(max(energy, 0) * self._energy_of_an_lsb / 3), width)
        if self._config.is_truncated or needed > 4 * self._most_tries:
            needed = 0
        tries = _FEWEST_TRIES // 2
        best = frame
        while True:
            tries = min(max(needed, 2 * tries), self._most_tries)
            candidates, spread = self._candidates(start, frame, energy, tries)
            candidates = np.vstack([best, candidates])
            misses = [_miss(start, *each) for each in zip(*self._measured(candidates), strict=True)]
            miss = min(misses)
            best = candidates[misses.index(miss)]
            needed = _tries_for(spread, width)
            is_hopeless = needed > 4 * self._most_tries or miss.energy > 3 * spread + width
            if not any(miss) or tries == self._most_tries or is_hopeless:
                return best, miss

    def _candidates(
        self, start: _Start, frame: Codes, energy: int, tries: int
    ) -> tuple[Codes, float]:
        """The few frames of one round that promise most, and the spread of all their energies."""
        even, from_even = self._tries(start, frame, tries, parity=0)
        odd, from_odd = self._tries(start, frame, tries, parity=1)
        goal = start.goal
        # An energy in the middle half of the goal's leaves room for a datapath's own roundings.
        margin = max(goal.most - goal.least, 0) // 4
        sign = 1 if goal.rather_above else -1
        wanted = float((goal.least + margin if goal.rather_above else goal.most - margin) - energy)
        in_order = (sign * from_odd).argsort()
        places = np.searchsorted(sign * from_odd[in_order], sign * (wanted - from_even))
        partners = in_order[np.minimum(places, len(odd) - 1)]
        past = sign * (from_even + from_odd[partners] - wanted)
        errors = np.where(past < 0, np.ptp(past) - past, past)
        chosen = errors.argsort()[:_CHECKED_PAIRINGS]
        changed = self._changed(frame, start.pairs, even[chosen], odd[partners[chosen]])
        return changed, math.hypot(from_even.std(), from_odd.std())

    def _tries(self, start: _Start, frame: Codes, count: int, parity: int) -> tuple[Counts, Reals]:
        """Draw changes of one parity, and give the energy that each adds.

        Only those are kept that leave the goal's coefficient nearest to its code.
        """
        pairs, reach = start.pairs, self._largest_change
        changes = self._rng.integers(-reach, reach + 1, (count, len(pairs)))
        changes[0] = 0
        if self._is_quick:
            added, coefficient = self._quick_effects(start, frame, changes, parity)
        else:
            none = np.zeros_like(changes)
            even, odd = (none, changes) if parity else (changes, none)
            energies, coefficients = self._measured(self._changed(frame, pairs, even, odd))
            added = (energies - energies[0]).astype(float)
            coefficient = coefficients[:, start.order]
        if start.goal.coefficient is None or start.order % 2 != parity:
            return changes, added
        errors = np.abs(coefficient - start.goal.coefficient)
        is_kept = errors == errors.min()
        return changes[is_kept], added[is_kept]

    def _quick_effects(
        self, start: _Start, frame: Codes, changes: Counts, parity: int
    ) -> tuple[Reals, Reals]:
        """The energy that each change adds, and the goal's coefficient if it has that parity.

        They are found in floats, from the few products that differ.
        """
        config, transform, pairs = self._config, self._transform, start.pairs
        lsb = 2.0**-transform.dropped_bits
        rounded = ROUND[config.rounding]
        steps = changes.astype(float)
        columns = transform.codes[parity::2, pairs].T * (2 * lsb)
        sums = transform.exact_sums(frame[None])[0, parity::2].astype(float) * lsb
        coefficient = np.zeros(len(steps))
        if start.order % 2 == parity:
            coefficient = rounded(steps @ columns[:, start.order // 2] + sums[start.order // 2])
        if config.is_truncated:
            folded = frame[pairs] + frame[len(frame) - 1 - pairs] * (-1) ** parity
            weights = 2 * weight_codes(config).codes[pairs].astype(float)
            return (steps * (steps + folded.astype(float))) @ weights, coefficient

        before = rounded(sums)
        added = np.empty(len(steps))
        block = max(_CACHED_FLOATS // len(sums), 1)
        for row in range(0, len(steps), block):
            moves = steps[row : row + block] @ columns
            moves += sums
            rounded(moves, out=moves)
            moves -= before
            added[row : row + block] = moves @ (2 * before) + np.vecdot(moves, moves)
        return added, coefficient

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


def _tries_for(spread: float, width: int) -> int:
    """The tries of each parity that are likely to hit one of ``width`` energies in a row.

    Their sums lie about evenly over two and a half times their standard deviation, ``spread``.
    """
    return int(math.sqrt(_EXPECTED_HITS * 2.5 * spread / width))


def _is_worth_another_start(goal: Goal, miss: _Miss) -> bool:
    """Whether a goal with a coefficient was missed by more than the luck of the tries explains.

    Much depends on the order of that coefficient, and on where the gaps fell.
    """
    is_far = miss.coefficient > 0 or (32 * miss.energy) ** 2 > goal.least
    return goal.coefficient is not None and any(miss) and is_far


def _miss(start: _Start, energy: int, coefficients: Codes) -> _Miss:
    goal = start.goal
    off_energy = max(goal.least - energy, energy - goal.most, 0)
    is_on_wrong_side = energy < goal.least if goal.rather_above else energy > goal.most
    if goal.coefficient is None:
        return _Miss(0, is_on_wrong_side, off_energy)
    off_coefficient = abs(int(coefficients[start.order]) - goal.coefficient)
    return _Miss(off_coefficient, is_on_wrong_side, off_energy)
