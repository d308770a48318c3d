"""How far the fixed model can lie from the golden model, from the formats and the datapath.

docs/internals/error-bounds.md derives each term.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..basis import hermite_basis
from ..config import Config
from ..datapath import EXACT, Datapath
from ..fixedpoint.formats import Flags, Reals, Rounding
from ..fixedpoint.values import NodeCast, Value
from ..golden.kappa import equation_56
from ..golden.results import Detection
from .kappa_program import ERROR_LSBS
from .nodes.events import empty_stages
from .sigma import variance_stages, weight_codes
from .solver import Solver
from .transform import transform_of

_EPSILON = math.ulp(1.0)


@dataclass(frozen=True)
class ErrorBounds:
    """The largest errors, in real units, of any frame that neither clips nor overflows."""

    coefficient: float
    threshold: float

    def decide(self, golden: Detection, config: Config) -> Flags:
        """Flag the orders that lie so far from T that both models must detect them alike."""
        # A saturated T is above every coefficient, as the true one is.
        threshold = np.minimum(golden.threshold[:, None], config.threshold.highest)
        return np.abs(np.abs(golden.coefficients) - threshold) > self.coefficient + self.threshold


def kappa_error_bound(config: Config, datapath: Datapath = EXACT) -> float:
    """A bound on how far κ's code lies from eq. 56, in real units."""
    evaluation = ERROR_LSBS * config.kappa_working.lsb if config.runtime_threshold else 0
    return _worst_error(datapath.kappa) * config.kappa.lsb + evaluation


def error_bounds(
    config: Config, coefficient_slack: int = 0, threshold_slack: int = 0, datapath: Datapath = EXACT
) -> ErrorBounds:
    """Bound the errors of the coefficients and of T, at any P_NN that the hardware takes.

    Each slack is a count of LSBs that is added to its bound.
    """
    coefficient = _coefficient_error(config, datapath, coefficient_slack)
    sigma_error = _sigma_error(config, datapath, coefficient)
    sigma = _largest_sigma(config)
    kappa = float(equation_56(config.order_count, config.largest_p_nn).kappa)
    kappa_error = kappa_error_bound(config, datapath)

    from_sigma = (kappa + kappa_error) * sigma_error
    from_kappa = sigma * kappa_error
    from_cast = (1 + threshold_slack) * config.threshold.lsb
    from_float = (config.length + 8) * _EPSILON * sigma * kappa
    return ErrorBounds(coefficient, threshold=from_sigma + from_kappa + from_cast + from_float)


def _largest_sample(config: Config) -> float:
    """The largest magnitude of a real sample that is not clipped."""
    return config.sample.lsb * (0.5 - config.sample.min_code)


def _spread(config: Config) -> float:
    """The most that σ moves for each unit by which all coefficients move: √(M / (M−1))."""
    return math.sqrt(config.length / (config.length - 1))


def _coefficient_error(config: Config, datapath: Datapath, slack: int) -> float:
    """Bound the error of a coefficient, with ``slack`` LSBs added."""
    length = config.length
    basis = hermite_basis(length, config.scale)
    sample = _largest_sample(config)
    stages = empty_stages(config, datapath)
    terms = transform_of(config, datapath).terms

    from_samples = basis.gain * config.sample.lsb / 2
    from_table = length * sample * config.basis.lsb * _worst_error(datapath.table)
    from_nodes = terms * _node_errors(stages, "product", "accumulator")
    from_cast = (config.rounding.worst_error + slack) * config.coefficient.lsb
    from_float = sample * (length * basis.error + (length + 2) * _EPSILON * basis.gain)
    return from_samples + from_table + from_nodes + from_cast + from_float


def _largest_sigma(config: Config) -> float:
    """Bound σ itself, over all frames that are not clipped."""
    basis = hermite_basis(config.length, config.scale)
    from_gaps = _spread(config) * _largest_sample(config) * math.sqrt(basis.weights.max()) / 2
    return math.hypot(from_gaps, config.noise_rms * basis.row_norm)


def _sigma_error(config: Config, datapath: Datapath, coefficient_error: float) -> float:
    """Bound the error of σ, given the bound on that of a coefficient."""
    length = config.length
    basis = hermite_basis(length, config.scale)
    sample = _largest_sample(config)

    if config.is_truncated:  # the error in the root of Σ w y², by samples and by weights
        weights = weight_codes(config)
        share = float(np.abs(weights.real / basis.weights - 1).max()) + length * _EPSILON
        each_term = config.sample.lsb / 2 + sample * share
        from_terms = math.sqrt(basis.weights.sum() / (length - 1)) * each_term
    else:
        from_terms = _spread(config) * coefficient_error

    from_noise = 0.0
    if config.noise_rms * basis.row_norm > 0:
        from_noise = config.sigma.lsb / 2 + config.noise_rms * length * basis.error

    available = np.arange(length, -1, -1)  # at each count of gaps
    norms = sample * np.sqrt(basis.weights.max() * available)
    from_variance = _variance_error(config, datapath, norms + math.sqrt(length) * coefficient_error)
    return from_terms + config.sigma.lsb + from_noise + from_variance


def _variance_error(config: Config, datapath: Datapath, norms: Reals) -> float:
    """How far the nodes before the root can move σ. ``norms`` bound ‖c‖ at each count of gaps."""
    length = config.length
    gaps = np.arange(length + 1)
    stages = empty_stages(config, datapath)
    no_energy = Value(np.zeros(len(gaps), int), fraction=0, peak=0)
    by_gaps = variance_stages(config, no_energy, gaps, datapath)
    in_range = ~(by_gaps["ratio"].outside | by_gaps["reciprocal"].outside)
    ratios = np.where(in_range, by_gaps["ratio"].output.real, 0)
    true_ratios = gaps / (length * (length - 1))
    from_ratio = norms * np.abs(np.sqrt(ratios) - np.sqrt(true_ratios))
    from_sums = ratios * length * _node_errors(stages, "square", "energy")
    errors = from_ratio + np.sqrt(from_sums + _node_errors(stages, "variance"))
    return float(errors[in_range].max(initial=0))


def _node_errors(stages: dict[str, NodeCast], *names: str) -> float:
    """The most that one pass through each of these nodes adds, in real units."""
    total = 0.0
    for name in names:
        stage = stages[name]
        if stage.node.rounds(stage.input):
            total += stage.node.rounding.worst_error * math.ldexp(1, -stage.output.fraction)
    return total


def _worst_error(choice: object) -> float:
    """The largest error of a constant in LSBs: its rounding's, or 1 for a design's own codes."""
    return choice.worst_error if isinstance(choice, Rounding) else 1.0


def entry_error(solver: Solver) -> float:
    """The most that an entry of the solver's table differs from the golden model's."""
    basis = hermite_basis(solver.config.length, solver.config.scale)
    from_float = basis.error * np.abs(basis.inverse).max() / basis.peak
    return float(solver.table_format.lsb / 2 + from_float)
