"""Finds the cycles of a frame's passage in which something rare happens inside a design.

The design goes through the same passage twice, with other samples, while the simulator notes each
byte of its state that changes. An *event* is a byte that changes in the same cycle both times,
which rules out what only follows the samples or the time of day. It is *rare* if that byte seldom
changes: the state of a controller, the count of a group of orders, or a register of results.
"""

from dataclasses import dataclass

import numpy as np

from hermite_model.fixedpoint.formats import Flags

from .batch import Counts

_CYCLES_FOR_EACH_CHANGE = 12
"""A byte of control is rare if it changes at most once in this many cycles, over the passage."""
_CYCLES_FOR_EACH_CHANGE_OF_DATA = 32
"""Data that changes more often than this does so in the same cycle of both passages by chance."""
_FEW_CHANGES = 6
"""A byte of control that changes no more often than this marks a turning point."""
_COMMON_SHARE = 0.25
"""Bytes of one kind that between them change in more of the cycles than this are a memory that is
being swept, and so are not rare, though each of them is.
"""


@dataclass(frozen=True, eq=False)
class Events:
    """The cycles in which something rare happens, counted from the start of a passage."""

    rare: Counts
    """All of them, the rarest first."""
    turning_points: Counts
    """Those in which the control takes one of its few big steps."""


@dataclass(frozen=True)
class RareCycles:
    """The count of rare cycles in a frame's passage, and of those that the sweeps have met."""

    found: int
    tried: int


def find_events(changes: Counts, starts: list[int], cycles: int) -> Events:
    """Compare two passages of that many cycles, which begin at ``starts``.

    ``changes`` has rows of a cycle, a byte of the state and its new value, in the order of time.
    """
    first, second = (_within(changes, start, cycles) for start in starts)
    _, in_first, in_second = np.intersect1d(
        _keys(first, cycles), _keys(second, cycles), assume_unique=True, return_indices=True
    )
    when, places, values = first[in_first].T
    size = int(places.max(initial=0)) + 1
    counts = np.bincount(first[:, 1], minlength=size)[places]

    # A byte of control takes the same steps in both passages, and a byte of data does not.
    same_steps = np.bincount(places[values == second[in_second, 2]], minlength=size)[places]
    is_data = same_steps < counts
    spacing = np.where(is_data, _CYCLES_FOR_EACH_CHANGE_OF_DATA, _CYCLES_FOR_EACH_CHANGE)
    is_rare = counts <= np.maximum(cycles // spacing, _FEW_CHANGES)
    is_rare &= ~_is_common(when, is_data, counts, cycles)
    rarest_first = np.lexsort((when, counts, is_data))
    return Events(
        rare=without_repeats(when[rarest_first][is_rare[rarest_first]]),
        turning_points=np.unique(when[is_rare & ~is_data & (counts <= _FEW_CHANGES)]),
    )


def without_repeats(values: Counts) -> Counts:
    """Keep only the first of equal values."""
    _, first_places = np.unique(values, return_index=True)
    return values[np.sort(first_places)]


def _within(changes: Counts, start: int, cycles: int) -> Counts:
    """The changes of one passage, with their cycles counted from its start."""
    first, stop = np.searchsorted(changes[:, 0], [start, start + cycles])
    return changes[first:stop] - np.array([start, 0, 0], np.int64)


def _keys(changes: Counts, cycles: int) -> Counts:
    """One number for each pair of a byte and a cycle."""
    return changes[:, 1] * cycles + changes[:, 0]


def _is_common(when: Counts, is_data: Flags, counts: Counts, cycles: int) -> Flags:
    """Flag the events of each kind that fills much of the passage.

    Bytes are of one kind if all are control or all are data, and they change about as often.
    """
    kinds = 2 * np.log2(counts).astype(int) + is_data
    is_common = np.zeros(len(when), bool)
    for kind in np.unique(kinds):
        of_kind = kinds == kind
        is_common[of_kind] = len(np.unique(when[of_kind])) > _COMMON_SHARE * cycles
    return is_common
