"""The first stage: the table, the folding, the products and their sums."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from hermite_model import Config, Datapath, Overflow, Rounding
from hermite_model.basis.tables import rounded_table
from hermite_model.datapath.rom import wrong_entries
from hermite_model.fixed.transform import Transform
from hermite_model.fixedpoint.formats import Codes, Reals
from hermite_model.fixedpoint.integers import integers

from ..stimulus.batch import Counts
from .descent import Guess, Search, changed, choices
from .evidence import Evidence

CONFIG_KEYS = ("rounding", "overflow")
"""The last cast belongs to the configuration. A guess may say that it is stated wrongly."""

_TABLES = (Rounding.TOWARD_ZERO, Rounding.FLOOR, Rounding.CEILING)
_UNLIKE = 0.3
_EFFORT_WHEN_UNLIKE = 500
_FITS = 8
_FITTED_SAMPLES = 1 << 18
_MOST_ENTRIES_TO_DOUBT = 64


@dataclass(frozen=True, eq=False)
class MeasuredTable:
    """A table that was read from the outputs, and that is no rounding of the true one."""

    codes: Codes


class CoefficientSearch(Search):
    """Each item is one coefficient of one frame."""

    def __init__(
        self, config: Config, evidence: Evidence, rng: np.random.Generator, effort: int
    ) -> None:
        super().__init__(rng, effort)
        self._config, self._evidence, self._configs = config, evidence, cache(config.replace)
        self._actual = evidence.words["coefficient"]
        flags = evidence.words.get("overflow")
        self._in_range = np.zeros(len(evidence), bool) if flags is None else flags[:, 0] == 0
        # No rounding explains outputs that are mostly unlike the true ones, but a table may.
        errors = np.abs(self.all_errors({})).reshape(self._actual.shape).astype(float)
        sizes = np.abs(self._actual).astype(float) + errors
        loud = sizes > np.median(sizes)
        if loud.any() and np.median(errors[loud] / sizes[loud]) > _UNLIKE:
            self._effort = min(effort, _EFFORT_WHEN_UNLIKE)

    def all_errors(self, guess: Guess) -> Codes:
        return self._frame_errors(guess, np.arange(len(self._evidence))).ravel()

    def errors_of(self, items: Counts) -> Callable[[Guess], Codes]:
        frames, orders = np.divmod(items, self._config.order_count)
        samples, actual = self._evidence.samples[frames], self._actual[frames, orders]

        def errors(guess: Guess) -> Codes:
            step = self._transform(guess)
            sums = step.stages(samples, orders[:, None])["accumulator"].output.codes[-1, :, 0]
            return _missed(step, sums, actual, self._in_range[frames])

        return errors

    def changes(self, guess: Guess) -> Iterator[Guess]:
        yield from choices(guess, "table", _TABLES)
        yield from choices(guess, "fold", [True])
        stages = self._transform(guess).empty_stages
        for name in ("product", "accumulator"):
            yield from self.node_changes(guess, name, stages[name].input, 0, signed=True)
        for key, modes in zip(CONFIG_KEYS, (Rounding, Overflow), strict=True):
            yield from choices(guess, key, (m for m in modes if m != getattr(self._config, key)))

    def restarts(self, guess: Guess) -> Iterator[tuple[str, Guess]]:
        plain = {name: value for name, value in guess.items() if name == "table"}
        yield "fold", plain | ({} if "fold" in guess else {"fold": True})
        yield from ((name, changed(guess, name, None)) for name in guess if name != "fold")
        for fold in ({}, {"fold": True}):
            yield from ((name, plain | fold) for name in ("product", "accumulator", "rounding"))

    def penalty(self, guess: Guess) -> float:
        measured = isinstance(guess.get("table"), MeasuredTable)
        return (measured + sum(key in guess for key in CONFIG_KEYS)) / 4

    def refined(self, guess: Guess) -> Guess:
        """Fit each row's errors to the samples: an entry that is off leaves a trace of its own."""
        rows = np.arange(len(self._evidence))[: max(_FITTED_SAMPLES // self._config.length, 8192)]
        samples = self._evidence.samples[rows].astype(float)
        errors = self._frame_errors(guess, rows)
        for _ in range(_FITS):
            if not errors.any() or not (offsets := self._offsets(samples, errors)).any():
                break
            table, fmt = self._transform(guess).table, self._config.basis
            moved = np.clip(table + offsets, fmt.min_code, fmt.max_code)
            after = self._frame_errors(self._with_table(guess, moved), rows)
            if not (better := _row_losses(after) < _row_losses(errors)).any():
                break
            guess = self._with_table(guess, np.where(better[:, None], moved, table))
            errors = np.where(better, after, errors)
        return guess

    def acquitted(self, guess: Guess) -> Guess:
        """Put the true value back in each entry of a measured table, if the evidence allows."""
        config, rows = self._config, np.arange(len(self._evidence))
        nearest = rounded_table(config.length, config.basis, config.scale)
        doubted = np.argwhere(wrong_entries(config, table := guess["table"].codes))
        for place in map(tuple, doubted if len(doubted) <= _MOST_ENTRIES_TO_DOUBT else ()):
            for code in nearest[place] + np.array([0, 1, -1]):
                trial = table.copy()
                trial[place] = code
                if not self._frame_errors(
                    changed(guess, "table", MeasuredTable(trial)), rows
                ).any():
                    table = trial
                    break
        return changed(guess, "table", MeasuredTable(table))

    def _with_table(self, guess: Guess, rows: Codes) -> Guess:
        """Give a guess these rows of the table. Orders that are not computed get the true ones."""
        config = self._config
        rest = rounded_table(config.length, config.basis, config.scale)[len(rows) :]
        return changed(guess, "table", MeasuredTable(np.vstack([rows, rest])))

    def _offsets(self, samples: Reals, errors: Codes) -> Codes:
        """By least squares, in whole LSBs of the table. Wild errors are taken to be overflows."""
        sizes = np.linalg.norm(samples, axis=1, keepdims=True) + 1
        residuals = errors.astype(float)
        loud = (sizes > np.median(sizes))[:, 0]
        noise = np.quantile(np.abs(residuals[~loud]), 0.9) + 2
        slopes = np.quantile((np.abs(residuals) / sizes)[loud], 0.6, axis=0) if loud.any() else 0
        residuals *= np.abs(residuals) <= 2 * noise + 12 * slopes * sizes
        inputs = np.column_stack([samples, sizes > 1]) * 2.0 ** -self._transform({}).dropped_bits
        inverse = np.linalg.pinv(inputs)
        offsets = inverse @ residuals
        spread = np.linalg.norm(inverse, axis=1)[:, None] * (residuals - inputs @ offsets).std(
            axis=0
        )
        found = np.rint(offsets * (np.abs(offsets) > 3 * spread))[:-1].T
        return integers(np.clip(found, -(2.0**64), 2.0**64), self._config.basis.width + 8)

    def _frame_errors(self, guess: Guess, rows: Counts) -> Codes:
        step = self._transform(guess)
        sums = step.sums(self._evidence.samples[rows])
        return _missed(step, sums, self._actual[rows], self._in_range[rows, None])

    def _transform(self, guess: Guess) -> Transform:
        modes = {key: guess[key] for key in CONFIG_KEYS if key in guess}
        config, table = self._configs(**modes), guess.get("table", Rounding.HALF_EVEN)
        if isinstance(table, MeasuredTable):
            codes = table.codes
        else:
            codes = rounded_table(config.length, config.basis, config.scale, rounding=table)
        nodes = {name: guess.get(name) for name in ("fold", "product", "accumulator")}
        return Transform(config, Datapath(**nodes), codes)


def _missed(step: Transform, sums: Codes, actual: Codes, in_range: Codes) -> Codes:
    """A sum that overflows where the design raised no flag is off by one, whatever its code."""
    codes, outside = step.coefficients(sums)
    return np.where(outside & in_range & (actual == codes), 1, actual - codes)


def _row_losses(errors: Codes) -> Reals:
    return np.log2(1 + np.abs(errors).astype(float)).sum(axis=0)
