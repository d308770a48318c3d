"""Each format's own share of the coefficients' error, with the other formats exact."""

from collections.abc import Sequence
from functools import cached_property
from itertools import compress

import numpy as np

from hermite_model.basis.tables import rounded_table
from hermite_model.config import Config
from hermite_model.fixedpoint.casts import ROUND
from hermite_model.fixedpoint.formats import Format, Reals, Rounding
from hermite_model.golden.transform import basis_of

from ..workload import Workload

SOURCES = ("sample", "basis", "coefficient")
"""The formats whose rounding makes the coefficients' error."""
# Widening a format that makes less of the noise than this gains nothing worth a bit.
_NEGLIGIBLE = 0.01


class NoiseModel:
    """Splits the coefficients' error among the sample, basis and coefficient formats.

    Each share is an energy in each frame. They add up to the whole, nearly. It is measured by
    rounding that one thing in float64, which needs no run of the fixed model.
    """

    def __init__(self, workload: Workload) -> None:
        self._workload = workload
        self._basis = basis_of(workload.base)
        self._known: dict[tuple[str, Format, Rounding | None], Reals] = {}

    def sqnr(self, config: Config, sources: Sequence[str] = SOURCES) -> float:
        """The workload's SQNR if only these formats made errors."""
        noises = [self._noise(source, config) for source in sources]
        return self._workload.sqnr(np.sum(noises, axis=0))

    def significant_sources(self, config: Config) -> list[str]:
        """The formats among ``SOURCES`` whose noise is not negligible in some input."""
        levels = [self._workload.sqnr_by_input(self._noise(source, config)) for source in SOURCES]
        noises = 10 ** (-np.array(levels) / 10)
        matters = (noises >= _NEGLIGIBLE * noises.sum(axis=0)).any(axis=1)
        return list(compress(SOURCES, matters))

    def measured(self, config: Config) -> dict[str, float]:
        """Measure each format's error energy over all frames."""
        return {source: float(self._noise(source, config).sum()) for source in SOURCES}

    def predicted(self, config: Config) -> dict[str, float]:
        """Predict each format's error energy over all frames from its LSB alone.

        The textbook gives an error of LSB² / 12 in each value, or LSB² / 3 if it is truncated.
        """
        frames = self._workload.frames
        orders = self._workload.base.order_count
        rounding_power = config.rounding.worst_error**2 / 3
        times_available = (~frames.missing).sum(axis=0)
        return {
            "sample": config.sample.lsb**2 / 12 * float(times_available @ self._gains),
            "basis": config.basis.lsb**2 / 12 * orders * float(np.sum(frames.real**2)),
            "coefficient": config.coefficient.lsb**2 * rounding_power * orders * len(frames),
        }

    @cached_property
    def _gains(self) -> Reals:
        """The gain from each sample's error energy to the coefficients'.

        The columns of H are orthogonal, so each sample's error counts by itself.
        """
        return np.sum(self._basis.forward**2, axis=0)

    def _noise(self, source: str, config: Config) -> Reals:
        """The energy of the error that one format makes in each frame."""
        rounding = config.rounding if source == "coefficient" else None
        key = (source, getattr(config, source), rounding)
        if key not in self._known:
            self._known[key] = self._measure(source, config)
        return self._known[key]

    def _measure(self, source: str, config: Config) -> Reals:
        lsb = getattr(config, source).lsb
        samples = self._workload.frames.real
        if source == "sample":
            error = np.rint(samples / lsb) * lsb - samples
            return (error**2) @ self._gains
        if source == "basis":
            table = rounded_table(config.length, config.basis, config.scale)
            forward = self._basis.forward
            error = samples @ (config.basis.real(table[: len(forward)]) - forward).T
        else:
            exact = self._workload.golden.coefficients
            error = ROUND[config.rounding](exact / lsb) * lsb - exact
        return np.sum(error**2, axis=1)
