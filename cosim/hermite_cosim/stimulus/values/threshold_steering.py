"""Steers a frame to a bit pattern in one of the values that lead from Σ c² to a detection."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hermite_model import FixedModel

from .energies import EnergySearch, Goal
from .patterns import Pattern, Size, log_uniform
from .threshold_chain import ThresholdChain

_DRAWS = 96
_SIGMAS_FOR_A_PRODUCT = 32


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
            if last_coefficient is not None:
                goal = replace(goal, coefficient=last_coefficient, order=self._config.highest_order)
            return _Proposal(goal, chain.threshold(found) != chain.threshold(faulty), errs_low)

        return self._best(propose)

    def running_energy(self, pattern: Pattern) -> Goal:
        """Σ c² has the pattern when the last square, which is small and odd, is added to it."""
        return self.energy(pattern, last_coefficient=1 if self._rng.random() < 0.5 else -1)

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
                drawn = log_uniform(lowest, highest, self._rng.random())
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
            size = log_uniform(chain.level(sigma), self.largest_threshold // 2, self._rng.random())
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
            return _Proposal(goal, least <= most, errs_low=not is_detected, flaw=is_skipped)

        return self._best(propose)

    def gaps(self, count: int) -> Goal:
        """A frame with that many gaps, so loud that one more or one fewer would change T."""
        chain = self._chain
        _, unsaturated = chain.energies_of(0, self.largest_sigma - 1, count)
        loudest = min(self._loudest[count], unsaturated) if count else self._loudest[0]
        if not self._shows_t:
            sigma = chain.sigma(int(loudest * self._rng.uniform(0.02, 0.1)), count)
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
            sigma = log_uniform(self.smallest_sigma, self.largest_sigma, share)
            step = chain.least_sigma(chain.level(sigma))
            if draw % 2:
                gaps = log_uniform(1, length - 1, for_gaps)
            else:
                gaps = 1 + int(for_gaps * (length - 1))
            proposal = propose(step, gaps)
            goal = proposal.goal
            if goal.coefficient is None and not self._shows_t:
                goal = self._with_coefficient_on_step(goal, errs_low=proposal.errs_low)
            # A coefficient leaves the rest of the frame less room, and few samples even less.
            is_cramped = goal.coefficient is not None and (
                3 * goal.least > self._loudest[goal.gaps] or 2 * goal.gaps > length
            )
            faults = (
                not 0 <= goal.least <= self._loudest[goal.gaps],
                not proposal.shows,
                not self._has_room(goal),
                not search.has_fine_pairs(goal.gaps),
                max(search.faintest - goal.most, 0) > search.faintest * 3 // 4,
                proposal.flaw,
                is_cramped and goal.least / max(self._loudest[goal.gaps], 1),
                max(search.faintest - goal.most, 0),
            )
            if best is None or faults < best[0]:
                best = faults, replace(goal, rather_above=proposal.errs_low)
            if not any(faults):
                break
        assert best
        return best[1]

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
        lowest = max(self.smallest_sigma, pattern.smallest // kappa)
        # A σ well inside its range is easier to reach.
        highest = min(max(self.largest_sigma // 4, 8 * lowest), self.largest_sigma)
        distances = {}
        for share in self._rng.random(_SIGMAS_FOR_A_PRODUCT).tolist():
            drawn = log_uniform(lowest, highest, share)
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
        return in_range and 1.3 * needed <= goal.most
