"""A cross, which is every combination of a few conditions, and a control port's crosses."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from hermite_model import Config

from .batch import Access, Batch, Counts
from .rare_cycles import without_repeats
from .source import FrameSource


class Cross:
    """A list of cells to cover, each one combination of conditions, and how far it has been sent.

    ``cells`` has a row for each, with those first that are the likeliest to find a bug. ``make``
    turns some of those rows into a batch, with ``frames_per_cell`` whole frames for each.
    ``weight`` is the cross's share of a run, but a default run sends all of one that is
    ``essential``.
    """

    def __init__(
        self,
        name: str,
        cells: np.ndarray,
        make: Callable[[np.ndarray], Batch],
        *,
        frames_per_cell: int | Counts = 1,
        weight: float = 1,
        essential: bool = False,
    ) -> None:
        self.name = name
        self.size = len(cells)
        self.weight = weight
        self.essential = essential
        self._cells = cells
        self._make = make
        frames = np.broadcast_to(frames_per_cell, len(cells))
        self._frames_before = np.concatenate([[0], np.cumsum(frames)])
        """For each cell, the frames in those before it. One more entry has the total."""
        self._frames_sent = 0

    @property
    def frames(self) -> int:
        """The count of whole frames in all of its cells."""
        return int(self._frames_before[-1])

    @property
    def frames_left(self) -> int:
        """The count of whole frames that it has yet to send."""
        return self.frames - self._frames_sent

    @property
    def tried(self) -> int:
        """The count of cells that were sent in full."""
        return int(np.searchsorted(self._frames_before, self._frames_sent, "right")) - 1

    def take(self, frames: float, most: float) -> Batch:
        """Make the next cells that hold about that many frames, cut short after ``most`` frames."""
        start = self.tried
        stop = int(np.searchsorted(self._frames_before, self._frames_sent + max(frames, 1)))
        batch = self._make(self._cells[start:stop])
        count = int(self._frames_before[min(stop, self.size)] - self._frames_sent)
        if count > most:
            count = int(most)
            batch = batch.first(count)
        self._frames_sent += count
        return batch


def combinations(*axes: np.ndarray | tuple[int, ...] | range) -> Counts:
    """Every combination of one value from each axis, in rows. The first axis changes slowest."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def near_first(values: range, landmarks: list[int], rng: np.random.Generator) -> Counts:
    """Order the values, taking in turn the next nearest to a landmark and one at random."""
    array = np.array(values, np.int64)
    # The random fraction breaks ties.
    distances = np.abs(array[:, None] - landmarks).min(axis=1) + rng.random(len(array))
    each_twice = np.column_stack([array[distances.argsort()], rng.permutation(array)]).ravel()
    return without_repeats(each_twice)


@dataclass(frozen=True, kw_only=True)
class ControlTraffic:
    """The accesses for one design. The defaults are those of a design with no control port."""

    opening: list[Access] = field(default_factory=list)
    """The accesses before a run's first frame."""
    each_batch: list[Access] = field(default_factory=list)
    """The accesses before the first frame of every batch."""
    among_given: list[Access] = field(default_factory=list)
    """Accesses that are sent once among a caller's own frames, and must not change any result."""
    crosses: Callable[[FrameSource], Iterable[Cross]] = lambda source: ()
    """Makes the crosses that aim at the registers."""
    at_random: Callable[[Config, Batch, np.random.Generator], Batch] = lambda _, batch, rng: batch
    """Adds random accesses to a batch."""
