"""Steps 8 and 9 of the algorithm in floating point: eq. 11 on the detected orders."""

from collections.abc import Iterator, Mapping
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from ..basis import Basis
from ..fixedpoint.formats import Codes, Flags, Reals

# With columns of norm 1 before the gaps, errors in the samples grow by 1 / the smallest
# singular value. Below this, six digits are lost.
SMALLEST_SINGULAR_VALUE = 1e-6
_BATCH_ENTRIES = 1 << 20


class Status(StrEnum):
    """How the reconstruction of a frame ended."""

    OK = "ok"
    EMPTY = "empty"
    TOO_MANY = "too-many"
    ILL_CONDITIONED = "ill-conditioned"
    OVERFLOW = "overflow"
    DOUBTFUL = "doubtful"


FAILURES = (Status.TOO_MANY, Status.ILL_CONDITIONED, Status.OVERFLOW)
"""The statuses of a frame that held a signal, and lost it."""
SOLVED = (Status.OK, Status.DOUBTFUL)
"""The statuses of a frame that has amplitudes."""


def counted_statuses(counts: Mapping[str, int]) -> str:
    """Write the counts of frames by status in words, as in ``37 ok, 63 too-many``."""
    return ", ".join(f"{counts[status]:,} {status}" for status in Status if counts.get(status))


def by_support_size(support: Flags, wanted: Flags, length: int) -> Iterator[tuple[Codes, Codes]]:
    """Split the ``wanted`` frames into batches whose supports are of one size.

    Yields the rows of each batch, and their orders in the shape (rows, size).
    """
    sizes = support.sum(axis=1)
    for size in np.unique(sizes[wanted]):
        group = np.flatnonzero((sizes == size) & wanted)
        step = max(_BATCH_ENTRIES // (size * length), 1)
        for rows in np.split(group, range(step, len(group), step)):
            yield rows, np.nonzero(support[rows])[1].reshape(-1, size)


def least_squares(
    basis: Basis, samples: Reals, missing: Flags, support: Flags
) -> tuple[Reals, NDArray[np.str_]]:
    """Solve eq. 11: the amplitudes by order, 0 off the support, and a :class:`Status` by frame.

    Where the samples do not settle the amplitudes, these are the smallest that fit.
    """
    length = samples.shape[1]
    amplitudes = np.zeros(support.shape)
    weak = np.zeros(len(samples), bool)
    sizes = support.sum(axis=1)
    # A square system needs no solver: its inverse is H.
    square = (sizes == length) & ~missing.any(axis=1)
    amplitudes[square] = samples[square] @ basis.forward.T

    norms = np.linalg.norm(basis.inverse, axis=0)
    columns = basis.inverse.T / norms[:, None]
    for rows, orders in by_support_size(support, (sizes > 0) & ~square, length):
        matrices = (columns[orders] * ~missing[rows, None, :]).mT
        left, values, right = np.linalg.svd(matrices, full_matrices=False)
        strong = values >= SMALLEST_SINGULAR_VALUE
        projected = np.einsum("nmk,nm->nk", left, samples[rows])
        scaled = np.divide(projected, values, out=np.zeros_like(values), where=strong)
        solution = np.einsum("nkj,nk->nj", right, scaled)
        amplitudes[rows[:, None], orders] = solution / norms[orders]
        weak[rows] = ~strong.all(axis=1)

    causes = {
        Status.EMPTY: sizes == 0,
        Status.TOO_MANY: sizes > length - missing.sum(axis=1),
        Status.ILL_CONDITIONED: weak,
    }
    status = np.select(list(causes.values()), [cause.value for cause in causes], Status.OK.value)
    return amplitudes, status


def with_largest(support: Flags, coefficients: np.ndarray, above: Flags, room: Codes) -> Flags:
    """Add the new orders that are ``above`` T to each support, until that holds ``room`` orders.

    The largest go first, and the lower order on a tie. If none is above, the largest joins alone.
    """
    # The largest new order gets the rank 0, and the orders of the support come last.
    sort_keys = np.where(support, 1, -np.abs(coefficients))
    ranks = sort_keys.argsort(kind="stable").argsort()
    new_count = (above & ~support).sum(axis=1)
    count = np.clip(new_count, 1, room - support.sum(axis=1))
    return np.asarray(support | (ranks < count[:, None]))
