"""For each kind of value that the model has, a way to steer a frame to a bit pattern in it."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hermite_model import FixedModel, Rounding
from hermite_model.fixed.transform import transform_of
from hermite_model.fixedpoint.formats import Codes

from .energies import EnergySearch, Goal
from .exact_sums import samples_for_datapath_sum
from .frames import Frame
from .patterns import Pattern, Size
from .threshold_chain import ThresholdChain
from .ties import live_orders

_DRAWS = 96
_SIGMAS_FOR_A_PRODUCT = 32
_LAST_TERMS = 8
_ROOM = 1.1
"""An order is chosen for a sum only if it reaches this many times as far."""


class SumSteering:
    """Steers the sum of one order, and so its coefficient."""

    def __init__(self, model: FixedModel, rng: np.random.Generator) -> None:
        config = model.config
        self._model = model
        self._config = config
        self._rng = rng
        transform = transform_of(config, model.datapath)
        self.dropped_bits = transform.dropped_bits
        half = config.length // 2
        self._early_terms = half - min(_LAST_TERMS, half // 2)
        magnitudes = np.abs(transform.codes.astype(float)) * config.sample.max_code
        self._reaches = magnitudes.sum(axis=1)
        self._early_reaches = magnitudes[:, : self._early_terms].sum(axis=1)
        self._has_last_terms = magnitudes[:, self._early_terms : half].any(axis=1)
        end_of_range = self._in_sum_lsbs(-config.coefficient.min_code)
        self.largest_sum = int(self._reaches.max())
        self._largest_in_range = min(self.largest_sum, end_of_range)
        self.largest_coefficient = int(math.ldexp(self._largest_in_range, -self.dropped_bits))

    def total(self, pattern: Pattern) -> Frame:
        """A frame in which an order's sum has the pattern, as it goes into the rounding."""
        return self._with_sum(pattern.near(self._size(pattern, self._largest_in_range)))

    def coefficient(self, pattern: Pattern) -> Frame:
        """A frame in which a coefficient has the pattern, which the rounding carries into."""
        code = pattern.near(self._size(pattern, self.largest_coefficient))
        least, most = self._sums_of(code)
        return self._with_sum(most if pattern.offset else least)

    def running_sum(self, pattern: Pattern) -> Frame:
        """A frame in which an accumulator has the pattern, and then takes further products.

        Those bring the sum to an edge of its rounding, where a lost carry or borrow shows however
        low it is. If it is enough, only the first half of the frame is used, so that a design
        that folds the frame has the same running sums.
        """
        length = self._config.length
        early_reaches = self._early_reaches * self._has_last_terms
        size = self._size(pattern, min(int(early_reaches.max() / _ROOM), self._largest_in_range))
        total = pattern.near(size)
        if abs(total) * _ROOM < early_reaches.max():
            order = self._order(early_reaches, total)
            first, last = self._early_terms, length // 2
        else:
            order = self._order(self._reaches, total)
            first, last = length - min(_LAST_TERMS, length // 4), length
        places = np.arange(length)
        samples = self._moved(np.zeros(length, object), order, total, places < first)

        # A lost carry leaves the sum too small, and a lost borrow too large.
        code = total >> self.dropped_bits if self.dropped_bits > 0 else total << -self.dropped_bits
        further = int(self._rng.integers(2, 64))
        if pattern.offset < 0:
            edge, _ = self._sums_of(code + further)
        else:
            _, edge = self._sums_of(code - further)
        samples = self._moved(samples, order, edge, (first <= places) & (places < last))
        return self._frame(samples)

    def _with_sum(self, total: int) -> Frame:
        length = self._config.length
        order = self._order(self._reaches, total)
        row = transform_of(self._config, self._model.datapath).table[order]
        free = np.arange(length) != np.abs(row).argmin()
        return self._frame(self._moved(np.zeros(length, object), order, total, free))

    def _frame(self, samples: Codes) -> Frame:
        """Make one of the samples that are 0 a gap, so that T follows the coefficients too."""
        missing = np.zeros(len(samples), bool)
        missing[self._rng.permutation(np.flatnonzero(samples == 0))[:1]] = True
        return Frame("", samples, missing)

    def _moved(self, samples: Codes, order: int, total: int, free: np.ndarray) -> Codes:
        return samples_for_datapath_sum(self._model, samples, self._rng, order=order, total=total, free=free)

    def _order(self, reaches: np.ndarray, total: int) -> int:
        """Any order whose sums reach that far, or else the one that comes nearest."""
        able = np.flatnonzero(reaches > _ROOM * abs(total))
        return int(able[self._rng.integers(len(able))] if len(able) else reaches.argmax())

    def _size(self, pattern: Pattern, largest: int) -> int:
        """A random magnitude that has room for the pattern."""
        return _log_uniform(pattern.smallest, largest * 3 // 4 - (1 << pattern.bit), self._rng.random())

    def _sums_of(self, code: int) -> tuple[int, int]:
        """The least and the greatest sum that are rounded to a code."""
        if self.dropped_bits <= 0:
            return self._in_sum_lsbs(code), self._in_sum_lsbs(code)
        return self._least_sum(code), self._least_sum(code + 1) - 1

    def _least_sum(self, code: int) -> int:
        lsb = 1 << self.dropped_bits
        tie = code * lsb - lsb // 2
        just_past_the_code_below = (code - 1) * lsb + 1
        match self._config.rounding:
            case Rounding.FLOOR:
                return code * lsb
            case Rounding.CEILING:
                return just_past_the_code_below
            case Rounding.TOWARD_ZERO:
                return code * lsb if code > 0 else just_past_the_code_below
            case Rounding.HALF_UP:
                return tie
            case Rounding.HALF_AWAY:
                return tie if code > 0 else tie + 1
            case Rounding.HALF_EVEN:
                return tie + code % 2

    def _in_sum_lsbs(self, code: int) -> int:
        return code << self.dropped_bits if self.dropped_bits >= 0 else code >> -self.dropped_bits


class _Proposal(NamedTuple):
    """A goal that gives a value its pattern, and what speaks against it."""

    goal: Goal
    shows: bool
    """Whether the fault that it is meant for would change an output."""
    errs_low: bool = True
    """Whether that fault would lower T, and not raise it."""
    flaw: float = 0
    """How far the value is from its pattern, in any unit."""


class ThresholdSteering:
    """Steers the values that lead to a detection, each by a goal for the frame's energy.

    A pattern leaves free the count of gaps, and often the high bits. Those are drawn again and
    again, until the frame lies so near a step of T that a lost carry or borrow would cross it. If
    the design does not show T, one coefficient is put on that step too.
    """

    def __init__(self, model: FixedModel, rng: np.random.Generator, *, shows_t: bool) -> None:
        config = model.config
        self._model = model
        self._config = config
        self._rng = rng
        self._shows_t = shows_t
        self._kappa = max(int(model.kappa_code), 1)
        self._orders = live_orders(model)
        self._chain = chain = ThresholdChain(model)
        self.search = EnergySearch(model, chain.energy_fraction, rng)
        self._loudest = [int(self.search.loudest(gaps)) for gaps in range(config.length + 1)]

        reached = max(chain.sigma(energy, gaps) for gaps, energy in enumerate(self._loudest))
        unsaturated = chain.least_sigma(config.threshold.max_code)
        self.largest_sigma = min(reached, unsaturated, config.sigma.max_code)
        self.smallest_sigma = max(
            chain.least_sigma(config.floor_code + 1), chain.sigma(0, config.length // 2)
        )
        step, _ = chain.energies_of(self.smallest_sigma, self.smallest_sigma, config.length - 1)
        self.smallest_energy = max(step, self.search.faintest // 8)
        self.smallest_product = self.smallest_sigma * self._kappa
        self.largest_energy = self._loudest[1]
        self.largest_product = self.largest_sigma * self._kappa
        self.largest_threshold = chain.threshold(self.largest_sigma)

    def energy(self, pattern: Pattern, last_coefficient: int | None = None) -> Goal:
        """Σ c² has the pattern, or has it before the square of ``last_coefficient`` is added."""
        chain = self._chain
        added = (last_coefficient or 0) ** 2
        errs_low = pattern.offset >= 0 or added > 0
        error = -(1 << pattern.bit) if errs_low else 1 << pattern.bit

        def propose(sigma: int, gaps: int) -> _Proposal:
            step, _ = chain.energies_of(sigma, sigma, gaps)
            energy = pattern.near(max(step - added, 0)) + added
            found, faulty = chain.sigma(energy, gaps), chain.sigma(energy + error, gaps)
            goal = Goal(gaps=gaps, least=energy, most=energy)
            return _Proposal(goal, chain.threshold(found) != chain.threshold(faulty), errs_low)

        goal = self._best(propose)
        if last_coefficient is None:
            return goal
        return replace(goal, coefficient=last_coefficient, order=self._config.highest_order)

    def running_energy(self, pattern: Pattern) -> Goal:
        """Σ c² has the pattern when the last square, which is small and odd, is added to it."""
        return self.energy(pattern, last_coefficient=int(self._rng.choice([-1, 1])))

    def radicand(self, pattern: Pattern) -> Goal:
        """σ² has the pattern, in the square of σ's LSB."""
        chain = self._chain
        errs_low = pattern.offset >= 0
        error = -(1 << pattern.bit) if errs_low else 1 << pattern.bit

        def propose(sigma: int, gaps: int) -> _Proposal:
            radicand = pattern.near(sigma**2)
            goal = self._for_radicand(4 * radicand, gaps)
            found = chain.sigma(goal.least, gaps)
            faulty = chain.sigma(chain.least_energy(4 * (radicand + error), gaps)[0], gaps)
            shows = chain.threshold(found) != chain.threshold(faulty)
            return _Proposal(goal, shows, errs_low, flaw=goal.least > goal.most)

        return self._best(propose)

    def root(self, target: Pattern | Size, side: int) -> Goal:
        """σ steps to a code k of that pattern or size: σ² is k², or one to that ``side`` of it.

        At k² and under it, the energy is the very first or last that gives its σ.
        """
        chain = self._chain

        def propose(sigma: int, gaps: int) -> _Proposal:
            if isinstance(target, Size):
                highest = min((1 << target.bits) - 1, self.largest_sigma)
                lowest = max(1 << (target.bits - 1), self.smallest_sigma)
                drawn = _log_uniform(lowest, highest, self._rng.random())
                root = chain.least_sigma(chain.level(drawn))
            else:
                root = target.near(sigma)
            radicand = chain.least_radicand(root)
            least, spare = chain.least_energy(radicand, gaps)
            shows = chain.threshold(root) != chain.threshold(root - 1)
            if side > 0:
                goal = self._for_radicand(radicand + 4, gaps)
                return _Proposal(goal, shows, flaw=goal.least > goal.most)
            goal = Goal(gaps=gaps, least=least + side, most=least + side)
            if side < 0:
                under = radicand - chain.radicand(goal.least, gaps)
                return _Proposal(goal, shows, errs_low=False, flaw=max(under - 4, 0))
            return _Proposal(goal, shows, flaw=spare)

        return self._best(propose)

    def product(self, pattern: Pattern) -> Goal:
        """σ κ has the pattern, or comes as near to it from the same side as a whole σ allows."""
        chain = self._chain
        sigma = self._sigma_for_product(pattern)

        def propose(_: int, gaps: int) -> _Proposal:
            least, most = chain.energies_of(sigma, sigma, gaps)
            goal = Goal(gaps=gaps, least=least, most=most)
            return _Proposal(goal, shows=least <= most)

        return self._best(propose)

    def magnitude(self, pattern: Pattern, is_detected: bool) -> Goal:
        """A coefficient has the pattern, and is the first that is detected or the last that is not.

        Where no σ gives that T, it is the nearest that leaves the coefficient on the same side.
        """
        chain, config = self._chain, self._config

        def propose(sigma: int, gaps: int) -> _Proposal:
            size = _log_uniform(chain.level(sigma), self.largest_threshold // 2, self._rng.random())
            code = pattern.near(size)
            level = self._threshold_for(abs(code), is_detected)
            if level <= config.floor_code:
                goal = Goal(gaps=0, least=0, most=self._loudest[0], coefficient=code)
                return _Proposal(goal, shows=True, flaw=config.floor_code - level)
            lowest, highest = chain.least_sigma(level), chain.least_sigma(level + 1) - 1
            is_skipped = lowest > highest
            if is_skipped:
                lowest = highest = highest if is_detected else lowest
            least, most = chain.energies_of(lowest, highest, gaps)
            goal = Goal(gaps=gaps, least=least, most=most, coefficient=code)
            return _Proposal(goal, shows=least <= most, flaw=is_skipped)

        return self._best(propose)

    def gaps(self, count: int) -> Goal:
        """A frame with that many gaps, so loud that one more or one fewer would change T."""
        chain = self._chain
        _, unsaturated = chain.energies_of(0, self.largest_sigma - 1, count)
        loudest = min(self._loudest[count], unsaturated) if count else self._loudest[0]
        if not self._shows_t:
            sigma = chain.sigma(int(loudest * self._rng.uniform(0.1, 0.4)), count)
            least, most = chain.energies_of(sigma, sigma, count)
            goal = Goal(gaps=count, least=least, most=most)
            on_step = self._with_coefficient_on_step(goal, errs_low=True)
            if count and self._has_room(on_step):
                return on_step
        most = int(loudest * self._rng.uniform(0.5, 1))
        return Goal(gaps=count, least=most // 2, most=most)

    def _best(self, propose: Callable[[int, int], _Proposal]) -> Goal:
        """Draw steps of T, the faint ones first, and counts of gaps, until a proposal is good."""
        chain, search, length = self._chain, self.search, self._config.length
        best = None
        for draw, (for_sigma, for_gaps) in enumerate(self._rng.random((_DRAWS, 2)).tolist()):
            share = for_sigma * min((draw + 8) / (_DRAWS // 2), 1)
            sigma = _log_uniform(self.smallest_sigma, self.largest_sigma, share)
            step = chain.least_sigma(chain.level(sigma))
            if draw % 2:
                gaps = _log_uniform(1, length - 1, for_gaps)
            else:
                gaps = 1 + int(for_gaps * (length - 1))
            proposal = propose(step, gaps)
            goal = proposal.goal
            if goal.coefficient is None and not self._shows_t:
                goal = self._with_coefficient_on_step(goal, errs_low=proposal.errs_low)
            faults = (
                not 0 <= goal.least <= self._loudest[goal.gaps],
                not proposal.shows,
                not self._has_room(goal),
                not search.has_fine_pairs(goal.gaps),
                max(search.faintest - goal.most, 0) > search.faintest * 3 // 4,
                proposal.flaw,
                max(search.faintest - goal.most, 0),
            )
            if best is None or faults < best[0]:
                best = faults, goal
            if not any(faults):
                break
        assert best
        return self._with_any_order(best[1])

    def _for_radicand(self, radicand: int, gaps: int) -> Goal:
        """The energies whose radicand is that, if its two lowest bits are dropped."""
        least, _ = self._chain.least_energy(radicand, gaps)
        past, _ = self._chain.least_energy(radicand + 4, gaps)
        return Goal(gaps=gaps, least=least, most=past - 1)

    def _sigma_for_product(self, pattern: Pattern) -> int:
        """The σ whose product with κ has the longest run of the pattern's bits under its bit."""
        kappa = self._kappa
        period = 2 << pattern.bit
        power_of_two = math.gcd(kappa, period)
        cycle = period // power_of_two
        exact = pattern.near(0) // power_of_two * pow(kappa // power_of_two, -1, cycle)
        is_under = pattern.offset < 0
        distances = {}
        for share in self._rng.random(_SIGMAS_FOR_A_PRODUCT).tolist():
            drawn = _log_uniform(self.smallest_sigma, self.largest_sigma, share)
            product = pattern.near(drawn * kappa)
            nearest = product // kappa if is_under else -(-product // kappa)
            distances[nearest] = abs(nearest * kappa - product)
            if not pattern.is_power:
                sigma = drawn + (exact - drawn) % cycle
                distances[sigma] = abs(sigma * kappa - pattern.near(sigma * kappa))
        return min(distances, key=lambda sigma: (not self._shows(sigma), distances[sigma]))

    def _shows(self, sigma: int) -> bool:
        """Whether a frame can have that σ, and T follows it."""
        return self.smallest_sigma <= sigma <= self.largest_sigma

    def _threshold_for(self, size: int, is_detected: bool) -> int:
        """The T at which a coefficient of that size is only just detected, or only just not."""
        largest_undetected = size - 1 if is_detected else size
        return largest_undetected if self._model.datapath.compare == ">" else largest_undetected + 1

    def _with_coefficient_on_step(self, goal: Goal, *, errs_low: bool) -> Goal:
        """Add a coefficient whose detection changes if T is one too low, or one too high."""
        level = self._chain.threshold(self._chain.sigma(goal.least, goal.gaps))
        size = level - self._threshold_for(0, is_detected=not errs_low)
        return replace(goal, coefficient=size if goal.least % 2 else -size)

    def _has_room(self, goal: Goal) -> bool:
        """Whether the goal's coefficient is in range, and takes only a part of its energy."""
        if goal.coefficient is None:
            return True
        needed = self.search.energy_of_coefficient(goal.coefficient, goal.gaps)
        in_range = abs(goal.coefficient) <= -self._config.coefficient.min_code
        return in_range and 1.3 * needed <= goal.most and 2 * goal.least <= self._loudest[goal.gaps]

    def _with_any_order(self, goal: Goal) -> Goal:
        return replace(goal, order=int(self._orders[self._rng.integers(len(self._orders))]))


def _log_uniform(low: int, high: int, share: float) -> int:
    """The whole number that lies that share of the octaves from ``low`` to ``high``."""
    low = max(low, 1)
    if high <= low:
        return low
    return min(int(low * ((high + 1) / low) ** share), high)
