"""Step 8 of the algorithm, where there is room for only so many orders. Both models share it."""

import numpy as np

from ..fixedpoint.formats import Codes, Flags


def with_largest(support: Flags, coefficients: np.ndarray, above: Flags, room: Codes) -> Flags:
    """Add the new orders that are ``above`` T to each support, until that holds ``room`` orders.

    The largest go first, and the lower order on a tie. If none is above, the largest joins alone.
    """
    ranks = np.where(support, 1, -np.abs(coefficients)).argsort(kind="stable").argsort()
    count = np.clip((above & ~support).sum(axis=1), 1, room - support.sum(axis=1))
    return np.asarray(support | (ranks < count[:, None]))
