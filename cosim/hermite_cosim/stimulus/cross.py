"""A cross, which is every combination of a few conditions, and a control port's crosses."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from hermite_model import Config

from .batch import Access, Batch, Counts
from .source import FrameSource


class Cross:
    """``make`` turns rows of ``cells`` into a batch. The likeliest cells to find a bug go first.

    ``frames`` is the count of whole frames in each cell, and ``weight`` its share of a run.
    """

    def __init__(
        self,
        name: str,
        cells: np.ndarray,
        make: Callable[[np.ndarray], Batch],
        frames: int | Counts = 1,
        weight: float = 1,
    ) -> None:
        self.name, self.size, self.weight = name, len(cells), weight
        self._cells, self._make = cells, make
        self._ends = np.concatenate([[0], np.cumsum(np.broadcast_to(frames, len(cells)))])
        self._sent = 0

    @property
    def frames(self) -> int:
        """The whole frames in all of its cells."""
        return int(self._ends[-1])

    @property
    def tried(self) -> int:
        """The cells that were sent in full."""
        return int(np.searchsorted(self._ends, self._sent, "right")) - 1

    def take(self, frames: float, most: int) -> Batch:
        """The next cells that hold about that many frames, cut short after ``most`` frames."""
        start = self.tried
        stop = int(np.searchsorted(self._ends, self._sent + max(frames, 1)))
        batch = self._make(self._cells[start:stop])
        count = int(self._ends[min(stop, self.size)] - self._sent)
        self._sent += min(count, most)
        return batch if count <= most else batch.first(most)


def combinations(*axes: np.ndarray | tuple[int, ...] | range) -> Counts:
    """Every combination of one value from each axis, in rows. The first axis changes slowest."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def near_first(values: range, landmarks: list[int], rng: np.random.Generator) -> Counts:
    """All the values, taking in turn the next nearest to a landmark and one at random."""
    array = np.array(values, np.int64)
    distances = np.abs(array[:, None] - landmarks).min(axis=1) + rng.random(len(array))
    both = np.column_stack([array[distances.argsort()], rng.permutation(array)]).ravel()
    return both[np.sort(np.unique(both, return_index=True)[1])]


@dataclass(frozen=True)
class ControlTraffic:
    """The accesses for one design. The defaults are those of a design with no control port."""

    opening: list[Access] = field(default_factory=list)
    """Before a run's first frame."""
    each_batch: list[Access] = field(default_factory=list)
    among_given: list[Access] = field(default_factory=list)
    """Once among a caller's own frames, whose results they must not change."""
    crosses: Callable[[FrameSource], Iterable[Cross]] = lambda source: ()
    at_random: Callable[[Config, Batch, np.random.Generator], Batch] = lambda _, batch, rng: batch
