"""Step 2 of the algorithm in floating point: the forward Hermite transform (eq. 5)."""

from ..basis import Basis
from ..basis.functions import hermite_basis
from ..config.config import Config
from ..fixedpoint.formats import Reals


def basis_of(config: Config) -> Basis:
    """The Hermite functions of the orders that a configuration computes."""
    return hermite_basis(config.length, config.scale).first(config.order_count)


def transform(basis: Basis, samples: Reals) -> Reals:
    """Compute the coefficients c = H y of each frame, whose missing samples are 0."""
    return samples @ basis.forward.T
