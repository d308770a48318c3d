"""Finds samples that give a weighted sum an exact value."""

from collections.abc import Sequence

import numpy as np

from hermite_model import Format
from hermite_model.fixedpoint.formats import Codes

# More samples in the last, exact step keep each one's change small, but cost time.
_FINE_SAMPLES = 24


def integer_combination(weights: Sequence[int], amount: int) -> Codes:
    """Small integers x with Σ weights x = ``amount``, or as near as their common divisor allows.

    This is Brun's algorithm: Euclid's on many numbers, taking each remainder from the amount.
    """
    units = np.eye(len(weights), dtype=np.int64).astype(object)
    rows = [(abs(w), unit if w > 0 else -unit) for w, unit in zip(weights, units, strict=True) if w]
    total = np.zeros(len(weights), dtype=object)
    while rows and amount:
        rows.sort(key=lambda row: row[0])
        value, vector = rows.pop()
        times = (2 * amount + value) // (2 * value)
        amount, total = amount - times * value, total + times * vector
        if rows and value % rows[-1][0]:
            times, rest = divmod(value, rows[-1][0])
            rows.append((rest, vector - times * rows[-1][1]))
    return total


def samples_for_sum(
    samples: Codes, weights: Codes, target: int, fmt: Format, rng: np.random.Generator
) -> Codes:
    """``samples``, moved so that Σ weights samples is ``target`` if ``fmt`` has the room."""
    samples, weights = samples.astype(object), weights.astype(object)
    if not weights.any():
        return samples
    # Along the weights first, which moves the other orders least; by their signs as samples clip.
    for direction in (weights, weights, *[np.sign(weights)] * 4):
        reach, error = int(weights @ direction), target - int(weights @ samples)
        step = (2 * error * direction + reach) // (2 * reach)
        samples = np.clip(samples + step, fmt.min_code, fmt.max_code)
    usable = np.flatnonzero((weights != 0) & (np.abs(samples) < fmt.max_code * 7 // 8))
    chosen = rng.permutation(usable)[:_FINE_SAMPLES]
    exact = samples.copy()
    exact[chosen] += integer_combination(weights[chosen].tolist(), target - int(weights @ samples))
    return exact if np.all(np.abs(exact[chosen]) <= fmt.max_code) else samples
