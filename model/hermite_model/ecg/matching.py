"""Where a beat lies among samples with gaps, judged by a recording's own whole beats."""

import math
from typing import NamedTuple

import numpy as np

from ..advice import evenly_spaced
from ..fixedpoint.formats import Reals
from .recording import Positions

# Times, in seconds.
_HALF_WINDOW = 0.1
_OFF_CENTRE = 0.06
"""A window this far from a beat shows it, but off its centre."""
_CLEAR_OF_BEATS = 0.14
"""A window this far from every beat holds no part of a QRS complex."""
# A faster recording is matched at every second sample, or every third, and so on.
_HIGHEST_RATE = 500
# Each kind of shape is learnt from this many whole windows, picked from a few times as many.
FEWEST_WINDOWS = 10
_MOST_WINDOWS = 1000
_MOST_CANDIDATES = 4 * _MOST_WINDOWS
_OFF_CENTRE_SHIFTS = 6
# Heavy tails and added noise let an unusual beat match too. The noise is in shares of a beat's
# variance: some of it is white, and some is smooth over this many seconds.
_DEGREES_OF_FREEDOM = 4
_WHITE_NOISE = 0.005
_SMOOTH_NOISE = 0.04
_SMOOTHNESS = 0.008
# A straight baseline is given this many times the noise's variance, so that it counts for nothing.
_BASELINE_VARIANCE = 1e7


class Match(NamedTuple):
    """The likeliest place for a beat."""

    centre: int
    evidence: float
    """The logarithm of how much likelier a beat makes the samples than anything else does."""
    spread: float
    """How uncertain the centre is, in seconds."""


class _Shapes:
    """Student's t distribution, fitted to some windows. It is blind to a straight baseline."""

    def __init__(self, windows: Reals, noise: Reals) -> None:
        length = windows.shape[1]
        # An orthonormal basis of the straight lines.
        line = np.linalg.qr(np.vander(np.arange(length, dtype=float), 2)).Q
        level = windows - windows @ line @ line.T
        covariance = np.cov(level.T) + noise + _BASELINE_VARIANCE * noise[0, 0] * line @ line.T
        self._mean = level.mean(axis=0)
        self._precision = np.linalg.inv(covariance)
        self._log_determinant = np.linalg.slogdet(covariance).logabsdet

    def log_likelihood(self, windows: Reals) -> Reals:
        """The log-likelihood of each window's available samples, less a term for their count."""
        missing = np.isnan(windows)
        centred = windows - np.nanmean(windows, axis=1, keepdims=True)
        deviation = np.where(missing, 0, centred - self._mean)
        weighted = deviation @ self._precision

        # The gaps are integrated out, by the Schur complement of their block of the precision.
        # Every block has the size of the largest, and is padded with the identity.
        most_gaps = missing.sum(axis=1).max()
        gaps = np.argsort(~missing, axis=1)[:, :most_gaps]
        is_gap = np.take_along_axis(missing, gaps, axis=1)
        block = self._precision[gaps[:, :, None], gaps[:, None, :]]
        block = np.where(is_gap[:, :, None] & is_gap[:, None, :], block, np.eye(most_gaps))
        in_gaps = np.take_along_axis(weighted, gaps, axis=1) * is_gap
        solved = np.linalg.solve(block, in_gaps[:, :, None])[:, :, 0]
        absorbed = np.sum(in_gaps * solved, axis=1)
        distance = np.maximum(np.sum(deviation * weighted, axis=1) - absorbed, 0)

        freedom = _DEGREES_OF_FREEDOM + np.sum(~missing, axis=1)
        determinants = self._log_determinant + np.linalg.slogdet(block).logabsdet
        return np.asarray(-(freedom * np.log1p(distance / _DEGREES_OF_FREEDOM) + determinants) / 2)


