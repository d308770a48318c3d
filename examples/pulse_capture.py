"""Writes pulses.csv: a made-up capture of a pulse receiver's 12-bit converter.

It has 1,200 pulses, of which a quarter are clipped, with noise of 4 LSB on a baseline that drifts
by 25 LSB. The link drops 3% of the samples, whose cells are empty. `capture` also gives the truth.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

FULL_SCALE = 2048
NOISE_LSB = 4
DRIFT_LSB = 25
DROPPED_SHARE = 0.03
CLIPPED_SHARE = 0.25


class Capture(NamedTuple):
    """A converter's signed codes, with NaN where one was dropped, and what lies behind them."""

    codes: np.ndarray
    times: np.ndarray
    baseline: np.ndarray
    pulses: np.ndarray


def capture(count: int = 1200, seed: int = 0) -> Capture:
    """Make a capture with that many pulses. Each is a skewed bell of its own width."""
    rng = np.random.default_rng(seed)
    times = 100 + np.cumsum(rng.uniform(60, 300, count))
    ticks = np.arange(int(times[-1]) + 200)
    baseline = -300 + DRIFT_LSB * np.sin(ticks / 20_000)
    to_rail = FULL_SCALE + 300
    is_clipped = rng.random(count) < CLIPPED_SHARE
    heights = to_rail * np.where(
        is_clipped, rng.uniform(1.1, 1.8, count), rng.uniform(0.05, 0.95, count)
    )
    pulses = np.zeros(len(ticks))
    for time, height in zip(times, heights, strict=True):
        near = ticks[int(time) - 40 : int(time) + 40]
        t = (near - time) / rng.normal(2.6, 0.05)
        pulses[near] += height * np.exp(-t * t / 2) * (1 + 0.02 * t**3)
    codes = np.rint(baseline + pulses + rng.normal(0, NOISE_LSB, len(ticks)))
    codes = codes.clip(-FULL_SCALE, FULL_SCALE - 1)
    codes[rng.random(len(ticks)) < DROPPED_SHARE] = np.nan
    return Capture(codes, times, baseline, pulses)


if __name__ == "__main__":
    cells = ("" if np.isnan(code) else int(code) + FULL_SCALE for code in capture().codes)
    rows = (f"{tick},{cell}\n" for tick, cell in enumerate(cells))
    Path("pulses.csv").write_text("sample,adc\n" + "".join(rows))
