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
from .frames import Frame, masks, of_any_level, real_batch

_CANDIDATES = 120
_EACH = 2


def like_prior(
    config: Config, count: int, rng: np.random.Generator, prior: Prior | None = None
) -> Batch:
    """Frames drawn from a prior, by default the configuration's, and some far odder than that."""
    prior = prior or config.prior
    assert prior
    signals = drawn_from(config, prior, 2 ** np.maximum(rng.uniform(-3, 5, (count, 1)), 0), rng)
    missing = _losses(config.length, count, rng)
    reals = signals.clip(config.sample.lowest, config.sample.highest) * ~missing
    return real_batch(config, "a frame like the prior's", Frames(reals, missing))


def drawn_from(config: Config, prior: Prior, oddness: Reals, rng: np.random.Generator) -> Reals:
    """Whole signals that spread as a prior's do, times the ``oddness`` in each row of a column."""
    values, vectors = np.linalg.eigh(prior.matrix)
    spread = np.sqrt(prior.noise_variance) * oddness
    deviations = rng.normal(size=(len(spread), len(values))) / np.sqrt(values.clip(1e-30))
    signals = (prior.mean + spread * (deviations @ vectors.T)) @ basis_of(config).inverse.T
    return np.asarray(signals + spread * rng.normal(size=signals.shape))


def prior_corners(config: Config, rng: np.random.Generator) -> Iterator[Frame]:
    """Frames of each status, and those with the least misfit and the most that is not saturated."""
    loud = of_any_level(config, _CANDIDATES, rng, _losses(config.length, _CANDIDATES, rng))
    batch, model = Batch.joined([like_prior(config, _CANDIDATES, rng), loud]), FixedModel(config)
    frames = Frames(np.where(batch.missing, 0, batch.samples), batch.missing, config.sample)
    result = model.solve_unjudged(model.run(frames), frames.missing)
    assert result.misfit is not None
    ok, fits = result.status == Status.OK, result.misfit < MISFIT.max_code
    for label, where, rank in (
        ("only just ill-conditioned", result.status == Status.ILL_CONDITIONED, -result.available),
        ("only just solved", ok, result.available),
        ("overflow in the solver", result.status == Status.OVERFLOW, result.available),
        ("the least misfit", ok, result.misfit),
        ("the largest misfit", fits, -result.misfit),
    ):
        rows = np.flatnonzero(where)
        for row in rows[np.argsort(rank[rows], kind="stable")][:_EACH]:
            yield Frame(label, batch.samples[row], batch.missing[row])


def another_prior(config: Config, rng: np.random.Generator) -> Prior:
    """A random prior, whose eigenvalues reach from about the pivot limit to any size that fits."""
    assert config.prior
    orders, solver = config.order_count, solver_of(config)
    gain, unit, bits = 2.0**solver.gain_exponent, 2.0**solver.unit_exponent, solver.pivot_bits
    top = rng.uniform(-2, bits)
    values = 2 ** rng.uniform(rng.choice([-bits - 2, -bits + 3, -3]), top, orders) / gain
    vectors = np.linalg.qr(rng.normal(size=(orders, orders)))[0]
    matrix = vectors * values @ vectors.T
    # This keeps Λμ and μᵀΛμ in range, and a frame within the samples'.
    size = min(config.sample.highest / 2, unit * min(2 ** ((bits - top) / 2), 8))
    mean = rng.uniform(-1, 1, orders) * size / np.sqrt(orders)
    deviation = size * 2 ** -rng.uniform(1, 5) * np.sqrt(min(values.min(), 1))
    return replace(
        config.prior,
        noise_variance=max(deviation, config.sample.lsb) ** 2,
        mean=tuple(mean.tolist()),
        precision=tuple(tuple(row[: i + 1]) for i, row in enumerate(matrix.tolist())),
    )


def _losses(length: int, count: int, rng: np.random.Generator) -> Flags:
    """Gaps of any count, mostly few: half of them in one run, and half scattered."""
    gaps = np.rint(length * rng.random(count) ** 3)
    runs = np.abs(np.arange(length) - rng.uniform(0, length, (count, 1))).argsort().argsort()
    return np.where(rng.random((count, 1)) < 0.5, runs < gaps[:, None], masks(length, gaps, rng))
