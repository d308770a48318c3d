"""Steps 4 to 6 of the algorithm in fixed point: κ, the factor from σ to the threshold in eq. 56."""

import math
from fractions import Fraction

import numpy as np

from ..config import Config
from ..config.kappa_formats import p_nn_code
from ..datapath import EXACT, Datapath
from ..errors import InputError
from ..fixedpoint.casts import drop_bits
from ..fixedpoint.formats import Rounding
from ..golden.kappa import equation_56
from .kappa_program import evaluate


def kappa_code(config: Config, datapath: Datapath = EXACT) -> int:
    """The code of κ, in its own LSBs, as the hardware has it after reset.

    It is a constant, the true value rounded as the datapath says. With ``runtime_threshold`` the
    core evaluates eq. 56 itself, by the program of ``kappa_program``.
    """
    if config.runtime_threshold:
        if datapath.kappa != EXACT.kappa:
            raise InputError("kappa: with runtime_threshold the design evaluates it; leave it out")
        p_nn = p_nn_code(config.p_nn)
        return evaluate(config.order_count, p_nn, config.kappa_working, config.kappa).kappa
    if isinstance(datapath.kappa, Rounding):
        # κ is irrational, so its sticky bit is always set.
        quarters = np.array([2 * math.floor(2 * true_kappa(config)) + 1], object)
        code = int(drop_bits(quarters, 2, datapath.kappa)[0])
    else:
        code = datapath.kappa
    if fault := kappa_fault(config, code):
        raise InputError(f"kappa: {fault}")
    return code


def true_kappa(config: Config) -> Fraction:
    """The κ of eq. 56, in LSBs of its format and not rounded."""
    return equation_56(config.order_count, config.p_nn).kappa / Fraction(config.kappa.lsb)


def kappa_fault(config: Config, code: int) -> str | None:
    """Say what is wrong with a code of κ, if it is over one LSB off or out of range."""
    if abs(code - true_kappa(config)) > 1:
        true = f"{float(true_kappa(config)):.2f} in {config.kappa}"
        return f"the code {code} is over one LSB from its true value, {true}"
    if code > config.kappa.max_code:
        return f"the code {code} does not fit {config.kappa}"
    return None
