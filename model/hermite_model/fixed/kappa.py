"""Steps 4 to 6 of the algorithm in fixed point: κ, the factor from σ to the threshold in eq. 56."""

from ..config import Config
from ..config.kappa_formats import p_nn_code
from ..golden.kappa import rounded_kappa
from .kappa_program import evaluate


def kappa_code(config: Config) -> int:
    """The code of κ, in its own LSBs, as the hardware has it after reset.

    It is a constant, the true value rounded to nearest. With ``runtime_threshold`` the core
    evaluates eq. 56 itself, by the program of ``kappa_program``.
    """
    if config.runtime_threshold:
        p_nn = p_nn_code(config.p_nn)
        return evaluate(config.length, p_nn, config.kappa_working, config.kappa).kappa
    return rounded_kappa(config.length, config.p_nn, config.kappa)
