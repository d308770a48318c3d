"""Made-up pulses with a known spread, and the priors that are learnt from them."""

import numpy as np

from hermite_model import train


def pulses(count, length, seed=0, width=1.0):
    """Two humps whose sizes, widths and places vary, under a little noise."""
    rng, t = np.random.default_rng(seed), np.linspace(-4, 4, length)
    size, other, spread, place = rng.normal([2, -0.6, width, 0], 0.12, (count, 4)).T[:, :, None]
    humps = size * np.exp(-(((t - place) / spread) ** 2)) + other * np.exp(-((t - 1.5) ** 2))
    return humps + rng.normal(0, 0.01, humps.shape)


def trained(length=12, orders=5, seed=0, width=1.0, **keys):
    return train(pulses(40, length, seed, width), highest_order=orders - 1, **keys).config


def with_losses(frames, seed=0):
    """Each frame loses one run of samples: none in the first frame, and all in the last."""
    (count, length), rng = frames.shape, np.random.default_rng(seed)
    sizes = np.rint(np.linspace(0, length, count)).astype(int)[:, None]
    places = np.arange(length) - rng.integers(length - sizes + 1)
    return np.where((places >= 0) & (places < sizes), np.nan, frames)
