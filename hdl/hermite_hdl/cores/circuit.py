"""What the two kinds of reconstructor have in common."""

from abc import ABC, abstractmethod
from typing import Any

from amaranth import Module

from hermite_model import Config
from hermite_model.fixed.solver import table_width
from hermite_model.methods import solver_of

from ..fpga.tally import Tally
from ..lib.rom import BANK_WORDS, BankedRom, Rom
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
    return BankedRom(Rom("inverse{}", solver.table_format.width, words))


def count_psi_table(tally: Tally, config: Config) -> None:
    """Add the ROM of :func:`psi_table` to a cost estimate."""
    width = table_width(config)
    banks = tally.banks(config.order_count * config.half_length, width, BANK_WORDS)
    tally.add(gates=(banks - 1) * width + 16, registers=(banks + 1) * width + 24)


def count_kept_frame(tally: Tally, config: Config, *, collides: bool) -> None:
    """Add the :class:`Fold` that keeps a frame for the solver to a cost estimate.

    ``collides`` says whether a word may be read as it is written.
    """
    for _ in ("early", "late"):
        tally.memory(2 * config.half_length, config.sample.width + 1, collides=collides)


def count_solving(tally: Tally, config: Config) -> None:
    """Add the table of Ψ and the three stages that every circuit has to a cost estimate."""
    count_psi_table(tally, config)
    Gram.count_logic(tally, config)
    Solver.count_logic(tally, config)
    Inverse.count_logic(tally, config)


def solving_cycles(gram: Gram, solver: Solver, inverse: Inverse, orders: int) -> int:
    """The cycles from a frame's support to its status.

    The solver checks the fit while the inverse transform runs.
    """
    side_by_side = max(inverse.latency(orders), solver.check_cycles(orders))
    return gram.latency(orders) + solver.latency(orders) + side_by_side + Judge.latency
