"""Finds samples that give a weighted sum an exact value."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from hermite_model import Format
from hermite_model.fixedpoint.formats import Codes

FINE_SAMPLES = 24
"""How many samples the last, exact step moves. More keep each change small, but cost time."""

_STEPS_BY_SIGNS = 4


class _Combination(NamedTuple):
    """A positive value, and how many of each weight add up to it."""

    value: int
    counts: Codes


def integer_combination(weights: Sequence[int], amounts: Any) -> Codes:
    """Small integers x with Σ weights x = amount, or as near as their common divisor allows.

    For an array of amounts there is a row of them for each. This is Brun's algorithm: Euclid's on
    many numbers, taking each remainder from the amount.
    """
    units = np.eye(len(weights), dtype=np.int64).astype(object)
    combinations = [
        _Combination(abs(weight), unit if weight > 0 else -unit)
        for weight, unit in zip(weights, units, strict=True)
        if weight
    ]
    left = np.array(amounts, object)[..., None]
    total = np.zeros((*left.shape[:-1], len(weights)), dtype=object)
    while combinations and left.any():
        combinations.sort(key=attrgetter("value"))
        largest = combinations.pop()
        times = _nearest_quotient(left, largest.value)
        if times.any():
            left = left - times * largest.value
            total = total + times * largest.counts
        if combinations:
            second = combinations[-1]
            quotient, rest = divmod(largest.value, second.value)
            if rest:
                combinations.append(_Combination(rest, largest.counts - quotient * second.counts))
    return total


def samples_for_sum(
    samples: Codes,
    weights: Codes,
    targets: Any,
    fmt: Format,
    rng: np.random.Generator,
    *,
    exact: bool = True,
) -> Codes:
    """Move ``samples`` so that Σ weights samples is the target, if ``fmt`` has the room.

    For an array of targets there is a frame for each, and ``samples`` may be one for each too.
    Unless ``exact``, it only comes near, which is much quicker.
    """
    weights = weights.astype(object)
    wanted = np.array(targets, object).reshape(-1)
    start = np.broadcast_to(samples.astype(object), (len(wanted), len(weights)))
    near = _moved_near(start, weights, wanted, fmt)

    has_room = np.abs(near).min(axis=0) < fmt.max_code * 7 // 8
    movable = rng.permutation(np.flatnonzero((weights != 0) & has_room))
    fine_count = FINE_SAMPLES if exact else 0
    places = movable[:fine_count]
    fine = near.copy()
    fine[:, places] += integer_combination(weights[places].tolist(), wanted - near @ weights)
    fits = ((fmt.min_code <= fine) & (fine <= fmt.max_code)).all(axis=1, keepdims=True)
    return np.where(fits, fine, near).reshape(*np.shape(targets), -1)


def _moved_near(frames: Codes, weights: Codes, wanted: Codes, fmt: Format) -> Codes:
    """Move all the samples of each frame, so that its sum comes near the wanted one.

    A step along the weights moves the other orders least. If samples clip, further steps follow,
    the last ones along the weights' signs.
    """

    def step(frames: Codes, direction: Codes) -> Codes:
        gain = int(weights @ direction) or 1
        errors = wanted - frames @ weights
        return frames + _nearest_quotient(errors[:, None] * direction, gain)

    moved = step(frames, weights)
    frames = np.clip(moved, fmt.min_code, fmt.max_code)
    if (frames == moved).all():
        return frames
    frames = np.clip(step(frames, weights), fmt.min_code, fmt.max_code)
    signs = np.sign(weights)
    for _ in range(_STEPS_BY_SIGNS):
        frames = np.clip(step(frames, signs), fmt.min_code, fmt.max_code)
    return frames


def _nearest_quotient(numerators: Codes, divisor: int) -> Codes:
    return (2 * numerators + divisor) // (2 * divisor)
