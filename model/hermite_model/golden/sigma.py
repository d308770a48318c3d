"""Step 3 of the algorithm in floating point: σ, the level of the noise in the coefficients."""

import numpy as np

from ..basis import Basis
from ..fixedpoint.formats import Codes, Reals


def noise_level(basis: Basis, energy_terms: Reals, gaps: Codes, noise_rms: float) -> Reals:
    """Compute σ of each frame, from σ² = gaps Σ c² / (M (M−1)) + ν² M_A / M.

    The first term is the paper's. The second is our extension: ν is the samples' own noise,
    ``noise_rms``, as it appears in a coefficient. The squares of a frame's M ``energy_terms`` sum
    to its Σ c².
    """
    length = energy_terms.shape[1]
    from_gaps = norms(energy_terms) * np.sqrt(gaps / (length * (length - 1)))
    return np.hypot(from_gaps, noise_rms * basis.row_norm * np.sqrt(1 - gaps / length))


def norms(rows: Reals) -> Reals:
    """Each row's 2-norm, scaled first so that the squares of a very faint frame do not vanish."""
    peaks = np.abs(rows).max(axis=1, initial=np.finfo(float).tiny)
    return np.asarray(peaks * np.linalg.norm(rows / peaks[:, None], axis=1))
