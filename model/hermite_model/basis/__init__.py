"""The discrete Hermite basis: its nodes and weights, the uniform grid, and the rounded tables."""

from .functions import Basis, hermite_basis, unfold

__all__ = ["Basis", "hermite_basis", "unfold"]
