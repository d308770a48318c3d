"""Aims each sweep of the timing at the cycles in which something rare happens inside a design."""

from collections.abc import Iterator

import numpy as np

from .batch import Batch, Counts, Observation
from .cross import Cross
from .rare_cycles import Events, find_events, without_repeats
from .source import FrameSource
from .timing import ALONE, Event, Scene, Sweep, TimeCrosses, plain_stall

MOST_RARE_CYCLES = 1024
"""Of a passage with more rare cycles than this, the rarest are taken."""

_MOST_TURNING_POINTS = 64
_MOST_MEETINGS = 128
_OFFSETS = np.array([0, 1, -1, -2, -3])
"""An event comes on the clock edge that makes a change, and on the next. It also comes a little
earlier, since it may pass through a few registers on its way into the design.
"""
_UNLIKE_CYCLES = 97
"""Each traced trial waits this much longer than the last, so that no timer runs alike in two."""


class RareCycleAim:
    """Traces each scene of the sweeps twice, and then makes the crosses of its rare cycles."""

    def __init__(self, source: FrameSource, times: TimeCrosses) -> None:
        self._source = source
        self._times = times
        self._scenes = list(dict.fromkeys([ALONE, *(sweep.scene for sweep in times.sweeps)]))
        self._events: dict[Scene, Events] = {}
        self._loading_cycles = 0
        """The cycles from a frame's first sample to its last."""

    @property
    def rare_cycles(self) -> int:
        """The count of rare cycles in the passage of a frame alone."""
        return len(self._events[ALONE].rare)

    def traced_batch(self) -> Batch:
        """The batch whose outcome shows the rare cycles."""
        wait = max(self._times.cycles(scene) for scene in self._scenes)
        trials = []
        for scene in self._scenes:
            for _ in range(2):
                wait += _UNLIKE_CYCLES
                trial = self._times.trials("a passage that is traced", 1, scene.frames)
                trial.idles[0, 0] = wait
                if scene.stalled:
                    stream, word = scene.stalled
                    trial.stalls[0, stream, word] = plain_stall(np.array(wait))
                trials.append(trial)
        batch = Batch.joined(trials)
        batch.traced = True
        batch.listener = lambda seen: self._find_events(batch, seen)
        return batch

    def crosses(self) -> Iterator[Cross]:
        """For each sweep, a cross of the phases that meet something rare.

        Behind a backlog, those are only the turning points.
        """
        for sweep in self._times.sweeps:
            phases = self._phases(sweep)
            phases = phases[(phases >= 0) & (phases < self._times.cycles(sweep.scene))]
            name = f"rare cycles of {sweep.name}"
            yield sweep.cross(name, without_repeats(phases), essential=True)

    def _find_events(self, batch: Batch, seen: Observation) -> None:
        self._loading_cycles = int(seen.accepted[0, -1] - seen.accepted[0, 0])
        last_rows = batch.last_rows.reshape(-1, 2)
        for scene, rows in zip(self._scenes, last_rows, strict=True):
            starts = seen.accepted[rows, -1] + 1
            if scene.stalled:
                stream, word = scene.stalled
                first_rows = rows + 1 - scene.frames
                # A second output may have fewer words, and then nothing stalls.
                left = seen.left[stream][first_rows, word % seen.left[stream].shape[1]]
                starts = left - batch.stalls[first_rows, stream, word]
            cycles = self._times.cycles(scene)
            self._events[scene] = find_events(seen.changes, starts.tolist(), cycles)

    def _phases(self, sweep: Sweep) -> Counts:
        """The phases at which a sweep's event falls on or beside a rare cycle, the rarest first."""
        events = self._events[sweep.scene]
        turning_points = events.turning_points[:_MOST_TURNING_POINTS]
        cycles = turning_points if sweep.scene.has_backlog else events.rare[:MOST_RARE_CYCLES]
        phases = cycles[:, None] + _OFFSETS
        if sweep.event is not Event.ARRIVAL:
            return phases.ravel()

        # A frame arrives with its first sample, and with its last. Then its own turning points
        # come, each of which may meet one of the frame ahead.
        own_points = self._events[ALONE].turning_points[:_MOST_TURNING_POINTS]
        meetings = np.subtract.outer(turning_points, own_points) - 1
        meetings = np.unique(meetings[meetings >= self._loading_cycles])[:_MOST_MEETINGS]
        both_ends = np.hstack([phases, phases - self._loading_cycles]).ravel()
        frame_gap = self._source.ports.frame_gap or 0
        return np.concatenate([both_ends, meetings - self._loading_cycles]) - frame_gap
