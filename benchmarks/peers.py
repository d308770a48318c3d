"""The fixed model's datapath, written plainly in two other libraries."""

import numpy as np
from apytypes import APyFixedArray, OverflowMode, QuantizationMode
from fxpmath import Fxp

from hermite_model import Config, FixedModel
from hermite_model.basis.tables import rounded_table


def in_apytypes(config: Config, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients, and which are detected."""

    def bits(fmt):
        return {"int_bits": fmt.width - fmt.fraction, "frac_bits": fmt.fraction}

    table = APyFixedArray.from_array(_table(config).T.copy(), **bits(config.basis))
    # Its conversion rounds ties away from 0, so the samples are rounded first.
    samples = np.rint(np.nan_to_num(frames) / config.sample.lsb) * config.sample.lsb
    sums = APyFixedArray.from_array(samples, **bits(config.sample)) @ table
    modes = {"quantization": QuantizationMode.TIES_EVEN, "overflow": OverflowMode.SAT}
    c = sums.cast(**bits(config.coefficient), **modes)
    return _detect(config, frames, c.to_numpy(), (c * c).sum(1).to_numpy())


def in_fxpmath(config: Config, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    def fxp(values, fmt):
        return Fxp(values, True, fmt.width, fmt.fraction, rounding="around")

    sums = fxp(np.nan_to_num(frames), config.sample).dot(fxp(_table(config).T, config.basis))
    c = fxp(sums(), config.coefficient)()
    return _detect(config, frames, c, np.sum(c * c, axis=1))


def loop_in_fxpmath(model: FixedModel, frames: np.ndarray) -> np.ndarray:
    """The coefficients of a datapath that casts each product and each sum.

    Each turn of the loop takes one term of all orders and all frames at once.
    """

    def cast(values, fmt, **modes):
        return Fxp(values, True, fmt.width, fmt.fraction, **modes)

    def through(values, node):
        return cast(values, node.format, rounding=str(node.rounding), overflow=str(node.overflow))

    config, datapath = model.config, model.datapath
    samples = cast(np.nan_to_num(frames), config.sample, rounding="around")
    table = cast(_table(config), config.basis)
    total = through(np.zeros(frames.shape), datapath.accumulator)
    for m in range(config.length):
        product = through(samples[:, m : m + 1] * table[:, m], datapath.product)
        total = through(total + product, datapath.accumulator)
    return cast(total(), config.coefficient, rounding="around")()


def _table(config: Config) -> np.ndarray:
    return config.basis.real(rounded_table(config.length, config.basis))


def _detect(config, frames, coefficients, energies):
    """Neither library has a square root, so the few values a frame stay in float64."""
    length, sigma_lsb, lsb = config.length, config.sigma.lsb, config.threshold.lsb
    variance = np.isnan(frames).sum(axis=1) * energies / (length * (length - 1))
    sigma = np.floor(np.sqrt(variance) / sigma_lsb) * sigma_lsb
    level = np.floor(sigma * FixedModel(config).kappa_code * config.kappa.lsb / lsb) * lsb
    return coefficients, np.abs(coefficients) > np.maximum(level, config.threshold_floor)[:, None]
