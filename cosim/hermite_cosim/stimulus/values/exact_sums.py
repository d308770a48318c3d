"""Finds samples that give a weighted sum an exact value."""

from bisect import insort
from collections.abc import Sequence
from typing import Any

import numpy as np

from hermite_model import FixedModel, Format, Rounding
from hermite_model.fixed.transform import transform_of
from hermite_model.fixedpoint.formats import Codes, Flags
from hermite_model.fixedpoint.integers import integers

_FEWEST_FINE_SAMPLES = 12
_MOST_FINE_SAMPLES = 24
_MOST_STEPS = 8
_CORRECTION_ROUNDS = 3
_CORRECTION_FRAMES = 8


_Step = tuple[int, int, int, int]
"""One step of Brun's algorithm, which reduces the largest number by the second largest.

It holds the largest number, its place, the place of the second largest, and their quotient.
"""


def integer_combination(weights: Sequence[int], amounts: Any, tolerance: int = 0) -> Codes:
    """Small integers x with Σ weights x = amount, or as near as their common divisor allows.

    For an array of amounts there is a row of them for each. This is Brun's algorithm: Euclid's on
    many numbers, taking each remainder from the amount. It stops within ``tolerance`` of the
    amount, which keeps the integers smaller.
    """
    wanted = np.array(amounts, object)
    steps = _reduction(weights, tolerance)
    rows = [_counts(steps, len(weights), int(amount), tolerance) for amount in wanted.flat]
    signs = np.array([-1 if weight < 0 else 1 for weight in weights], object)
    return np.array(rows, object).reshape(*wanted.shape, len(weights)) * signs


