"""Each format's own share of the coefficients' error, with the other formats exact."""

from functools import cached_property

import numpy as np

from hermite_model.basis.tables import rounded_table
from hermite_model.config import Config
from hermite_model.fixedpoint.casts import ROUND
from hermite_model.fixedpoint.formats import Format, Reals, Rounding
from hermite_model.golden.model import basis_of

from ..workload import Workload

SOURCES = ("sample", "basis", "coefficient")


class NoiseModel:
    """Splits the coefficients' error among the sample, basis and coefficient formats.

    Each share is an energy, summed over the frames that the search sees. They add up to the whole,
    nearly.
    """

    def __init__(self, workload: Workload) -> None:
        seen = ~workload.held_out
        self._samples, self._available = workload.frames.real[seen], ~workload.frames.missing[seen]
        self._coefficients = workload.golden.coefficients[seen]
        self._basis = basis_of(workload.base)
        self._known: dict[tuple[str, Format, Rounding | None], float] = {}
        self.signal = float(workload.energy[seen].sum())
        """The signal's energy over the same frames, which the SQNR sets against the noise."""

    def measured(self, config: Config) -> dict[str, float]:
        """Measure each format's error energy by rounding that one thing in float64.

        This needs no run of the fixed model.
        """
        shares = {}
        for source in SOURCES:
            rounding = config.rounding if source == "coefficient" else None
            key = source, getattr(config, source), rounding
            if key not in self._known:
                self._known[key] = self._measure(source, config)
            shares[source] = self._known[key]
        return shares

    def predicted(self, config: Config) -> dict[str, float]:
        """Predict each format's error energy from its LSB alone.

        The textbook gives an error of LSB² / 12 in each value, or LSB² / 3 if it is truncated.
        """
        power = config.rounding.worst_error**2 / 3
        return {
            "sample": config.sample.lsb**2 / 12 * float(self._available.sum(axis=0) @ self._gains),
            "basis": config.basis.lsb**2
            / 12
            * config.order_count
            * float(np.trace(self._correlation)),
            "coefficient": config.coefficient.lsb**2 * power * self._coefficients.size,
        }

    @cached_property
    def _gains(self) -> Reals:
        """The gain from each sample's error energy to the coefficients'.

        The columns of H are orthogonal, so each sample's error counts by itself.
        """
        return np.sum(self._basis.forward**2, axis=0)

    @cached_property
    def _correlation(self) -> Reals:
        return self._samples.T @ self._samples

    def _measure(self, source: str, config: Config) -> float:
        lsb = getattr(config, source).lsb
        if source == "basis":
            table = rounded_table(config.length, config.basis, config.scale)[: config.order_count]
            error = config.basis.real(table) - self._basis.forward
            return max(float(np.sum(error @ self._correlation * error)), 0.0)
        if source == "sample":
            error = np.rint(self._samples / lsb) * lsb - self._samples
            return float(np.sum(error**2, axis=0) @ self._gains)
        error = ROUND[config.rounding](self._coefficients / lsb) * lsb - self._coefficients
        return float(np.sum(error**2))
