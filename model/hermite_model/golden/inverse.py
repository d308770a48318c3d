"""The inverse Hermite transform (eq. 8) in floating point."""

from ..basis import Basis
from ..fixedpoint.formats import Reals


def inverse(basis: Basis, amplitudes: Reals) -> Reals:
    """Rebuild the signal Ψ a of each frame from its amplitudes by order."""
    return amplitudes @ basis.inverse.T
