"""Cutting a frame about each beat, less its baseline. Beats that give no frame are left out."""

import math

import numpy as np

from ..basis import hermite_basis
from ..errors import InputError
from ..fixedpoint.formats import Reals
from ..limits import MAX_SAMPLES
from .recording import Positions, Recording, bridged

WINDOW = 0.2
"""A frame's default span in seconds, which holds a QRS complex and some baseline on either side."""
NODES = 64
"""A frame's default length at the nodes."""

# A spline's end conditions fade 3.7-fold with each sample.
_MARGIN = 12
_BLOCK = 256
# The baseline is found from this many samples at each end, or at these places of the half window.
_EDGE_SAMPLES = 4
_EDGE_PLACES = np.linspace(0.9, 1, 5)


def window_length(rate: float, window: float = WINDOW) -> int:
    """The count of samples in a window, odd so that the beat is the middle one: 73 at 360 Hz."""
    return 2 * max(round(rate * window / 2), 1) + 1


def beats_on_clock(recording: Recording, beats: Positions, length: int) -> tuple[Reals, Positions]:
    """Cut frames of the recording's own samples, and return them with the beats that they hold.

    The baseline is the line through the means of the first and the last four samples. Where those
    are missing, the recording's nearest samples on either side stand in for them.
    """
    frames, beats = _windows(recording.signal, beats, length)
    early, late = frames[:, : length // 2], frames[:, length // 2 :]
    has_both_sides = np.isfinite(early).any(axis=1) & np.isfinite(late).any(axis=1)
    frames = frames[has_both_sides]
    beats = beats[has_both_sides]
    filled, _ = _windows(bridged(recording.signal), beats, length)
    edge = min(_EDGE_SAMPLES, length // 2)
    first, last = filled[:, :edge].mean(axis=1), filled[:, -edge:].mean(axis=1)
    along = (np.arange(length) - (edge - 1) / 2) / (length - edge)
    return frames - _line(first, last, along), beats


def beats_at_nodes(
    recording: Recording, beats: Positions, length: int = NODES, window: float = WINDOW
) -> tuple[Reals, Positions]:
    """Resample each beat at the roots of H_M, and return the frames with the beats that they hold.

    A cubic spline gives the samples, and the outer two roots lie at the window's ends.

    The baseline takes, at each end, the spline's mean over the outer tenth of that side.
    """
    from scipy.interpolate import CubicSpline

    nodes = hermite_basis(length).nodes
    places = nodes / nodes[-1]  # the window runs from −1 to 1
    half = window * recording.rate / 2
    reach = math.ceil(half) + _MARGIN
    _check_size(len(beats), length)
    windows, beats = _windows(recording.signal, beats, 2 * reach + 1)
    whole = np.isfinite(windows).all(axis=1)
    windows = windows[whole]
    frames = np.empty((len(windows), length))
    for start in range(0, len(frames), _BLOCK):
        rows = slice(start, start + _BLOCK)
        spline = CubicSpline(np.arange(-reach, reach + 1) / half, windows[rows], axis=1)
        first, last = spline(-_EDGE_PLACES).mean(axis=1), spline(_EDGE_PLACES).mean(axis=1)
        frames[rows] = spline(places) - _line(first, last, (places + 1) / 2)
    return frames, beats[whole]


def _windows(signal: Reals, beats: Positions, length: int) -> tuple[Reals, Positions]:
    """Cut ``length`` samples about each beat that has room, and return them with those beats."""
    starts = beats - length // 2
    inside = (starts >= 0) & (starts + length <= len(signal))
    _check_size(int(inside.sum()), length)
    return signal[starts[inside, None] + np.arange(length)], beats[inside]


def _check_size(count: int, length: int) -> None:
    if count * length > MAX_SAMPLES:
        raise InputError(
            f"{count:,} beats of {length} are more than {MAX_SAMPLES:,} samples; split the record"
        )


def _line(first: Reals, last: Reals, along: Reals) -> Reals:
    """Each frame's straight line, which is ``first`` where ``along`` is 0, and ``last`` at 1."""
    return first[:, None] + np.outer(last - first, along)
