"""The method with a prior, our extension: eq. 11 on all P orders, drawn toward the usual frame."""

import numpy as np
from numpy.typing import NDArray

from ..basis import Basis
from ..config.prior import Prior
from ..fixedpoint.formats import Flags, Reals
from .inverse import inverse
from .solver import SMALLEST_SINGULAR_VALUE, Status

_BATCH_ENTRIES = 1 << 21


def with_prior(
    basis: Basis, samples: Reals, missing: Flags, prior: Prior
) -> tuple[Flags, Reals, NDArray[np.str_], Reals]:
    """Solve each frame for its support, which is every order, its amplitudes, status and misfit."""
    mean, precision = np.array(prior.mean), prior.matrix
    amplitudes, least = regularized(basis, samples, missing, precision, precision @ mean)
    residual, deviation = (samples - inverse(basis, amplitudes)) * ~missing, amplitudes - mean
    cost = np.sum(residual**2, axis=1) + np.sum(deviation @ precision * deviation, axis=1)
    is_weak = least < SMALLEST_SINGULAR_VALUE**2
    status = np.where(is_weak, Status.ILL_CONDITIONED.value, Status.OK.value)
    return np.ones(amplitudes.shape, bool), amplitudes, status, cost / prior.noise_variance


def regularized(
    basis: Basis, samples: Reals, missing: Flags, precision: Reals, pull: Reals
) -> tuple[Reals, Reals]:
    """Solve (AᵀA + Λ) a = Aᵀy + Λμ, for each frame's a and its matrix's smallest eigenvalue.

    ``precision`` is Λ and ``pull`` is Λμ: one for all frames, or one for each. Directions that
    neither the samples nor the prior settle are left at 0.
    """
    columns, count = basis.inverse, len(samples)
    orders, step = columns.shape[1], max(_BATCH_ENTRIES // columns.size, 1)
    precision = np.broadcast_to(precision, (count, orders, orders))
    right = (samples * ~missing) @ columns + pull
    amplitudes, least = np.zeros((count, orders)), np.zeros(count)
    for rows in (slice(start, start + step) for start in range(0, count, step)):
        kept = columns * ~missing[rows, :, None]
        values, vectors = np.linalg.eigh(kept.mT @ kept + precision[rows])
        projected = np.einsum("npk,np->nk", vectors, right[rows])
        strong = values >= SMALLEST_SINGULAR_VALUE**2
        scaled = np.divide(projected, values, out=np.zeros_like(values), where=strong)
        amplitudes[rows], least[rows] = np.einsum("npk,nk->np", vectors, scaled), values[:, 0]
    return amplitudes, least
