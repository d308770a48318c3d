"""Measures a design's latency and its cycles a frame, on the frames that nothing held up."""

import math

import numpy as np

from hermite_model.fixedpoint.formats import Flags

from ..design.ports import PortMap
from ..stimulus.clocks import first_half_periods
from .outcome import Outcome

# Load and transform can settle into alternating intervals, so this is an even number.
_TIMED_INTERVALS = 2


class TimingMonitor:
    """A design's timing in cycles. Each figure is None until some batch has shown it."""

    def __init__(self, length: int, ports: PortMap) -> None:
        self._length = length
        # A design that is read by address is read one word ahead, and that cycle is not its own.
        self._overhead = 1 if ports.addressing else 0
        self._first_rates = first_half_periods(ports)
        self.latency: int | None = None
        """The time from the last sample of the run's first frame to its first word."""
        self.interval: int | None = None
        """The time from one frame to the next, back to back."""
        self.worst_latency: int | None = None
        """The longest latency of any frame that found the design idle."""

    def time_first_burst(self, outcome: Outcome) -> None:
        """Measure the latency and the interval, if nothing in the burst held the design up."""
        batch = outcome.batch
        output = outcome.outputs["output"]
        rows = slice(batch.last_rows[0] + 1)
        # When a sparse frame's first word leaves depends on its orders.
        place = -1 if outcome.reference.is_sparse else 0
        starts = output.cycles[rows, place][output.came[rows, place]]
        if batch.idles[rows].any() or output.waits[rows].any() or not len(starts):
            return
        if outcome.entered[0] >= 0:
            self.latency = int(outcome.latencies[0]) - self._overhead
        intervals = np.diff(starts)[-_TIMED_INTERVALS:].tolist()
        if intervals and not (batch.stream and batch.stream.is_paced):
            self.interval = math.ceil(sum(intervals) / len(intervals)) - self._overhead

    def add(self, outcome: Outcome) -> None:
        """Take in a batch's latencies, unless it writes a register, which may hold a frame up."""
        if any(access.value is not None for _, access in outcome.reference.accesses):
            return
        rows = self._unhindered(outcome)
        if rows.any():
            worst = int(outcome.latencies[rows].max()) - self._overhead
            self.worst_latency = max(worst, self.worst_latency or 0)

    def _unhindered(self, outcome: Outcome) -> Flags:
        """Flag each full frame that starts a burst, and that no stall or late start holds up.

        Any other clocks must have their first rates.
        """
        batch = outcome.batch
        starts_burst = np.diff(batch.bursts, prepend=-1) > 0
        is_full = outcome.whole & (outcome.entered >= 0) & (batch.sizes == self._length)
        is_held_up = outcome.outputs["output"].waits[:, 0] != 0
        is_held_up |= batch.stalls[:, 0, 0] != 0
        if batch.stream:
            is_held_up |= any(batch.stream.first_stalls)
        if len(outcome.outputs) > 1:
            is_held_up |= batch.stalls[:, 1].any(axis=1)
        if batch.loading:
            is_held_up |= batch.loading.late
        if batch.half_periods is not None:
            is_held_up |= (batch.half_periods != self._first_rates).any(axis=1)
        return starts_burst & is_full & ~is_held_up
