"""The iterated method in fixed point: the detector and the solver, repeated on the residual."""

from collections.abc import Callable
from enum import StrEnum
from fractions import Fraction
from typing import Any

import numpy as np

from ..config import Config
from ..fixedpoint.casts import cast
from ..fixedpoint.formats import Codes, Flags, Format, Overflow, Rounding
from ..fixedpoint.integers import integers
from ..golden.solver import Status
from ..golden.support import with_largest
from .results import FixedDetection
from .solver import energies, energy_width, solver_of

DEFAULT_RESIDUAL = 2.0**-10
RATIO_BITS = 32
"""The fraction bits of ρ, the square of ``residual``."""


class Stop(StrEnum):
    """Why the passes over a frame ended."""

    FIRST_FAILS = "a first pass that fails"
    SMALL = "a small residual"
    FULL = "a full support"
    ILL_CONDITIONED = "a later pass that is ill-conditioned"
    OVERFLOW = "a later pass that overflows"


def residual_of(config: Config) -> float:
    """The share of a frame's norm that may be left."""
    return DEFAULT_RESIDUAL if config.residual is None else config.residual


def ratio_code(config: Config) -> int:
    """ρ in its own LSBs."""
    return round(Fraction(residual_of(config)) ** 2 * (1 << RATIO_BITS))


def difference_format(config: Config) -> Format:
    """The format that holds a sample less a rebuilt one exactly."""
    fraction = max(config.sample.fraction, config.signal.fraction)
    integer = max(fmt.width - fmt.fraction for fmt in (config.sample, config.signal))
    return Format(True, integer + 1 + fraction, fraction)


def iterate(
    first: FixedDetection, missing: Flags, detect: Callable[[Codes, Any], FixedDetection]
) -> dict[str, Any]:
    """Give the fields that a :class:`FixedReconstruction` adds to the ``first`` detection.

    ``detect`` takes residuals, and the rows of the batch that they belong to.
    """
    config, samples, solver = first.config, first.raw("samples"), solver_of(first.config)
    support, passes = np.zeros_like(first.detected), np.zeros(len(samples), np.int64)
    amplitudes, signal, status = solver.solve(samples, missing, support, first.overflow)
    rest, energy = samples.copy(), energies(config, samples)
    enough = integers(energy, energy_width(config) + RATIO_BITS + 1) * ratio_code(config)
    room, stop = np.minimum(solver.size, first.available), np.full(len(samples), "", "U40")
    stop[(energy == 0) | first.overflow] = Stop.FIRST_FAILS

    while len(rows := np.flatnonzero(stop == "")):
        found = detect(rest[rows], rows)
        wider = with_largest(support[rows], found.raw("coefficients"), found.detected, room[rows])
        *solved, outcome = solver.solve(samples[rows], missing[rows], wider, found.overflow)
        ok, is_first = outcome == Status.OK, passes[rows] == 0
        status[rows[is_first]], kept = outcome[is_first], rows[ok]
        support[kept], amplitudes[kept], signal[kept] = (new[ok] for new in (wider, *solved))
        rest[kept] = _residual(config, samples[kept], signal[kept]) * ~missing[kept]
        energy[kept], passes[kept] = energies(config, rest[kept]), passes[kept] + 1
        causes = {
            Stop.FIRST_FAILS: ~ok & is_first,
            Stop.ILL_CONDITIONED: outcome == Status.ILL_CONDITIONED,
            Stop.OVERFLOW: ~ok,
            Stop.SMALL: energy[rows] <= enough[rows] >> RATIO_BITS,
            Stop.FULL: wider.sum(axis=1) == room[rows],
        }
        stop[rows] = np.select(list(causes.values()), list(map(str, causes)), "")
    results = {"_amplitudes": amplitudes, "_signal": signal, "support": support, "status": status}
    return results | {"passes": passes, "residual_energy": energy, "stop": stop}


def _residual(config: Config, samples: Codes, signal: Codes) -> Codes:
    exact = difference_format(config)
    y, rebuilt = (
        integers(codes, exact.width) << exact.fraction - fmt.fraction
        for codes, fmt in ((samples, config.sample), (signal, config.signal))
    )
    return cast(y - rebuilt, exact, config.sample, Rounding.HALF_EVEN, Overflow.SATURATE)[0]
