"""Which solved frames are ``doubtful``: the rule in floating point, and what both models share.

It is our extension, and changes no sample. docs/internals/solver.md gives its reasons.
"""

from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from ..basis import Basis, hermite_basis
from ..config import Config
from ..config.keys import Fill
from ..fixedpoint.formats import Codes, Flags, Reals
from ..frames import Frames
from ..rails import Rails
from .sigma import norms
from .solver import SMALLEST_SINGULAR_VALUE, Status, by_support_size

FIT_FACTOR = 32
RUN_FACTOR = 2304
"""A fit is poor if λ < r² (``FIT_FACTOR`` + ``RUN_FACTOR`` L / M).

λ is the Gram matrix's least eigenvalue, r the relative residual, and L the longest run of gaps.
"""

# The fixed solver calls a frame under about this λ ill-conditioned. The golden model solves it, so
# there it must also have λ ≥ 5 r.
_WEAK_EIGENVALUE = 2.0**-7
_WEAK_FACTOR = 5


class Doubt(StrEnum):
    """Why a frame is ``doubtful``. Of several reasons, it is given the first."""

    RAIL = "a sample at a rail"
    FEW_SAMPLES = "too few samples"
    FAINT = "a signal too faint for the formats"
    POOR_FIT = "a poor fit"


def longest_runs(missing: Flags) -> Codes:
    """The length of each frame's longest run of missing samples."""
    places = np.arange(missing.shape[1])
    last_available = np.maximum.accumulate(np.where(missing, -1, places), axis=1)
    return np.asarray((places - last_available).max(axis=1))


def with_doubts(
    config: Config, status: NDArray[np.str_], available: Codes, reasons: dict[Doubt, Flags]
) -> tuple[NDArray[np.str_], NDArray[np.str_]]:
    """Turn each ``ok`` frame for which one of the ``reasons`` holds into a ``doubtful`` one.

    Returns the statuses, and each frame's :class:`Doubt` or an empty text.
    """
    # A frame that goes out as it came in can be wrong only if it was clipped.
    is_rebuilt = (config.fill is Fill.ALL) | (available < config.length)
    doubts = [doubt for doubt in Doubt if doubt in reasons]
    is_ok = status == Status.OK
    holds = []
    for doubt in doubts:
        candidates = is_ok if doubt is Doubt.RAIL else is_ok & is_rebuilt
        holds.append(reasons[doubt] & candidates)
    first = np.select(holds, [doubt.value for doubt in doubts], "")
    return np.where(first == "", status, Status.DOUBTFUL.value), first


def keeps_rail(config: Config, samples: Reals) -> Flags:
    """Flag the frames that reach an end of the sample format, and do not go past it.

    Samples past it show that no converter of that format clipped the frame.
    """
    rails = Rails.of(config.sample)
    return np.asarray(rails.reached(samples).any(axis=1) & ~rails.passed(samples).any(axis=1))


def fits_poorly(
    config: Config, basis: Basis, frames: Frames, *, support: Flags, fitted: Reals, solved: Flags
) -> Flags:
    """Flag the ``solved`` frames in which the ``fitted`` signal leaves too much for their gaps."""
    samples = frames.real[solved]
    missing = frames.missing[solved]
    residual = norms((samples - fitted[solved]) * ~missing)
    available = (~missing).sum(axis=1)
    orders = support[solved].sum(axis=1)
    # Noise explains M_A ν² of the residual's energy, but puts about 2 K ν² into the amplitudes.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        noise = np.fmin((config.noise_rms / residual) ** 2, 1)
    share = np.maximum(1 - available * noise, 0) + 2 * orders * noise
    error = residual / norms(samples) * np.sqrt(np.minimum(share, 1))

    factor = FIT_FACTOR + RUN_FACTOR * longest_runs(missing) / config.length
    needed = np.zeros(len(solved))  # the λ that each frame must have
    needed[solved] = np.maximum(
        factor * error**2, np.minimum(_WEAK_FACTOR * error, _WEAK_EIGENVALUE)
    )
    # A frame that fits exactly needs no more than the solver has already shown.
    undecided = needed > SMALLEST_SINGULAR_VALUE**2
    least = _least_eigenvalues(config, basis, frames.missing, support=support, wanted=undecided)
    return undecided & (least < needed)


def _least_eigenvalues(
    config: Config, basis: Basis, missing: Flags, *, support: Flags, wanted: Flags
) -> Reals:
    """Find the least eigenvalue of each ``wanted`` frame's Gram matrix. The others get 0.

    Ψ is scaled so that its largest column has the norm 1.
    """
    whole = hermite_basis(config.length, config.scale).inverse
    columns = basis.inverse.T / np.linalg.norm(whole, axis=0).max()
    least = np.zeros(len(support))
    for rows, orders in by_support_size(support, wanted, config.length):
        kept = columns[orders] * ~missing[rows, None, :]
        least[rows] = np.linalg.eigvalsh(kept @ kept.mT)[:, 0]
    return least
