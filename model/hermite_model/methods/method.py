"""What a method of rebuilding frames must say of itself, so that no other code asks which it is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ..basis import Basis
from ..config import Config
from ..config.keys import Step
from ..fixed.results import FixedDetection, FixedReconstruction
from ..fixed.solver import Solver, cached_solver
from ..fixedpoint.formats import Codes, Flags, Reals
from ..frames import Frames
from ..golden.doubt import Doubt
from ..golden.results import Detection


@dataclass(frozen=True)
class FloatProblem:
    """A batch of frames for the golden model to rebuild."""

    config: Config
    basis: Basis
    frames: Frames
    first: Detection
    detect: Callable[[Frames], Detection]
    """Runs steps 2 to 7 on other frames."""
    residual: float | None
    """The share of a frame that may be left, if the caller or the configuration sets one."""


@dataclass(frozen=True)
class FloatSolution:
    """What the golden model solves each frame for."""

    support: Flags
    amplitudes: Reals
    status: NDArray[np.str_]
    misfit: Reals | None = None


@dataclass(frozen=True)
class FixedProblem:
    """A batch of frames for the fixed model to rebuild."""

    first: FixedDetection
    missing: Flags
    detect: Callable[[Frames], FixedDetection]
    """Runs steps 2 to 7 on other frames."""
    loaded_priors: Codes | None
    """For each frame, the codes of the prior that a core's registers hold, if they were loaded."""


@dataclass(frozen=True)
class FixedDoubts:
    """What speaks against each solved frame in fixed point."""

    reasons: dict[Doubt, Flags]
    fit_margin: Codes
    """0 for a fit that only just passes, and −1 for one that is only just poor."""


class Method(ABC):
    """One way to rebuild a frame: its solve in both models, its statuses and its error bound."""

    title: ClassVar[str]
    """Its name in a sentence."""
    steps: ClassVar[frozenset[Step]]
    detects: ClassVar[bool] = True
    """Whether it finds its orders with the threshold."""
    detects_once: ClassVar[bool] = False
    """Whether its support is what the first detection found."""

    @abstractmethod
    def solver_size(self, config: Config) -> int:
        """The most orders that the fixed-point solver takes in one frame."""

    @abstractmethod
    def pivot_bits(self, config: Config) -> int:
        """The least pivot of the fixed-point solver is 2 ** -this."""

    def solver(self, config: Config) -> Solver:
        """The fixed-point solver."""
        return cached_solver(config, self.solver_size(config), self.pivot_bits(config))

    def fails_on_excess(self, config: Config) -> bool:
        """Whether a frame with more orders than the solver takes gets the status ``too-many``."""
        return False

    @abstractmethod
    def solve_float(self, problem: FloatProblem) -> FloatSolution:
        """Run steps 8 and 9 in floating point. Every solved frame has the status ``ok``."""

    @abstractmethod
    def solve_fixed(self, problem: FixedProblem) -> FixedReconstruction:
        """Run steps 8 and 9 and the inverse transform on codes. Every solved frame is ``ok``."""

    @abstractmethod
    def surplus_samples(self, config: Config, available: Codes, support: Flags) -> Codes:
        """How many more samples each frame has than its fit needs, if that is to show anything."""

    @abstractmethod
    def fits_poorly(self, problem: FloatProblem, solution: FloatSolution, signal: Reals) -> Flags:
        """Flag the frames whose fit in floating point is poor."""

    @abstractmethod
    def fixed_doubts(self, result: FixedReconstruction, missing: Flags) -> FixedDoubts:
        """Judge the fit of each frame in fixed point."""

    @abstractmethod
    def float_signal(self, result: FixedReconstruction, frames: Frames) -> tuple[Reals, Reals]:
        """The float solution of the problem that the fixed model solved, and each frame's bound."""

    @abstractmethod
    def poor_fit_advice(self, config: Config) -> str:
        """What a user can do about a poor fit."""
