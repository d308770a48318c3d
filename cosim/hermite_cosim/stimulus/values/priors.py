"""Frames for a core with a prior, and other priors to load into it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hermite_model import Config, FixedModel, Prior
from hermite_model.fixedpoint.formats import Flags, Reals
from hermite_model.frames import Frames
from hermite_model.golden.solver import Status
from hermite_model.golden.transform import basis_of
from hermite_model.methods import solver_of
from hermite_model.methods.prior import MISFIT

from ..batch import Batch
from .frames import Frame, lowest_rows, masks_with_runs, of_any_level, real_batch

_CANDIDATES = 120
_FRAMES_FOR_EACH_CORNER = 2


def like_prior(
    config: Config, count: int, rng: np.random.Generator, prior: Prior | None = None
) -> Batch:
    """Frames drawn from a prior, by default the configuration's. Many spread wider than it says."""
    prior = prior or config.prior
    assert prior
    spreads = 2 ** np.maximum(rng.uniform(-3, 5, (count, 1)), 0)
    signals = drawn_from(config, prior, spreads, rng)
    missing = _random_gaps(config.length, count, rng)
    reals = signals.clip(config.sample.lowest, config.sample.highest) * ~missing
    return real_batch(config, "a frame like the prior's", Frames(reals, missing))


def drawn_from(config: Config, prior: Prior, spreads: Reals, rng: np.random.Generator) -> Reals:
    """Draw whole signals from a prior, with their noise.

    ``spreads`` is a column with a row for each signal: the factor by which it spreads wider.
    """
    values, vectors = np.linalg.eigh(prior.matrix)
    noise_rms = np.sqrt(prior.noise_variance) * spreads
    deviations = rng.normal(size=(len(spreads), len(values))) / np.sqrt(values.clip(1e-30))
    amplitudes = prior.mean + noise_rms * (deviations @ vectors.T)
    signals = amplitudes @ basis_of(config).inverse.T
    return np.asarray(signals + noise_rms * rng.normal(size=signals.shape))


def prior_corners(config: Config, rng: np.random.Generator) -> Iterator[Frame]:
    """Frames of each status, and those with the least misfit and the most that is not saturated."""
    missing = _random_gaps(config.length, _CANDIDATES, rng)
    unlike_prior = of_any_level(config, _CANDIDATES, rng, missing=missing)
    batch = Batch.joined([like_prior(config, _CANDIDATES, rng), unlike_prior])
    frames = Frames(np.where(batch.missing, 0, batch.samples), batch.missing, config.sample)
    model = FixedModel(config)
    result = model.solve_unjudged(model.run(frames), frames.missing)
    assert result.misfit is not None
    is_ok = result.status == Status.OK
    for label, where, key in (
        ("only just ill-conditioned", result.status == Status.ILL_CONDITIONED, -result.available),
        ("only just solved", is_ok, result.available),
        ("overflow in the solver", result.status == Status.OVERFLOW, result.available),
        ("the least misfit", is_ok, result.misfit),
        ("the largest misfit", result.misfit < MISFIT.max_code, -result.misfit),
    ):
        for row in lowest_rows(where, key, _FRAMES_FOR_EACH_CORNER):
            yield Frame(label, batch.samples[row], batch.missing[row])


def another_prior(config: Config, rng: np.random.Generator) -> Prior:
    """A random prior, whose eigenvalues reach from about the pivot limit to any size that fits."""
    assert config.prior
    orders = config.order_count
    solver = solver_of(config)
    gain = 2.0**solver.gain_exponent
    unit = 2.0**solver.unit_exponent
    bits = solver.pivot_bits

    highest_octave = rng.uniform(-2, bits)
    lowest_octave = rng.choice([-bits - 2, -bits + 3, -3])
    values = 2 ** rng.uniform(lowest_octave, highest_octave, orders) / gain
    vectors, _ = np.linalg.qr(rng.normal(size=(orders, orders)))
    matrix = (vectors * values) @ vectors.T
    lower_triangle = tuple(tuple(row[: i + 1]) for i, row in enumerate(matrix.tolist()))

    # This keeps Λμ and μᵀΛμ in range, and a frame within the range of the samples.
    headroom = min(2 ** ((bits - highest_octave) / 2), 8)
    size = min(config.sample.highest / 2, unit * headroom)
    mean = rng.uniform(-1, 1, orders) * size / np.sqrt(orders)
    noise_rms = size * 2 ** -rng.uniform(1, 5) * np.sqrt(min(values.min(), 1))
    return replace(
        config.prior,
        noise_variance=max(noise_rms, config.sample.lsb) ** 2,
        mean=tuple(mean.tolist()),
        precision=lower_triangle,
    )


def _random_gaps(length: int, count: int, rng: np.random.Generator) -> Flags:
    """Draw gaps of any count, mostly few: in one run in half of the frames, or else scattered."""
    gaps = np.rint(length * rng.random(count) ** 3)
    return masks_with_runs(length, gaps, run_share=0.5, rng=rng)
