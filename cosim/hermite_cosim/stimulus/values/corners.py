"""The extremes of a frame: its gaps, its samples' sizes and its noise level."""

from collections.abc import Iterator
from itertools import chain, product

import numpy as np

from hermite_model import FixedModel
from hermite_model.fixed.sigma import variance
from hermite_model.fixed.threshold import threshold
from hermite_model.fixed.transform import transform_of
from hermite_model.fixedpoint.formats import Codes, Flags
from hermite_model.fixedpoint.integers import integers
from hermite_model.frames import Frames

from .frames import Frame, fitted, from_reals
from .saturation import loudest_noise, several_overflows

_FAINT_SAMPLES = 1 << 19


class Corners:
    """The extreme frames of one configuration. A short frame or narrow words allow fewer."""

    def __init__(self, model: FixedModel, rng: np.random.Generator) -> None:
        self._model, self._config, self._rng = model, (config := model.config), rng
        self._table = transform_of(config, model.datapath).table.astype(object)
        self._widest = int(np.abs(self._table).sum(axis=1).argmax())
        self._zeros = np.zeros(config.length, dtype=object)

    def frames(self) -> list[Frame]:
        """All the frames that the searches find."""
        searches = (
            several_overflows(self._config, self._rng),
            loudest_noise(self._model, self._rng),
        )
        return list(chain(self.gaps(), self.full_scale(), self.noise_levels(), *searches))

    def gaps(self) -> Iterator[Frame]:
        """Frames with no gap, with nothing else, and with a gap at each end."""
        length = self._config.length
        yield self._frame("nothing missing", self._noise())
        yield self._frame("everything missing", self._noise(), np.ones(length, bool))
        yield self._frame("all zeros", self._zeros)
        yield self._frame("one sample left", self._noise(), self._mask(length - 1))
        yield self._frame("first sample missing", self._noise(), np.arange(length) == 0)
        yield self._frame("last sample missing", self._noise(), np.arange(length) == length - 1)

    def full_scale(self) -> Iterator[Frame]:
        """Frames whose samples all lie at the ends of their range."""
        config = self._config
        ends = np.array([config.sample.min_code, config.sample.max_code], dtype=object)
        for order, sign in product(dict.fromkeys([self._widest, 0, config.highest_order]), (1, -1)):
            samples = ends[(sign * self._table[order] > 0).astype(int)]
            yield self._frame(f"full scale with the signs of row {order}", samples)
        yield self.loudest()
        late = (np.arange(config.length) >= config.half_length).astype(int)
        yield self._frame("all at the most negative code", ends[0 * late], self._mask(1))
        yield self._frame("the halves at opposite extremes", ends[late])
        yield self._frame("the halves at opposite extremes", ends[1 - late], self._mask(1))
        for gaps in (1, config.length // 2):
            samples = ends[self._rng.integers(2, size=config.length)]
            yield self._frame("full scale with random signs", samples, self._mask(gaps))

    def loudest(self) -> Frame:
        """A frame with a gap, which overflows if any such frame can."""
        fmt, row = self._config.sample, self._table[self._widest]
        samples = np.array([fmt.max_code, fmt.min_code], dtype=object)[(row > 0).astype(int)]
        missing = np.arange(len(row)) == np.abs(row).argmin()
        return self._frame("full scale with a row's signs, and a gap", samples, missing)

    def noise_levels(self) -> Iterator[Frame]:
        """The largest σ; then, from frames of one faint sample, the rarest relations to T."""
        config, length = self._config, self._config.length
        lightest = np.argsort(np.sum(self._table**2, axis=0)).argsort() < (length + 1) // 2
        yield self._frame("the largest noise level", self._zeros + config.sample.min_code, lightest)

        count = min(_FAINT_SAMPLES // length, 8192)
        sizes = np.minimum(np.arange(count) // config.half_length + 1, config.sample.max_code)
        missing = np.arange(length) != (np.arange(count) % config.half_length)[:, None]
        samples = sizes[:, None] * ~missing
        result, floor = self._model.run(Frames(samples, missing, config.sample)), config.floor_code
        sigma, kappa, datapath = result.raw("sigma"), result.raw("kappa"), result.datapath
        level, lower = (
            threshold(config, s, kappa, 0 * s, datapath) for s in (sigma, np.maximum(sigma - 1, 0))
        )
        squares = variance(config, result.energy_terms, missing.sum(axis=1), datapath)
        exact = squares.quarters(2 * config.sigma.fraction) == 4 * integers(sigma, 256) ** 2
        for label, rows in (
            ("an exact root", np.flatnonzero(exact & (level > floor) & (lower < level))),
            (
                "sigma kappa just under the floor",
                np.argsort(-level * (level < floor), kind="stable"),
            ),
            ("sigma kappa just over the floor", np.flatnonzero(level > floor)),
        ):
            for row in rows[:1]:
                yield self._frame(label, samples[row], missing[row])

    def _noise(self) -> Codes:
        signal = fitted(self._config, self._rng.uniform(-1, 1, self._config.length))
        return from_reals(self._config, "noise", signal).samples.astype(object)

    def _mask(self, gaps: int) -> Flags:
        return self._rng.permutation(self._config.length) < gaps

    def _frame(self, label: str, samples: Codes, missing: Flags | None = None) -> Frame:
        missing = np.zeros(len(samples), bool) if missing is None else missing
        return Frame(label, samples, missing)
