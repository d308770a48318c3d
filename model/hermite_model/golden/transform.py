"""Step 2 of the algorithm in floating point: the forward Hermite transform (eq. 5)."""

from ..basis import Basis
from ..fixedpoint.formats import Reals


def transform(basis: Basis, samples: Reals) -> Reals:
    """Compute the coefficients c = H y of each frame, whose missing samples are 0."""
    return samples @ basis.forward.T