class Matcher:
    """Weighs a beat that is centred at a place against no beat, and against one that is not."""

    def __init__(
        self, signal: Reals, rate: float, *, detected: Positions, examples: Positions
    ) -> None:
        """Learn beats from the ``examples``, and their absence far from all ``detected`` ones."""
        self._signal = signal
        self._rate = rate
        self._stride = math.ceil(rate / _HIGHEST_RATE)
        half = round(_HALF_WINDOW * rate / self._stride)
        self._offsets = self._stride * np.arange(-half, half + 1)

        beats = self._whole_windows(examples)
        others = [self._whole_windows(each) for each in self._other_centres(detected, examples)]
        self.can_match = all(len(windows) >= FEWEST_WINDOWS for windows in (beats, *others))
        """Whether the recording has enough whole beats to go by."""
        if self.can_match:
            noise = self._noise_covariance(beats)
            self._usual_swing = np.median(np.ptp(beats, axis=1))
            self._beat = _Shapes(beats, noise)
            self._others = [_Shapes(windows, noise) for windows in others]

    def _other_centres(self, detected: Positions, examples: Positions) -> list[Positions]:
        """The centres of three kinds of window: between beats, just before one, and just after."""
        places = np.linspace(0, len(self._signal) - 1, _MOST_CANDIDATES).astype(np.int64)
        between = places[distances(places, detected) > _CLEAR_OF_BEATS * self._rate]
        seconds = np.linspace(_OFF_CENTRE, _CLEAR_OF_BEATS, _OFF_CENTRE_SHIFTS)
        shifts = np.round(seconds * self._rate).astype(np.int64)
        early = np.subtract.outer(examples, shifts).ravel()
        late = np.add.outer(examples, shifts).ravel()
        return [between, early, late]

    def _noise_covariance(self, beats: Reals) -> Reals:
        """The covariance of the noise that is added to every shape, scaled to these beats."""
        lags = np.subtract.outer(self._offsets, self._offsets) / (_SMOOTHNESS * self._rate)
        shares = _WHITE_NOISE * np.eye(len(lags)) + _SMOOTH_NOISE * np.exp(-(lags**2) / 2)
        return shares * np.mean(np.var(beats, axis=1))

    def best_centre(self, first: int, last: int) -> Match | None:
        """Find where a beat would lie between two samples, unless too few samples show that."""
        centres = np.arange(first, last + 1, self._stride)
        windows = self._windows(centres)
        shown = np.mean(np.isnan(windows), axis=1) <= 0.5
        if not (self.can_match and shown.any()):
            return None
        centres, windows = centres[shown], windows[shown]
        otherwise = np.max([other.log_likelihood(windows) for other in self._others], axis=0)
        evidence = self._beat.log_likelihood(windows) - otherwise
        chances = np.exp(evidence - evidence.max())
        centre = np.average(centres, weights=chances)
        spread = math.sqrt(np.average((centres - centre) ** 2, weights=chances))
        return Match(round(centre), float(evidence.max()), spread / self._rate)

    def is_small(self, centre: int) -> bool:
        """Whether the wave at a place has under half a usual beat's swing, as a P or T wave has."""
        window = self._windows(np.array([centre]))
        return bool(np.nanmax(window) - np.nanmin(window) < self._usual_swing / 2)

    def _windows(self, centres: Positions) -> Reals:
        """Cut the window about each centre, with NaN beyond the signal's ends."""
        places = centres[:, None] + self._offsets
        inside = (places >= 0) & (places < len(self._signal))
        return np.where(inside, self._signal[places.clip(0, len(self._signal) - 1)], np.nan)

    def _whole_windows(self, centres: Positions) -> Reals:
        """Pick some of the windows about these centres that have no gap."""
        step = len(centres) // _MOST_CANDIDATES + 1
        windows = self._windows(centres[::step])
        return evenly_spaced(windows[~np.isnan(windows).any(axis=1)], _MOST_WINDOWS)


def distances(places: Positions, beats: Positions) -> Positions:
    """The distance from each place to the nearest of the beats, which are in order."""
    after = np.searchsorted(beats, places)
    neighbours = beats[np.clip([after - 1, after], 0, len(beats) - 1)]
    return np.abs(neighbours - places).min(axis=0)
