"""Measures how many wrong frames are `ok`, and how many right ones, in both models.

python benchmarks/statuses.py beats.npy …

Each file holds whole heartbeats of 73 samples, in mV, as `hermite beats --grid uniform` cuts them.
"""

import sys

import numpy as np

from hermite_model import Config, FixedModel, GoldenModel
from hermite_model.golden.solver import SOLVED
from hermite_model.signals import EXAMPLE_5, with_gaps

WRONG, RIGHT, EXACT = 20, 5, 0.02
"""PRDs. A fixed-point frame is exact if it has only the formats' error."""


def example_5(noise, rng):
    """The true frames, and noisy ones with 44 to 135 samples, scattered and in bursts."""
    true = np.tile(EXAMPLE_5.samples(), (50, 1))
    frames = [
        with_gaps(true + rng.normal(0, noise, true.shape), available, rng, burst)
        for available in (44, 56, 80, 108, 120, 135)
        for burst in (1, 8, 20)
    ]
    return np.tile(true, (len(frames), 1)), np.vstack(frames)


def heartbeats(beats, rng):
    """The beats without 7, 18 or 36 samples at random, or 14 in a row: anywhere, or at the peak."""
    at_peak = np.abs(np.arange(73) - 36.5 - rng.integers(-10, 11, (len(beats), 1))) < 7
    frames = [with_gaps(beats, available, rng) for available in (66, 55, 37)]
    frames += [with_gaps(beats, 59, rng, 14), np.where(at_peak, np.nan, beats)]
    return np.tile(beats, (len(frames), 1)), np.vstack(frames)


def print_rows(name, config, true, frames):
    for method in ("single", "iterated"):
        for model in (GoldenModel, FixedModel):
            result = model(config.replace(method=method)).reconstruct(frames)
            errors = 100 * np.linalg.norm(result.signal - true, axis=1)
            errors /= np.linalg.norm(true, axis=1)
            ok, solved = result.status == "ok", np.isin(result.status, SOLVED)
            kinds = {
                "wrong": solved & (errors > WRONG),
                "right": errors < RIGHT,
                "exact": errors < EXACT,
            }
            counts = (f"{ok[rows].sum()} of {rows.sum()} {kind}" for kind, rows in kinds.items())
            print(f"{name}, {method}, {model.__name__}: ok are {', '.join(counts)}", end="; ")
            print(f"{np.sum(~solved)} of {len(frames)} were not solved")


def main(paths):
    rng = np.random.default_rng(0)
    for noise in (0, 0.02):
        print_rows(f"Example 5, noise {noise}", Config(noise_rms=noise), *example_5(noise, rng))
    beats = heartbeats(np.vstack([np.load(path) for path in paths]), rng)
    for noise in (0, 0.008):
        config = Config(length=73, grid="uniform", scale=4.8, sample="Q4.12", noise_rms=noise)
        print_rows(f"Beats, noise {noise}", config, *beats)


if __name__ == "__main__":
    main(sys.argv[1:])
