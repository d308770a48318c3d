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
from .descent import Guess, Restart, Search, changed, choices
from .evidence import Evidence

CONFIG_KEYS = ("rounding", "overflow")
"""The last cast belongs to the configuration. A guess may say that it is stated wrongly."""

_TABLES = (Rounding.TOWARD_ZERO, Rounding.FLOOR, Rounding.CEILING)
_UNLIKE = 0.3
"""Outputs whose median relative error is above this are unlike the true ones."""
_EFFORT_WHEN_UNLIKE = 500
_FITS = 8
_FITTED_SAMPLES = 1 << 18
_MOST_ENTRIES_TO_DOUBT = 64


@dataclass(frozen=True, eq=False)
class MeasuredTable:
    """A table that was read from the outputs, and that is no rounding of the true one."""

    codes: Codes


class CoefficientSearch(Search):
    """The search for the transform's nodes. Each item is one coefficient of one frame."""

    def __init__(
        self, config: Config, evidence: Evidence, rng: np.random.Generator, effort: int
    ) -> None:
        super().__init__(rng, effort)
        self._config = config
        self._config_with = cache(config.replace)
        self._evidence = evidence
        self._actual = evidence.words["coefficient"]
        self._in_range = np.zeros(len(evidence), bool)
        """The frames of which the design itself says that they did not overflow."""
        if "overflow" in evidence.words:
            self._in_range = evidence.words["overflow"][:, 0] == 0
        # No rounding explains outputs that are mostly unlike the true ones, but a table may.
        if self._is_mostly_wrong():
            self._effort = min(effort, _EFFORT_WHEN_UNLIKE)

    def all_errors(self, guess: Guess) -> Codes:
        return self._frame_errors(guess, np.arange(len(self._evidence))).ravel()

    def errors_of(self, items: Counts) -> Callable[[Guess], Codes]:
        frames, orders = np.divmod(items, self._config.order_count)
        samples = self._evidence.samples[frames]
        actual = self._actual[frames, orders]

        def errors(guess: Guess) -> Codes:
            transform = self._transform(guess)
            running_sums = transform.stages(samples, orders[:, None])["accumulator"].output
            sums = running_sums.codes[-1, :, 0]
            return _errors(transform, sums, actual, self._in_range[frames])

        return errors

    def changes(self, guess: Guess) -> Iterator[Guess]:
        yield from choices(guess, "table", _TABLES)
        yield from choices(guess, "fold", [True])
        stages = self._transform(guess).empty_stages
        for name in ("product", "accumulator"):
            yield from self.node_changes(guess, name, stages[name].input, finest=0, signed=True)
        roundings = [mode for mode in Rounding if mode != self._config.rounding]
        overflows = [mode for mode in Overflow if mode != self._config.overflow]
        yield from choices(guess, "rounding", roundings)
        yield from choices(guess, "overflow", overflows)

    def restarts(self, guess: Guess) -> Iterator[Restart]:
        unfolded = {"table": guess["table"]} if "table" in guess else {}
        folded = unfolded | {"fold": True}
        yield Restart("fold", unfolded if "fold" in guess else folded)
        for name in guess:
            if name != "fold":
                yield Restart(name, changed(guess, name, None))
        for start in (unfolded, folded):
            for name in ("product", "accumulator", "rounding"):
                yield Restart(name, start)

    def penalty(self, guess: Guess) -> float:
        blames = sum(key in guess for key in CONFIG_KEYS)
        if isinstance(guess.get("table"), MeasuredTable):
            blames += 1
        return blames / 4

    def refined(self, guess: Guess) -> Guess:
        """Fit each row's errors to the samples: an entry that is off leaves a trace of its own."""
        fmt = self._config.basis
        most_frames = max(_FITTED_SAMPLES // self._config.length, 8192)
        frames = np.arange(len(self._evidence))[:most_frames]
        samples = self._evidence.samples[frames].astype(float)
        errors = self._frame_errors(guess, frames)
        for _ in range(_FITS):
            if not errors.any():
                break
            offsets = self._table_offsets(samples, errors)
            if not offsets.any():
                break
            table = self._transform(guess).table
            moved = np.clip(table + offsets, fmt.min_code, fmt.max_code)
            new_errors = self._frame_errors(self._with_table(guess, moved), frames)
            is_better = _losses_by_order(new_errors) < _losses_by_order(errors)
            if not is_better.any():
                break
            guess = self._with_table(guess, np.where(is_better[:, None], moved, table))
            errors = np.where(is_better, new_errors, errors)
        return guess

    def with_true_entries(self, guess: Guess) -> Guess:
        """Put the true value back in each entry of a measured table, if the evidence allows."""
        table = guess["table"].codes
        doubted = np.argwhere(wrong_entries(self._config, table))
        if len(doubted) <= _MOST_ENTRIES_TO_DOUBT:
            nearest = self._rounded_table()
            for place in map(tuple, doubted):
                for code in nearest[place] + np.array([0, 1, -1]):
                    trial = table.copy()
                    trial[place] = code
                    if not self.all_errors(changed(guess, "table", MeasuredTable(trial))).any():
                        table = trial
                        break
        return changed(guess, "table", MeasuredTable(table))

    def _is_mostly_wrong(self) -> bool:
        """Whether the larger half of the coefficients are mostly unlike the true ones."""
        errors = np.abs(self.all_errors({})).reshape(self._actual.shape).astype(float)
        sizes = np.abs(self._actual).astype(float) + errors
        is_large = sizes > np.median(sizes)
        return bool(is_large.any() and np.median(errors[is_large] / sizes[is_large]) > _UNLIKE)

    def _with_table(self, guess: Guess, rows: Codes) -> Guess:
        """Give a guess these rows of the table. Orders that are not computed get the true ones."""
        rest = self._rounded_table()[len(rows) :]
        return changed(guess, "table", MeasuredTable(np.vstack([rows, rest])))

    def _table_offsets(self, samples: Reals, errors: Codes) -> Codes:
        """Estimate by least squares how many whole LSBs each entry of the table is off."""
        sizes = np.linalg.norm(samples, axis=1, keepdims=True) + 1
        residuals = _without_outliers(errors.astype(float), sizes)
        # A last column, of ones, takes up any bias of the roundings.
        inputs = np.column_stack([samples, sizes > 1]) * 2.0 ** -self._transform({}).dropped_bits
        inverse = np.linalg.pinv(inputs)
        offsets = inverse @ residuals
        scatter = (residuals - inputs @ offsets).std(axis=0)
        standard_errors = np.linalg.norm(inverse, axis=1)[:, None] * scatter
        is_significant = np.abs(offsets) > 3 * standard_errors
        by_order = np.rint(offsets * is_significant)[:-1].T
        return integers(np.clip(by_order, -(2.0**64), 2.0**64), self._config.basis.width + 8)

    def _frame_errors(self, guess: Guess, frames: Counts) -> Codes:
        transform = self._transform(guess)
        sums = transform.sums(self._evidence.samples[frames])
        return _errors(transform, sums, self._actual[frames], self._in_range[frames, None])

    def _transform(self, guess: Guess) -> Transform:
        config = self._config_with(**{key: guess[key] for key in CONFIG_KEYS if key in guess})
        table = guess.get("table", Rounding.HALF_EVEN)
        if isinstance(table, MeasuredTable):
            codes = table.codes
        else:
            codes = rounded_table(config.length, config.basis, config.scale, rounding=table)
        nodes = {name: guess.get(name) for name in ("fold", "product", "accumulator")}
        return Transform(config, Datapath(**nodes), codes)

    def _rounded_table(self) -> Codes:
        return rounded_table(self._config.length, self._config.basis, self._config.scale)


def _errors(transform: Transform, sums: Codes, actual: Codes, in_range: Codes) -> Codes:
    """By how many LSBs the design's coefficients differ from those of these sums.

    A sum that overflows where the design raised no flag is off by one, even if its code is right.
    """
    codes, overflows = transform.coefficients(sums)
    return np.where(overflows & in_range & (actual == codes), 1, actual - codes)


def _without_outliers(errors: Reals, sizes: Reals) -> Reals:
    """Set to 0 the errors that are too wild for their frames' sizes, and so are overflows."""
    is_large = (sizes > np.median(sizes))[:, 0]
    noise = np.quantile(np.abs(errors[~is_large]), 0.9) + 2
    slopes = np.quantile((np.abs(errors) / sizes)[is_large], 0.6, axis=0) if is_large.any() else 0
    is_plausible = np.abs(errors) <= 2 * noise + 12 * slopes * sizes
    return errors * is_plausible


def _losses_by_order(errors: Codes) -> Reals:
    return np.log2(1 + np.abs(errors).astype(float)).sum(axis=0)
