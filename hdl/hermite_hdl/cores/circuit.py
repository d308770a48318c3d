"""What the two kinds of reconstructor have in common."""

from abc import ABC, abstractmethod
from typing import Any

from amaranth import Module

from hermite_model import Config
from hermite_model.methods import solver_of

from ..lib.rom import BankedRom
from ..reconstruction.doubt import Judge
from ..reconstruction.gram import Gram
from ..reconstruction.inverse import Inverse
from ..reconstruction.solver import Solver


class Circuit(ABC):
    """The blocks inside a :class:`Reconstructor`, with their wiring and their timing."""

    sender: Any
    """The block whose ``output`` and ``pairs`` are the core's."""

    @abstractmethod
    def timing(self, orders: int) -> tuple[int, int]:
        """The cycles per frame and the latency, for frames that are solved with so many orders."""

    @abstractmethod
    def build(self, m: Module, core: Any) -> None:
        """Add the blocks to ``m``, and connect them to each other and to the ports of ``core``."""


def psi_table(config: Config) -> BankedRom:
    """The ROM of Ψ, which holds the first half of each order's samples."""
    solver = solver_of(config)
    words = solver.table[:, : config.half_length].ravel().tolist()
    return BankedRom("inverse{}", solver.table_format.width, words)


def solving_cycles(gram: Gram, solver: Solver, inverse: Inverse, orders: int) -> int:
    """The cycles from a frame's support to its status.

    The solver checks the fit while the inverse transform runs.
    """
    side_by_side = max(inverse.latency(orders), solver.check_cycles(orders))
    return gram.latency(orders) + solver.latency(orders) + side_by_side + Judge.latency
