"""The second stage: the chain from the design's own coefficients to its T and its detections."""

import math
from collections.abc import Callable, Collection, Iterator
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from hermite_hdl.cores.core import Words
from hermite_model import Config, Datapath, Format, Rounding
from hermite_model.fixed.kappa import kappa_code, kappa_fault, true_kappa
from hermite_model.fixed.nodes.events import empty_stages
from hermite_model.fixed.sigma import energy_stages, energy_terms, sigma_of, variance_stages
from hermite_model.fixed.threshold import product_format, threshold
from hermite_model.fixedpoint.formats import Codes
from hermite_model.fixedpoint.values import Node, Value

from ..stimulus.batch import Counts
from .descent import UNSIGNED_MODES, Guess, Restart, Search, changed, choices
from .evidence import Evidence

_RATIO_NODES = ("reciprocal", "ratio", "variance")
_NODES = ("square", "energy", *_RATIO_NODES)
_OTHER_THAN_FLOOR = [mode for mode in UNSIGNED_MODES if mode is not Rounding.FLOOR]
# A relative error this far under σ's last bit moves it in too few frames to be met.
_GUARD_BITS = 20


class ThresholdSearch(Search):
    """The search for the threshold's nodes. Each item is a frame. A guess has κ as a code."""

    def __init__(
        self, config: Config, evidence: Evidence, rng: np.random.Generator, effort: int
    ) -> None:
        super().__init__(rng, effort)
        self._config = config
        self._evidence = evidence
        words = evidence.words
        self._shown = words["threshold"][:, 0] if "threshold" in words else None
        """Each frame's T, if the design puts it out."""
        self._low, self._high = _brackets(config, words)
        self._kappa = kappa_code(config)
        neighbours = {math.floor(true_kappa(config)), math.ceil(true_kappa(config))}
        self._other_kappas = [] if config.runtime_threshold else sorted(neighbours - {self._kappa})

    def all_errors(self, guess: Guess) -> Codes:
        return self.errors_of(np.arange(len(self._evidence)))(guess)

    def errors_of(self, items: Counts) -> Callable[[Guess], Codes]:
        config = self._config
        sigma = self._sigma_of(items)
        low, high = self._low[items], self._high[items]

        def errors(guess: Guess) -> Codes:
            datapath = _datapath(guess)
            kappa = guess.get("kappa", self._kappa)
            level = threshold(config, sigma(datapath), kappa, config.floor_code, datapath)
            shown = level if self._shown is None else self._shown[items]
            largest_undetected = shown - 1 if datapath.compare == ">=" else shown
            outside = np.maximum(low - largest_undetected, largest_undetected - high).clip(0)
            return np.abs(shown - level) + outside

        return errors

    def changes(self, guess: Guess) -> Iterator[Guess]:
        config = self._config
        yield from choices(guess, "compare", [">="])
        yield from choices(guess, "kappa", self._other_kappas)
        for name in ("sigma", "threshold"):
            yield from choices(guess, name, _OTHER_THAN_FLOOR)
        stages = empty_stages(config, _datapath(guess))
        relative = config.sigma.width + 2 * config.length.bit_length() + _GUARD_BITS
        # Under a highest_order the energy comes from the samples, by way of no node.
        for name in _RATIO_NODES if config.is_truncated else _NODES:
            finest = 2 * config.sigma.fraction + 8 if name == "variance" else relative
            yield from self.node_changes(
                guess, name, stages[name].input, finest=finest, signed=False
            )

    def restarts(self, guess: Guess) -> Iterator[Restart]:
        nodes = [name for name in _NODES if name in guess]
        without_ratio = _without(guess, ("reciprocal", "ratio"))
        yield Restart("reciprocal", min(self._two_step_ratios(without_ratio), key=self.loss))
        for start in choices(without_ratio, "kappa", self._other_kappas):
            yield Restart("kappa", start)
        for name in nodes:
            yield Restart(name, changed(guess, name, None))
        for name in ("sigma", "threshold"):
            for start in choices(guess, name, (Rounding.CEILING, Rounding.HALF_UP)):
                yield Restart(name, start)
        for name in nodes:
            yield Restart(name, _without(guess, nodes))
        if self._shown is not None and not self._config.runtime_threshold:
            yield Restart("kappa", without_ratio | {"kappa": self._measured_kappa()})

    def penalty(self, guess: Guess) -> float:
        blames_kappa = "kappa" in guess and kappa_fault(self._config, guess["kappa"])
        return 0.25 if blames_kappa else 0

    def _two_step_ratios(self, guess: Guess) -> Iterator[Guess]:
        """Guesses with a rounded reciprocal whose multiples are rounded again.

        A descent cannot reach these, since neither node fits by itself.
        """
        coarsest = (self._config.length**2).bit_length()
        for more_bits, reciprocal_mode, ratio_mode, fraction in product(
            range(1, 7),
            (Rounding.FLOOR, Rounding.CEILING),
            UNSIGNED_MODES,
            range(coarsest, coarsest + 12),
        ):
            bits = fraction + more_bits
            reciprocal = Node(Format(signed=False, width=bits, fraction=bits), reciprocal_mode)
            ratio = Node(Format(signed=False, width=fraction + 1, fraction=fraction), ratio_mode)
            yield {**guess, "reciprocal": reciprocal, "ratio": ratio}

    def _sigma_of(self, items: Counts) -> Callable[[Datapath], Codes]:
        """Make a function that gives σ of these frames under any datapath.

        A change to one node leaves those before it as they were, so the energies are cached.
        """
        config = self._config
        gaps = self._evidence.missing[items].sum(axis=1)
        coefficients = self._evidence.words["coefficient"][items]
        terms = energy_terms(config, self._evidence.samples[items], coefficients)

        @cache
        def energy(square: Node, total: Node) -> Value:
            datapath = Datapath(square=square, energy=total)
            return energy_stages(config, terms, datapath)["energy"].output[-1]

        def sigma(datapath: Datapath) -> Codes:
            stages = variance_stages(
                config, energy(datapath.square, datapath.energy), gaps, datapath
            )
            return sigma_of(config, stages["variance"].output, datapath)

        return sigma

    def _measured_kappa(self) -> int:
        """Estimate a design's own κ, as T over σ in the quarter of frames where T is largest."""
        assert self._shown is not None
        config = self._config
        items = np.argsort(self._shown)[len(self._shown) * 3 // 4 :]
        sigma = np.maximum(self._sigma_of(items)(Datapath()), 1).astype(float)
        unit = 2.0 ** (product_format(config).fraction - config.threshold.fraction)
        code = np.median((self._shown[items].astype(float) + 0.5) / sigma) * unit
        return min(round(code), config.kappa.max_code)


def _brackets(config: Config, words: Words) -> tuple[Codes, Codes]:
    """For each frame, the range in which its detections put the largest size not detected."""
    sizes = np.abs(words["coefficient"])
    top = config.threshold.max_code
    if "detected" not in words:
        return np.full(len(sizes), -1), np.full(len(sizes), top, sizes.dtype)
    is_detected = words["detected"] == 1
    low = np.where(is_detected, -1, sizes).max(axis=1)
    high = np.where(is_detected, sizes - 1, top).min(axis=1)
    return low, high


def _without(guess: Guess, names: Collection[str]) -> dict[str, Any]:
    return {name: value for name, value in guess.items() if name not in names}


def _datapath(guess: Guess) -> Datapath:
    return Datapath(**changed(guess, "kappa", None))
