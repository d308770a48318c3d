"""Frames that land exactly on the corners of one configuration's arithmetic."""

import math
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from hermite_model import Config, FixedModel
from hermite_model.basis import hermite_basis
from hermite_model.fixed.sigma import radicands
from hermite_model.fixed.threshold import threshold
from hermite_model.fixed.transform import transform_of
from hermite_model.fixedpoint.formats import Codes, Flags
from hermite_model.fixedpoint.integers import integers
from hermite_model.frames import Frames

from .exact_sums import integer_combination, samples_for_sum
from .frames import Frame, fitted, from_reals
from .saturation import loudest_noise, several_overflows

_ATTEMPTS = 12
_FAINT_SAMPLES = 1 << 20
_NEWTON_STEPS = 10


class Corners:
    """Each method yields the frames it can find: a small frame or narrow words allow fewer."""

    def __init__(self, config: Config, rng: np.random.Generator) -> None:
        self._config, self._rng = config, rng
        self._model = FixedModel(config)
        self._table = transform_of(config).table.astype(object)
        self._dropped = transform_of(config).sum.fraction - config.coefficient.fraction
        self._widest = int(np.abs(self._table).sum(axis=1).argmax())
        self._zeros = np.zeros(config.length, dtype=object)

    def frames(self) -> list[Frame]:
        kinds: tuple[Callable[[], Iterator[Frame]], ...] = (
            self.gaps,
            self.full_scale,
            self.ties,
            self.range_edges,
        )
        kinds += (self.floor, self.threshold, self.noise_levels)
        found = [frame for kind in kinds for frame in kind()]
        return [
            *found,
            *several_overflows(self._config, self._rng),
            *loudest_noise(self._config, self._rng),
        ]

    def gaps(self) -> Iterator[Frame]:
        length = self._config.length
        yield self._frame("nothing missing", self._noise())
        yield self._frame("everything missing", self._noise(), np.ones(length, bool))
        yield self._frame("all zeros", self._zeros)
        yield self._frame("one sample left", self._noise(), self._mask(length - 1))
        yield self._frame("first sample missing", self._noise(), np.arange(length) == 0)
        yield self._frame("last sample missing", self._noise(), np.arange(length) == length - 1)

    def full_scale(self) -> Iterator[Frame]:
        config = self._config
        ends = np.array([config.sample.min_code, config.sample.max_code], dtype=object)
        for order, sign in product(dict.fromkeys([self._widest, 0, config.length - 1]), (1, -1)):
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
        """It overflows if any frame with a gap can."""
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
        sigma, kappa = result.raw("sigma"), result.raw("kappa")
        level, lower = (
            threshold(config, s, kappa, 0 * s) for s in (sigma, np.maximum(sigma - 1, 0))
        )
        above, below = radicands(config, result.raw("coefficients"), missing.sum(axis=1))
        exact = integers(sigma, 256) ** 2 * below == above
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

    def ties(self) -> Iterator[Frame]:
        if self._dropped <= 0:
            return
        lsb, half = 1 << self._dropped, 1 << self._dropped - 1
        for label, residue in (
            ("a rounding tie", half),
            ("a rounding tie", lsb + half),
            ("just past a rounding tie", half + 1),
            ("just short of a rounding tie", lsb + half - 1),
            ("just past a whole LSB", 1),
            ("just short of a whole LSB", lsb - 1),
            ("a whole LSB", lsb),
        ):
            if (samples := self._congruent(2 * lsb + residue, 2 * lsb)) is not None:
                yield self._frame(label, samples)
                yield self._frame(label, -samples)

    def range_edges(self) -> Iterator[Frame]:
        """One frame on each side of each end of the coefficients' range, and one just inside."""
        fmt, row = self._config.coefficient, self._table[self._widest]
        missing = np.arange(len(row)) == np.abs(row).argmin()
        reach = np.abs(row).sum() * -self._config.sample.min_code
        above, lowest = self._sum_for(fmt.max_code + 1), self._sum_for(fmt.min_code)
        for label, target in (
            ("the largest coefficient", self._sum_for(fmt.max_code)),
            ("a sum that rounds up past the largest coefficient", above - 1),
            ("one past the largest coefficient", above),
            ("the most negative coefficient", lowest),
            ("a sum just under the most negative coefficient", lowest - 1),
            ("one past the most negative coefficient", self._sum_for(fmt.min_code - 1)),
        ):
            if abs(target) <= reach:
                samples = samples_for_sum(
                    self._zeros, row * ~missing, target, self._config.sample, self._rng
                )
                yield self._frame(label, samples, missing)

    def floor(self) -> Iterator[Frame]:
        """With no gaps, T is the floor."""
        for sign, excess in product((1, -1), (0, 1)):
            wanted = sign * (self._config.floor_code + excess)
            for _ in range(_ATTEMPTS):
                order = self._rng.integers(self._config.length)
                row, target = self._table[order], self._sum_for(wanted)
                samples = samples_for_sum(self._zeros, row, target, self._config.sample, self._rng)
                frame = self._frame(f"|c| {excess} LSB above the floor", samples)
                if self._outcome(frame)[0][order] == wanted:
                    yield frame
                    break

    def threshold(self) -> Iterator[Frame]:
        for sign, excess in product((1, -1), (0, 1)):
            # Few gaps keep T low enough for a short frame to reach it.
            attempts = (max(self._config.length >> 2 + turn // 3, 1) for turn in range(_ATTEMPTS))
            found = (self._on_threshold(sign, excess, gaps) for gaps in attempts)
            if frame := next(filter(None, found), None):
                yield frame

    def _on_threshold(self, sign: int, excess: int, gaps: int) -> Frame | None:
        """Newton's method on sign c − T, each step solved exactly in whole samples."""
        config, missing = self._config, self._mask(gaps)
        forward = hermite_basis(config.length, config.scale).forward
        order = self._rng.integers(config.length)
        kappa = self._model.kappa_code * config.kappa.lsb
        slope = kappa * math.sqrt(gaps / (config.length * (config.length - 1)))
        fraction = config.basis.fraction + 4
        samples = self._noise() // 3
        for _ in range(_NEWTON_STEPS):
            frame = self._frame(f"|c| {excess} LSB above T", samples, missing)
            coefficients, level = self._outcome(frame)
            error = level + excess - sign * int(coefficients[order])
            if error == 0 and level > config.floor_code:
                return frame
            unit = np.asarray(coefficients, float)
            # Where the samples' own noise sets most of T, the coefficients move it less.
            unit /= max(float(np.linalg.norm(unit)), level / (slope or 1)) or 1
            gradient = (sign * forward[order] - slope * unit @ forward) * ~missing
            weights = integers(np.rint(np.ldexp(gradient, fraction)), 128)
            target = int(weights @ samples) + (self._sum_for(error) << 4)
            samples = samples_for_sum(samples, weights, target, config.sample, self._rng)
        return None

    def _congruent(self, target: int, modulus: int) -> Codes | None:
        """Samples that give some order the sum ``target``, or else one congruent to it."""
        fmt = self._config.sample
        for _ in range(_ATTEMPTS):
            row = self._table[self._rng.integers(self._config.length)]
            if not row.any():
                continue
            samples = samples_for_sum(self._zeros, row, target, fmt, self._rng)
            if (row @ samples - target) % modulus:
                chosen = self._rng.permutation(len(row))[:8]
                samples = self._zeros.copy()
                samples[chosen] = integer_combination([*row[chosen], modulus], target)[:-1]
                # Whole moduli on the heaviest sample make the sum positive, and keep its residue.
                heaviest = np.abs(row).argmax()
                samples[heaviest] -= (
                    min(row @ samples, 0)
                    // (modulus * abs(row[heaviest]))
                    * modulus
                    * (1 if row[heaviest] > 0 else -1)
                )
            if (row @ samples - target) % modulus == 0 and np.abs(samples).max() <= fmt.max_code:
                return samples
        return None

    def _sum_for(self, coefficient: int) -> int:
        return coefficient << max(self._dropped, 0) >> max(-self._dropped, 0)

    def _outcome(self, frame: Frame) -> tuple[Codes, int]:
        samples = np.where(frame.missing, 0, frame.samples)
        result = self._model.run(Frames(samples[None], frame.missing[None], self._config.sample))
        return result.raw("coefficients")[0], int(result.raw("threshold")[0])

    def _noise(self) -> Codes:
        signal = fitted(self._config, self._rng.uniform(-1, 1, self._config.length))
        return from_reals(self._config, "noise", signal).samples.astype(object)

    def _mask(self, gaps: int) -> Flags:
        return self._rng.permutation(self._config.length) < gaps

    def _frame(self, label: str, samples: Codes, missing: Flags | None = None) -> Frame:
        fmt = self._config.sample
        missing = np.zeros(len(samples), bool) if missing is None else missing
        return Frame(label, integers(samples, fmt.width), missing, fmt.real(samples))
