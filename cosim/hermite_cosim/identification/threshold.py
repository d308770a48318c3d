"""The second stage: the chain from the design's own coefficients to its T and its detections."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from itertools import product

import numpy as np

from hermite_model import Config, Datapath, Format, Rounding
from hermite_model.fixed.kappa import kappa_code, kappa_fault, true_kappa
from hermite_model.fixed.nodes.events import empty_stages
from hermite_model.fixed.sigma import energy_stages, energy_terms, sigma_of, variance_stages
from hermite_model.fixed.threshold import product_format, threshold
from hermite_model.fixedpoint.formats import Codes
from hermite_model.fixedpoint.values import Node, Value

from ..stimulus.batch import Counts
from .descent import UNSIGNED_MODES, Guess, Search, changed, choices
from .evidence import Evidence

_RATIO_NODES = ("reciprocal", "ratio", "variance")
_NODES = ("square", "energy", *_RATIO_NODES)
# A relative error this far under σ's last bit moves it in too few frames to be met.
_SPARE_BITS = 20


class ThresholdSearch(Search):
    """Each item is one frame. In a guess, ``kappa`` is a code."""

    def __init__(
        self, config: Config, evidence: Evidence, rng: np.random.Generator, effort: int
    ) -> None:
        super().__init__(rng, effort)
        self._config, self._evidence, words = config, evidence, evidence.words
        self._shown = words["threshold"][:, 0] if "threshold" in words else None
        # The detections alone bracket T.
        sizes, top = np.abs(words["coefficient"]), config.threshold.max_code
        found = words["detected"] == 1 if "detected" in words else None
        self._low, self._high = np.full(len(sizes), -1), np.full(len(sizes), top, sizes.dtype)
        if found is not None:
            self._low = np.where(found, -1, sizes).max(axis=1)
            self._high = np.where(found, sizes - 1, top).min(axis=1)
        self._kappa = kappa_code(config)
        neighbours = {math.floor(true_kappa(config)), math.ceil(true_kappa(config))}
        self._kappas = [] if config.runtime_threshold else sorted(neighbours - {self._kappa})

    def all_errors(self, guess: Guess) -> Codes:
        return self.errors_of(np.arange(len(self._evidence)))(guess)

    def errors_of(self, items: Counts) -> Callable[[Guess], Codes]:
        config, sigma, low, high = self._config, self._sigma_of(items), self._low, self._high

        def errors(guess: Guess) -> Codes:
            datapath, kappa = _datapath(guess), guess.get("kappa", self._kappa)
            level = threshold(config, sigma(datapath), kappa, config.floor_code, datapath)
            shown = level if self._shown is None else self._shown[items]
            edge = shown - (datapath.compare == ">=")
            return np.abs(shown - level) + np.maximum(low[items] - edge, edge - high[items]).clip(0)

        return errors

    def changes(self, guess: Guess) -> Iterator[Guess]:
        config = self._config
        yield from choices(guess, "compare", [">="])
        yield from choices(guess, "kappa", self._kappas)
        for name in ("sigma", "threshold"):
            yield from choices(guess, name, UNSIGNED_MODES[1:])
        stages = empty_stages(config, _datapath(guess))
        relative = config.sigma.width + 2 * config.length.bit_length() + _SPARE_BITS
        # Under a highest_order the energy comes from the samples, by way of no node.
        for name in _RATIO_NODES if config.is_truncated else _NODES:
            finest = 2 * config.sigma.fraction + 8 if name == "variance" else relative
            yield from self.node_changes(guess, name, stages[name].input, finest, signed=False)

    def restarts(self, guess: Guess) -> Iterator[tuple[str, Guess]]:
        nodes = [name for name in _NODES if name in guess]
        without_ratio = {n: v for n, v in guess.items() if n not in ("reciprocal", "ratio")}
        yield "reciprocal", min(self._two_step_ratios(without_ratio), key=self.loss)
        yield from (("kappa", start) for start in choices(without_ratio, "kappa", self._kappas))
        yield from ((name, changed(guess, name, None)) for name in nodes)
        for name in ("sigma", "threshold"):
            modes = (Rounding.CEILING, Rounding.HALF_UP)
            yield from ((name, start) for start in choices(guess, name, modes))
        yield from ((name, {n: v for n, v in guess.items() if n not in nodes}) for name in nodes)
        if self._shown is not None and not self._config.runtime_threshold:
            yield "kappa", without_ratio | {"kappa": self._measured_kappa()}

    def penalty(self, guess: Guess) -> float:
        return bool("kappa" in guess and kappa_fault(self._config, guess["kappa"])) / 4

    def _two_step_ratios(self, guess: Guess) -> Iterator[Guess]:
        """A rounded constant whose multiples are rounded again: neither node fits by itself."""
        coarsest = (self._config.length**2).bit_length()
        modes = product(range(1, 7), (Rounding.FLOOR, Rounding.CEILING), UNSIGNED_MODES)
        for (more, first, second), fraction in product(modes, range(coarsest, coarsest + 12)):
            reciprocal = Node(Format(False, fraction + more, fraction + more), first)
            ratio = Node(Format(False, fraction + 1, fraction), second)
            yield {**guess, "reciprocal": reciprocal, "ratio": ratio}

    def _sigma_of(self, items: Counts) -> Callable[[Datapath], Codes]:
        """A change to one node leaves those before it as they were, so each part is kept."""
        config, gaps = self._config, self._evidence.missing[items].sum(axis=1)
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
        """T over σ in the louder frames, for a design whose κ is not the true one."""
        assert self._shown is not None
        config, items = self._config, np.argsort(self._shown)[len(self._shown) * 3 // 4 :]
        sigma = np.maximum(self._sigma_of(items)(Datapath()), 1).astype(float)
        unit = 2.0 ** (product_format(config).fraction - config.threshold.fraction)
        code = np.median((self._shown[items].astype(float) + 0.5) / sigma) * unit
        return min(round(code), config.kappa.max_code)


def _datapath(guess: Guess) -> Datapath:
    return Datapath(**changed(guess, "kappa", None))