def fine_sample_count(weight_bits: int, fmt: Format) -> int:
    """How many samples an exact step moves. More keep each change small, but cost time."""
    return min(max(10 * weight_bits // fmt.width, _FEWEST_FINE_SAMPLES), _MOST_FINE_SAMPLES)


def _reduction(weights: Sequence[int], tolerance: int) -> list[_Step]:
    """The steps that reduce the weights' magnitudes to their common divisor, or to a tolerance."""
    numbers = sorted((abs(weight), place) for place, weight in enumerate(weights) if weight)
    steps = []
    while len(numbers) > 1 and numbers[-1][0] > tolerance:
        value, place = numbers.pop()
        second, second_place = numbers[-1]
        quotient, rest = divmod(value, second)
        steps.append((value, place, second_place, quotient))
        if rest:
            insort(numbers, (rest, place))
    return steps + [(value, place, place, 0) for value, place in numbers[-1:]]


def _counts(steps: list[_Step], size: int, amount: int, tolerance: int) -> list[int]:
    """Take each step's number from the amount, and then undo the steps to count the weights."""
    taken = []
    for value, _, _, _ in steps:
        if abs(amount) <= tolerance:
            break
        times = (2 * amount + value) // (2 * value)
        amount -= times * value
        taken.append(times)
    counts = [0] * size
    for index in reversed(range(len(taken))):
        _, place, second_place, quotient = steps[index]
        counts[second_place] -= quotient * counts[place]
        counts[place] += taken[index]
    return counts


def samples_for_sum(
    samples: Codes,
    weights: Codes,
    targets: Any,
    fmt: Format,
    rng: np.random.Generator,
    *,
    exact: bool = True,
    tolerance: int = 0,
) -> Codes:
    """Move ``samples`` so that Σ weights samples is the target, if ``fmt`` has the room.

    For an array of targets there is a frame for each, and ``samples`` may be one for each too.
    Unless ``exact``, it only comes near, which is much quicker. With a ``tolerance`` it may stop
    that far from the target.
    """
    wanted = np.array(targets, object).reshape(-1)
    largest_weight = int(np.abs(weights).max())
    largest_error = (len(weights) * largest_weight << fmt.width) + int(np.abs(wanted).max())
    bits = (4 * largest_error * largest_weight + largest_error).bit_length()
    bits = max(bits, (4 * len(weights) * largest_weight**2).bit_length(), fmt.width + 1)
    weights, wanted = integers(weights, bits), integers(wanted, bits)
    start = np.broadcast_to(integers(samples, bits), (len(wanted), len(weights)))
    near = _moved_near(start, weights, wanted, fmt)
    frames = near.astype(object)
    if exact:
        has_room = np.abs(near).min(axis=0) < fmt.max_code * 7 // 8
        count = fine_sample_count(largest_weight.bit_length(), fmt)
        if tolerance:  # the frame may be faint
            count = _MOST_FINE_SAMPLES
        places = rng.permutation(np.flatnonzero((weights != 0) & has_room))[:count]
        errors = wanted - near @ weights
        changes = integer_combination(weights[places].tolist(), errors, tolerance)
        fine = frames[:, places] + changes
        fits = ((fmt.min_code <= fine) & (fine <= fmt.max_code)).all(axis=1, keepdims=True)
        frames[:, places] = np.where(fits, fine, frames[:, places])
    return frames.reshape(*np.shape(targets), -1)


def samples_for_datapath_sum(
    model: FixedModel,
    samples: Codes,
    rng: np.random.Generator,
    *,
    order: int,
    total: int,
    free: Flags,
    tolerance: int = 0,
) -> Codes:
    """Move the ``free`` samples of one frame, so that the model makes ``total`` an order's sum.

    Where a datapath rounds its products, a few rounds of tries bring the sum on or near it.
    """
    fmt = model.config.sample
    transform = transform_of(model.config, model.datapath)
    row = transform.table[order]
    weights = row * free
    fixed = np.flatnonzero(~free & (samples != 0))
    target = total - sum(int(row[place]) * int(samples[place]) for place in fixed)
    frame = samples_for_sum(samples, weights, target, fmt, rng, tolerance=tolerance)
    if transform.is_exact:
        return frame
    error = order_sums(model, frame[None], order)[0] - total
    for _ in range(_CORRECTION_ROUNDS):
        if abs(error) <= tolerance:
            break
        # Only a few samples move, so most products keep their rounding errors.
        shares = np.linspace(0.5, 1.5, _CORRECTION_FRAMES)
        targets = [target - int(share * error) for share in shares]
        candidates = samples_for_sum(frame, weights, targets, fmt, rng, tolerance=tolerance)
        errors = order_sums(model, candidates, order) - total
        best = np.abs(errors).argmin()
        if abs(errors[best]) < abs(error):
            frame, target, error = candidates[best], targets[best], errors[best]
    return frame


def order_sums(model: FixedModel, samples: Codes, order: int) -> Codes:
    """An order's sums as the datapath makes them, in LSBs of an exact product."""
    config = model.config
    transform = transform_of(config, model.datapath)
    if transform.is_exact:
        bits = transform.sum.width
        return (integers(samples, bits) @ integers(transform.table[order], bits)).astype(object)
    running_sums = transform.stages(samples, np.array([[order]]))["accumulator"].output
    fraction = config.sample.fraction + config.basis.fraction
    return running_sums[-1, :, 0].rounded(fraction, Rounding.FLOOR).codes.astype(object)


def _moved_near(frames: Codes, weights: Codes, wanted: Codes, fmt: Format) -> Codes:
    """Move all the samples of each frame, so that its sum comes near the wanted one.

    A step along the weights moves the other orders least. If samples clip, the others take further
    steps, so that those with the least weights keep room to move.
    """
    directions = np.broadcast_to(weights, frames.shape)
    for _ in range(_MOST_STEPS):
        errors = wanted - frames @ weights
        gains = np.maximum(directions @ weights, 1)
        moved = frames + _nearest_quotient(errors[:, None] * directions, gains[:, None])
        frames = np.minimum(np.maximum(moved, fmt.min_code), fmt.max_code)
        is_free = frames == moved
        if is_free.all():
            break
        directions = directions * is_free
    return frames


def _nearest_quotient(numerators: Codes, divisors: Codes) -> Codes:
    return (2 * numerators + divisors) // (2 * divisors)
