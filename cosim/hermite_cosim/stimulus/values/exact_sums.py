"""Finds samples that give a weighted sum an exact value."""

from collections.abc import Sequence
from operator import itemgetter
from typing import Any

import numpy as np

from hermite_model import Format
from hermite_model.fixedpoint.formats import Codes

FINE_SAMPLES = 24
"""How many samples the last, exact step moves. More keep each change small, but cost time."""


def integer_combination(weights: Sequence[int], amounts: Any) -> Codes:
    """Small integers x with Σ weights x = amount, or as near as their common divisor allows.

    For an array of amounts there is a row of them for each. This is Brun's algorithm: Euclid's on
    many numbers, taking each remainder from the amount.
    """
    units, by_weight = np.eye(len(weights), dtype=np.int64).astype(object), itemgetter(0)
    rows = [(abs(w), unit if w > 0 else -unit) for w, unit in zip(weights, units, strict=True) if w]
    left = np.array(amounts, object)[..., None]
    total = np.zeros((*left.shape[:-1], len(weights)), dtype=object)
    while rows and left.any():
        rows.sort(key=by_weight)
        value, vector = rows.pop()
        times = (2 * left + value) // (2 * value)
        if times.any():
            left, total = left - times * value, total + times * vector
        if rows and value % rows[-1][0]:
            quotient, rest = divmod(value, rows[-1][0])
            rows.append((rest, vector - quotient * rows[-1][1]))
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
    """``samples``, moved so that Σ weights samples is the target if ``fmt`` has the room.

    For an array of targets there is a frame for each, and ``samples`` may be one for each too.
    Unless ``exact``, it only comes near, which is much quicker.
    """
    weights, wanted = weights.astype(object), np.array(targets, object).reshape(-1)
    frames = np.broadcast_to(samples.astype(object), (len(wanted), len(weights)))
    # Along the weights first, which moves the other orders least; by their signs as samples clip.
    for turn, direction in enumerate((weights, weights, *[np.sign(weights)] * 4)):
        reach = int(weights @ direction) or 1
        step = (2 * (wanted - frames @ weights)[:, None] * direction + reach) // (2 * reach)
        moved = frames + step
        frames = np.clip(moved, fmt.min_code, fmt.max_code)
        if not turn and (frames == moved).all():
            break
    roomy = np.abs(frames).min(axis=0) < fmt.max_code * 7 // 8
    chosen = rng.permutation(np.flatnonzero((weights != 0) & roomy))[: FINE_SAMPLES * exact]
    fine = frames.copy()
    fine[:, chosen] += integer_combination(weights[chosen].tolist(), wanted - frames @ weights)
    fits = ((fmt.min_code <= fine) & (fine <= fmt.max_code)).all(axis=1, keepdims=True)
    return np.where(fits, fine, frames).reshape(*np.shape(targets), -1)
