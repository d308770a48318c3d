"""The table of the model's values, and the frames that give each of them its bit patterns."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hermite_model import FixedModel

from ..batch import Batch, Counts
from .energies import Goal
from .frames import Frame, batch_of
from .patterns import Size, patterns
from .sum_steering import SumSteering
from .threshold_steering import ThresholdSteering


class SteeredValue(NamedTuple):
    """One of the model's values: what to give it, and how."""

    name: str
    targets: Sequence[Any]
    steer: Callable[[Any], Frame | Goal]
    """Gives the frame for one target, or the goal from which the search for an energy makes it."""


class BitPatterns:
    """Makes a frame for each target of each value. ``cells`` has a row of indexes for each.

    Without ``has_threshold`` the values are those of the transform alone. ``shows_t`` says whether
    T is among the design's outputs.
    """

    def __init__(
        self, model: FixedModel, rng: np.random.Generator, *, has_threshold: bool, shows_t: bool
    ) -> None:
        self._config = model.config
        self.values = _transform_values(SumSteering(model, rng))
        if has_threshold:
            self._steering = ThresholdSteering(model, rng, shows_t=shows_t)
            self.values += _threshold_values(model, self._steering, shows_t=shows_t)
        cells = [
            (index, target)
            for index, value in enumerate(self.values)
            for target in range(len(value.targets))
        ]
        self.cells: Counts = rng.permutation(np.array(cells, np.int64).reshape(-1, 2))

    def frames(self, cells: Counts) -> Batch:
        """Make the frame of each cell. One that misses its target comes near it."""
        labels = []
        frames: dict[int, Frame] = {}
        goals: dict[int, Goal] = {}
        for row, (value_index, target_index) in enumerate(cells.tolist()):
            value = self.values[value_index]
            target = value.targets[target_index]
            labels.append(f"{value.name} at {target}")
            steered = value.steer(target)
            if isinstance(steered, Goal):
                goals[row] = steered
            else:
                frames[row] = steered
        parts = [batch_of(self._config, frames.values())]
        if goals:
            parts.append(self._steering.search.frames(list(goals.values())))
        batch = Batch.joined(parts)[np.argsort([*frames, *goals])]
        batch.labels[:] = labels
        return batch


def _transform_values(steering: SumSteering) -> list[SteeredValue]:
    # The ties give a whole sum its patterns under the coefficient's LSB.
    of_sums = patterns(steering.largest_sum, signed=True, lowest_bit=max(steering.dropped_bits, 0))
    of_running_sums = patterns(steering.largest_sum, signed=True, lowest_bit=1)
    of_coefficients = patterns(steering.largest_coefficient, signed=True)
    runs_of_equal_bits = [pattern for pattern in of_running_sums if pattern.offset <= 0]
    return [
        SteeredValue("a sum", of_sums, steering.total),
        SteeredValue("a running sum", runs_of_equal_bits, steering.running_sum),
        SteeredValue("a coefficient", of_coefficients, steering.coefficient),
    ]


def _threshold_values(
    model: FixedModel, steering: ThresholdSteering, *, shows_t: bool
) -> list[SteeredValue]:
    config = model.config
    smallest, largest = steering.smallest_sigma, steering.largest_sigma
    gaps = SteeredValue("the count of gaps", range(config.length + 1), steering.gaps)
    if largest < smallest:  # T never leaves the floor
        return [gaps]
    of_magnitudes = patterns(steering.largest_threshold, signed=True, least_power=config.floor_code)
    of_energies = patterns(
        steering.largest_energy, signed=False, least_power=steering.smallest_energy
    )
    of_radicands = patterns(largest**2, signed=False, least_power=smallest**2)
    of_products = patterns(
        steering.largest_product, signed=False, least_power=steering.smallest_product
    )
    of_sigma = patterns(largest, signed=False, least_power=smallest)
    sizes = [Size(bits) for bits in range(smallest.bit_length(), largest.bit_length() + 1)]
    of_roots = [*sizes, *sizes, *(pattern for pattern in of_sigma if pattern.is_power)]
    runs_in_sigma = [pattern for pattern in of_sigma if not pattern.is_power]
    detected = partial(steering.magnitude, is_detected=True)
    undetected = partial(steering.magnitude, is_detected=False)
    values = [
        SteeredValue("a coefficient just above T", of_magnitudes, detected),
        SteeredValue("a coefficient just not above T", of_magnitudes, undetected),
        gaps,
        SteeredValue("the energy", of_energies, steering.energy),
        SteeredValue("the radicand", of_radicands, steering.radicand),
        SteeredValue("a radicand of k^2 - 1, with k", of_roots, partial(steering.root, side=-1)),
        SteeredValue("a radicand of k^2, with k", of_roots, partial(steering.root, side=0)),
        SteeredValue("a radicand of k^2 + 1, with k", of_roots, partial(steering.root, side=1)),
        SteeredValue("sigma", runs_in_sigma, partial(steering.root, side=1)),
        SteeredValue("sigma kappa", of_products, steering.product),
    ]
    # Only one coefficient of a frame is steered, and without T it is needed to show the result.
    if shows_t and not config.is_truncated:
        all_ones = [
            pattern for pattern in of_energies if pattern.offset < 0 and not pattern.is_power
        ]
        values.append(SteeredValue("the running energy", all_ones, steering.running_energy))
    return values
