"""Rule 3: a log's axis rises in whole steps, and the steps that it skips are missing samples."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..errors import InputError, counted
from ..fixedpoint.formats import Codes, Flags, Reals
from ..limits import MAX_LENGTH, MAX_SAMPLES
from .columns import Column

# Where a binary or a decimal counter wraps, and a clock of 12 or 24 hours.
_PERIODS = sorted([2**n for n in range(1, 65)] + [10**n for n in range(1, 20)] + [43_200, 86_400])
# Rounding may give single steps of 2 and 3 in the last digit, but a lost row doubles a step.
_SINGLE_STEP = 1.75
# With fewer single steps than this share, the shortest is more likely a late row.
_LEAST_SINGLES = 0.2
# In steps. Times that were summed, or held as float32, are not true to their last digit.
_SLACK = 0.01
# float64 holds every whole number under this, and has under this many decimal digits.
_EXACT_IN_FLOAT = 2**53
_FLOAT_DIGITS = 18


@dataclass(frozen=True)
class Axis:
    """The times or the counts of all rows of a log."""

    column: Column
    positions: Reals
    locate: Callable[[int], str]
    """Names the place in the file of a position, for a message."""

    def places(self) -> Codes:
        """The index of each row among evenly spaced samples. It refuses an axis that has none."""
        absent = ~np.isfinite(self.positions)
        if absent.any():
            where = self.locate(int(absent.argmax()))
            raise _refusal(f"{where}: the axis has no time or count here")
        if len(self.positions) < 3 and (np.diff(self.positions) > 0).all():
            return np.arange(len(self.positions))
        steps = self._unwrapped_steps()
        if self._is_whole_counter(steps):
            counts = steps / np.gcd.reduce(steps.astype(np.int64))
        else:
            counts = self._whole_steps(steps)
        if counts.sum() >= MAX_SAMPLES:
            raise self._error_at(counts == counts.max(), f"skips past {MAX_SAMPLES:,} samples")
        return np.append(0, counts.cumsum()).astype(np.int64)

    def is_at_nodes(self) -> bool:
        """Whether the times are the Hermite nodes, at any scale and offset."""
        times = self.positions
        if not 3 < len(times) <= MAX_LENGTH or not (np.diff(times) > 0).all():
            return False
        # The nodes' outer steps are their longest. This check saves finding roots for even times.
        if times[1] - times[0] <= (1 + _SLACK) * np.median(np.diff(times)):
            return False
        from scipy.special import roots_hermite

        roots, _ = roots_hermite(len(times))
        nodes = np.interp(roots, roots[[0, -1]], times[[0, -1]])
        shortest_step = np.diff(nodes).min()
        allowed = np.minimum(_last_digit(times), shortest_step / 4) + _SLACK * shortest_step
        return bool((np.abs(times - nodes) <= allowed).all())

    def holds_times(self) -> bool:
        """Whether it says more than a count of rows would."""
        if self.column.is_counter or not self.column.rises:
            return False
        return self.column.is_time or not (np.diff(self.positions) == 1).any()

    def _is_whole_counter(self, steps: Reals) -> bool:
        """Whether it is a counter whose steps are exact whole numbers."""
        if not self.column.is_counter:
            return False
        return bool((steps % 1 == 0).all() and steps.max() < _EXACT_IN_FLOAT)

    def _unwrapped_steps(self) -> Reals:
        """The steps from row to row, with the period added wherever the axis wraps."""
        steps = np.diff(self.positions)
        if (steps == 0).any():
            raise self._error_at(steps == 0, "stands still")
        wraps = steps < 0
        if not wraps.any():
            return steps
        period = None
        if not wraps.all():
            period = self._period(wraps, step=float(np.median(steps[~wraps])))
        if period is None:
            raise self._error_at(wraps, "falls, and not as a counter wraps")
        steps[wraps] += period
        # A row that is out of order would pass for the loss of a whole period.
        if (steps > period / 2).any():
            raise self._error_at(wraps, "falls, and not as a counter wraps")
        return steps

    def _period(self, wraps: Flags, step: float) -> float | None:
        """The period with which the axis wraps, if that is plain."""
        low, high = self.positions.min(), self.positions.max()
        before, after = self.positions[:-1][wraps], self.positions[1:][wraps]
        wraps_end_to_end = (before == high) & (after == low)
        if wraps_end_to_end.sum() >= 2:
            return high - low + step
        period = next((period for period in _PERIODS if period > high - low), None)
        if period is None:
            return None
        # A count that falls short of the period and starts again may be a new recording.
        tolerance = 1.5 * step
        falls_short = period - (high - low) > tolerance and high < period - tolerance
        starts_again = (after <= 1).any()
        return None if falls_short and starts_again else period

    def _whole_steps(self, steps: Reals) -> Reals:
        """How many single steps make each step, to within the rounding of the last digit."""
        single = steps < _SINGLE_STEP * steps.min()
        if single.mean() < _LEAST_SINGLES:
            raise self._error_at(single, "takes a shorter step than elsewhere")
        counts = np.where(single, 1, np.rint(steps / steps[single].mean()))
        step = steps.sum() / counts.sum()
        errors = steps - counts * step
        drift = np.abs(np.append(0, errors.cumsum()))
        if drift.max() > _SLACK * step:
            digit = _last_digit(self.positions)
            # A row's own rounding counts, and that of the two ends, which set the step.
            rounding = (digit + digit[[0, -1]].max()) / 2
            if (drift > _SLACK * step + rounding).any():
                raise self._error_at(np.abs(errors) == np.abs(errors).max(), "takes uneven steps")
        if (counts == 2).sum() > 2 and self._may_be_rounded(steps):
            raise self._error_at(counts == 2, "may skip a row, or only have too few digits")
        return counts

    def _may_be_rounded(self, steps: Reals) -> bool:
        """Whether the double steps may come from even times that have too few digits.

        Such times take steps of one last place and of two, and keep to a straight line.
        """
        drift = np.append(0, (steps - steps.mean()).cumsum())
        if np.ptp(drift) >= 1.25 * steps.min():
            return False
        return bool(steps.min() < 1.5 * _last_digit(self.positions).max())

    def _error_at(self, wrong: Flags, cause: str) -> InputError:
        """Make the error for the first of the steps that are flagged as ``wrong``."""
        return _refusal(self.describe(int(wrong.argmax()), cause))

    def describe(self, step: int, cause: str) -> str:
        """Say what the axis does at one of its steps."""
        first, second = self.positions[step : step + 2]
        span = "" if self.column.is_clock else f"from {first:.12g} to {second:.12g} "
        return f"{self.locate(step + 1)}: {span}the axis {cause}"


def follow_axes(
    table: Reals, axes: Sequence[Axis], *, as_they_come: bool
) -> tuple[Reals, Literal["uniform", "nodes"] | None]:
    """Put NaN in each row of ``table`` where the axes skip a step, and say what grid they show."""
    if any(axis.is_at_nodes() for axis in axes if not axis.column.is_counter):
        return table, None if as_they_come else "nodes"
    grid: Literal["uniform"] | None = None
    if any(axis.holds_times() for axis in axes):
        grid = "uniform"
    if as_they_come or not axes:
        return table, grid
    # Times that were made up from the row's number hide the losses that a counter shows.
    # So the axis that shows the most losses is followed.
    all_places = [axis.places() for axis in axes]
    longest = int(np.argmax([places[-1] for places in all_places]))
    axis = axes[longest]
    places = all_places[longest]
    length = int(places[-1]) + 1
    if length == len(places):
        return table, grid
    if length * len(table) > MAX_SAMPLES:
        raise InputError(f"with the lost rows there are more than {MAX_SAMPLES:,} samples")
    filled = np.full((len(table), length), np.nan)
    filled[:, places] = table
    lost = counted(length - len(places), "lost row")
    first = int((np.diff(places) > 1).argmax())
    warnings.warn(axis.describe(first, f"jumps; {lost} in all, read as missing"), stacklevel=2)
    return filled, grid


def _refusal(cause: str) -> InputError:
    return InputError(f"{cause}; give `axis=False` to take the rows as they come")


def _last_digit(values: Reals) -> Reals:
    """The worth of each value's last digit, whether they have fixed decimals or an exponent."""
    sizes = np.abs(values)
    noise = 4 * np.spacing(sizes)

    def largest_unit(start: Reals) -> Reals:
        """The largest of ``start``, a tenth of it, and so on, that divides all the values."""
        for digits in range(_FLOAT_DIGITS):
            unit = start / 10**digits
            if (np.abs(values - np.rint(values / unit) * unit) <= noise).all():
                return unit
        return noise

    fixed = largest_unit(np.ones(len(values)))
    if (fixed == 1).all():
        return np.maximum(fixed, noise)
    leading = 10 ** np.floor(np.log10(np.maximum(sizes, 1e-200)))
    return np.maximum.reduce([fixed, largest_unit(leading), noise])
