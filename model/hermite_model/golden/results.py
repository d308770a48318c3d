"""What the golden model returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..fixedpoint.formats import Flags, Reals


@dataclass(frozen=True, eq=False, kw_only=True)
class Detection:
    """The results of steps 2 to 7, with the frame axis first if the frames had one."""

    coefficients: Reals
    sigma: Reals
    kappa: Reals
    threshold: Reals
    detected: Flags
    available: NDArray[np.int64]
    """M_A, the count of samples that are not missing."""
    overflow: Flags
    """Always False. It is here so that the results of both models read alike."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Reconstruction(Detection):
    """The results of all nine steps. The fields of :class:`Detection` are the first pass's."""

    support: Flags
    amplitudes: Reals
    """The solved amplitudes by order, and 0 off the support."""
    signal: Reals
    status: NDArray[np.str_]
    """How the reconstruction of each frame ended.

    It is ``ok``, ``doubtful``, ``empty``, ``too-many`` or ``ill-conditioned``.
    """
    misfit: Reals | None = None
    """With a prior: how badly the available samples fit it. A usual frame has about their count."""
    doubt: NDArray[np.str_] | None = None
    """Why each frame is ``doubtful``, in a few words; for the others, an empty text."""
