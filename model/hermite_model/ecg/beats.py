"""Turning a recording and its beats into frames, with a configuration that suits them."""

from dataclasses import dataclass

import numpy as np

from ..basis import hermite_basis
from ..basis.uniform import Grid
from ..config import Config
from ..errors import InputError
from ..fixedpoint.formats import Format, Reals
from ..limits import MAX_UNIFORM_LENGTH
from .framing import NODES, WINDOW, beats_at_nodes, beats_on_clock, window_length
from .recording import Positions, Recording
from .tuning import matching_config, suggested_scale

# In seconds.
_SHORTEST_WINDOW = 0.02
_LONGEST_WINDOW = 2.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Beats:
    """One frame for each beat of an ECG, with a configuration that suits them."""

    frames: Reals
    positions: Positions
    """The index in the recording of each frame's middle sample."""
    config: Config
    suggested_scale: float
    """The scale at which the beats are sparsest, in the recording's samples for each unit of t."""
    suggested_window: float | None
    """The seconds that a frame at the nodes spans at that scale; None on the uniform grid."""


def frame_beats(
    recording: Recording,
    positions: Positions,
    window: float | None = None,
    *,
    grid: Grid | str = Grid.NODES,
    length: int | None = None,
    scale: float | None = None,
    sample: Format | None = None,
) -> Beats:
    """Cut a frame about each beat at ``positions``, and remove its baseline.

    ``window`` is a frame's span in seconds. The keywords are the configuration's keys.
    """
    if grid == Grid.UNIFORM and length is not None and window is not None:
        raise InputError("on the uniform grid the window sets the length; give only one of them")
    window = WINDOW if window is None else window
    if not _SHORTEST_WINDOW <= window <= _LONGEST_WINDOW:
        low, high = 1000 * _SHORTEST_WINDOW, 1000 * _LONGEST_WINDOW
        raise InputError(f"the window runs from {low:g} to {high:g} ms, not {1000 * window:g}")
    span = window_length(recording.rate, window)
    if grid == Grid.UNIFORM:
        if length is None and span > MAX_UNIFORM_LENGTH:
            raise InputError(
                f"the window holds {span} samples, and the uniform grid {MAX_UNIFORM_LENGTH}; "
                "give a shorter `window`, or `grid='nodes'`"
            )
        length = length or span
        frames, positions = beats_on_clock(recording, positions, length)
        suggested = suggested_scale(frames)
        suggested_window = None
        config = Config(length=length, grid=grid, scale=suggested if scale is None else scale)
    else:
        config = Config(length=length or NODES, grid=grid, scale=scale)
        frames, positions = beats_at_nodes(recording, positions, config.length, window)
        uniform_frames, _ = beats_on_clock(recording, positions, span)
        suggested = suggested_scale(uniform_frames)
        node_span = 2 * float(hermite_basis(config.length).nodes[-1])  # in units of t
        suggested_window = node_span * suggested / recording.rate
    if not len(frames):
        gaps = grid == Grid.NODES and np.isnan(recording.signal).any()
        advice = "`grid='uniform'` allows gaps in it" if gaps else "check the lead and the rate"
        raise InputError(f"found no beat with a whole window about it; {advice}")
    return Beats(
        frames=frames,
        positions=positions,
        config=matching_config(frames, config, sample),
        suggested_scale=suggested,
        suggested_window=suggested_window,
    )
