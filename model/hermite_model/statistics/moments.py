"""Means and variances of the coefficients, over all choices of the available samples.

``available`` is M_A. It broadcasts against the components, so a column of counts gives a row of
results for each. Every variance includes the samples' own noise, ``config.noise_rms``.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..basis import hermite_basis
from ..config import Config
from ..errors import InputError
from ..fixedpoint.formats import Reals
from ..signals import SparseSignal
from .distributions import components, kept_share


def component_means(config: Config, signal: SparseSignal, available: ArrayLike) -> Reals:
    """The mean of each component's coefficient, A_i M_A / M (eq. 28 and 47)."""
    _, amplitudes = components(config, signal)
    return amplitudes * kept_share(config, available)


def noise_variance(config: Config, signal: SparseSignal, available: ArrayLike) -> Reals:
    """The variance at the orders that hold only noise, σ_N² = v Σ A_l² (eq. 27 and 48).

    It is a mean over the orders, which differ.
    """
    _, amplitudes = components(config, signal)
    energy = np.sum(amplitudes**2)
    return _variance(config, kept_share(config, available), energy, _sample_noise(config).mean())


def lone_variances(config: Config, available: ArrayLike) -> Reals:
    """The variance of a lone unit component at every order p_0: v (P_p0 / M − 1), eq. 37."""
    return _variance(config, kept_share(config, available), _excess(config), _sample_noise(config))


def estimated_lone_variances(config: Config, kept: ArrayLike) -> Reals:
    """Estimate :func:`lone_variances` from only the samples that ``kept`` marks.

    That is eq. 38 for every p_0: v (P̃_p0 / M_A − 1).

    The paper multiplies the 1 by M / M_A too, which makes the estimate too small. One estimate can
    be negative; their mean is eq. 37. The mean of masks of one M_A gives the mean of the estimates.
    """
    marks = np.asarray(kept, float)
    if marks.shape[-1:] != (config.length,):
        raise InputError(f"kept must have {config.length} marks a frame")
    counts = np.rint(marks.sum(axis=-1, keepdims=True)).astype(int)
    share = kept_share(config, counts)
    basis = hermite_basis(config.length, config.scale)
    energies = marks @ (config.length * basis.forward.T * basis.inverse) ** 2
    return _variance(config, share, energies / counts - 1, _sample_noise(config))


def component_variances(config: Config, signal: SparseSignal, available: ArrayLike) -> Reals:
    """The variance of each component's coefficient, by eq. 49 with its correction.

    That is σ_i² = v (A_i² (P_pi / M − 1) + Σ_(l≠i) A_l²).
    """
    orders, amplitudes = components(config, signal)
    powers = amplitudes**2
    spread = powers * _excess(config)[orders] + (powers.sum() - powers)
    return _variance(config, kept_share(config, available), spread, _sample_noise(config)[orders])


def variances_by_order(config: Config, signal: SparseSignal, available: ArrayLike) -> Reals:
    """The exact variance of every c_p, which eq. 48 and 49 approximate.

    It is v (M Σ_m (H[p,m] s_m)² − c_p²): that of a sum drawn without replacement.
    """
    components(config, signal)  # for its checks
    forward = hermite_basis(config.length, config.scale).forward
    samples = signal.samples(config)
    squares = np.einsum("pm,pm,m->p", forward, forward, samples**2)
    spread = np.maximum(config.length * squares - (forward @ samples) ** 2, 0)
    return _variance(config, kept_share(config, available), spread, _sample_noise(config))


def _variance(config: Config, share: Reals, spread: Reals | float, noise: Reals | float) -> Reals:
    """Add the variance that the gaps cause to that of the samples' own noise.

    v = M_A (M − M_A) / (M² (M−1)) scales the first, and M_A / M the second.
    """
    return share * (1 - share) / (config.length - 1) * spread + share * noise


def _excess(config: Config) -> Reals:
    """Compute P_p / M − 1 by order, with eq. 34's P_p = Σ_m (M H[p,m] Ψ[m,p])²."""
    basis = hermite_basis(config.length, config.scale)
    squares = np.einsum(
        "pm,pm,mp,mp->p", basis.forward, basis.forward, basis.inverse, basis.inverse
    )
    # At the last order it is 0, and rounding could take it below.
    return np.maximum(config.length * squares - 1, 0)


def _sample_noise(config: Config) -> Reals:
    """The variance that ``noise_rms`` gives each coefficient of a frame with no gaps."""
    if not config.noise_rms:
        return np.zeros(config.length)
    forward = hermite_basis(config.length, config.scale).forward
    return config.noise_rms**2 * np.einsum("pm,pm->p", forward, forward)
