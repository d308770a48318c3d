"""The extremes of a frame: its gaps, its samples' sizes and its noise level."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from hermite_model import FixedModel
from hermite_model.fixed.sigma import variance
from hermite_model.fixed.threshold import threshold
from hermite_model.fixed.transform import transform_of
from hermite_model.fixedpoint.formats import Codes, Flags
from hermite_model.fixedpoint.integers import integers
from hermite_model.frames import Frames

from .frames import Frame, fitted, from_reals, ranks
from .saturation import largest_noise, several_overflows

EVERYTHING_MISSING = "everything missing"

_FAINT_SAMPLES = 1 << 19
_MOST_FAINT_FRAMES = 8192


class Corners:
    """The extreme frames of one configuration. A short frame or narrow words allow fewer."""

    def __init__(self, model: FixedModel, rng: np.random.Generator) -> None:
        self._model = model
        self._config = model.config
        self._rng = rng
        self._table = transform_of(model.config, model.datapath).table.astype(object)
        self._widest_order = int(np.abs(self._table).sum(axis=1).argmax())
        """The order whose sums reach furthest."""

    def frames(self) -> list[Frame]:
        """All the frames that the searches find."""
        return [
            *self.gaps(),
            *self.full_scale(),
            self._largest_noise_level(),
            *self._faint_samples(),
            *several_overflows(self._config, self._rng),
            *largest_noise(self._model, self._rng),
        ]

    def gaps(self) -> Iterator[Frame]:
        """Frames with no gap, with few or no samples, and with a gap at either end."""
        length = self._config.length
        yield self._frame("nothing missing", self._noise())
        yield self._frame(EVERYTHING_MISSING, self._noise(), np.ones(length, bool))
        yield self._frame("all zeros", np.zeros(length, object))
        yield self._frame("one sample left", self._noise(), self._mask(length - 1))
        yield self._frame("first sample missing", self._noise(), np.arange(length) == 0)
        yield self._frame("last sample missing", self._noise(), np.arange(length) == length - 1)

    def full_scale(self) -> Iterator[Frame]:
        """Frames whose samples all lie at the ends of their range."""
        config = self._config
        orders = dict.fromkeys([self._widest_order, 0, config.highest_order])
        for order, sign in product(orders, (1, -1)):
            samples = self._at_ends(is_high=sign * self._table[order] > 0)
            yield self._frame(f"full scale with the signs of row {order}", samples)
        yield self.overflowing_with_gap()
        yield self._frame("all at the most negative code", self._most_negative(), self._mask(1))
        second_half = np.arange(config.length) >= config.half_length
        label = "the halves at opposite extremes"
        yield self._frame(label, self._at_ends(is_high=second_half))
        yield self._frame(label, self._at_ends(is_high=~second_half), self._mask(1))
        for gaps in (1, config.length // 2):
            samples = self._at_ends(is_high=self._rng.integers(2, size=config.length) == 1)
            yield self._frame("full scale with random signs", samples, self._mask(gaps))

    def overflowing_with_gap(self) -> Frame:
        """A full-scale frame with a gap, which overflows if any such frame can."""
        row = self._table[self._widest_order]
        samples = self._at_ends(is_high=row <= 0)
        missing = np.arange(len(row)) == np.abs(row).argmin()
        return self._frame("full scale with a row's signs, and a gap", samples, missing)

    def _largest_noise_level(self) -> Frame:
        """A full-scale frame that lacks the half of its samples that add least to the energy."""
        weights = np.sum(self._table**2, axis=0)
        lightest = ranks(weights) < (self._config.length + 1) // 2
        return self._frame("the largest noise level", self._most_negative(), lightest)

    def _faint_samples(self) -> Iterator[Frame]:
        """Among frames of one faint sample, find an exact root, and σκ just beside the floor."""
        config, datapath = self._config, self._model.datapath
        floor = config.floor_code
        count = min(_FAINT_SAMPLES // config.length, _MOST_FAINT_FRAMES)
        # The sample goes through each place in the first half, and then grows by one LSB.
        turns, places = np.divmod(np.arange(count), config.half_length)
        sizes = np.minimum(turns + 1, config.sample.max_code)
        missing = np.arange(config.length) != places[:, None]
        samples = sizes[:, None] * ~missing
        result = self._model.run(Frames(samples, missing, config.sample))

        sigma, kappa = result.raw("sigma"), result.raw("kappa")
        no_floor = np.zeros_like(sigma)
        level = threshold(config, sigma, kappa, no_floor, datapath)
        level_below = threshold(config, np.maximum(sigma - 1, 0), kappa, no_floor, datapath)
        squares = variance(config, result.energy_terms, missing.sum(axis=1), datapath)
        is_exact = squares.quarters(2 * config.sigma.fraction) == 4 * integers(sigma, 256) ** 2
        shows_in_threshold = (level > floor) & (level_below < level)
        under_floor = level * (level < floor)
        for label, rows in (
            ("an exact root", np.flatnonzero(is_exact & shows_in_threshold)),
            ("sigma kappa just under the floor", np.argsort(-under_floor, kind="stable")),
            ("sigma kappa just over the floor", np.flatnonzero(level > floor)),
        ):
            if len(rows):
                yield self._frame(label, samples[rows[0]], missing[rows[0]])

    def _at_ends(self, is_high: Flags) -> Codes:
        """Samples at the highest code where they are flagged, and at the lowest elsewhere."""
        fmt = self._config.sample
        return np.array([fmt.max_code if high else fmt.min_code for high in is_high], object)

    def _most_negative(self) -> Codes:
        return np.full(self._config.length, self._config.sample.min_code, object)

    def _noise(self) -> Codes:
        signal = fitted(self._config, self._rng.uniform(-1, 1, self._config.length))
        return from_reals(self._config, "noise", signal).samples.astype(object)

    def _mask(self, gaps: int) -> Flags:
        return self._rng.permutation(self._config.length) < gaps

    def _frame(self, label: str, samples: Codes, missing: Flags | None = None) -> Frame:
        missing = np.zeros(len(samples), bool) if missing is None else missing
        return Frame(label, samples, missing)
