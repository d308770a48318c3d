"""What the prover is asked, and what it finds."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from hermite_hdl.toolchain.tools import Program
from hermite_model import Config
from hermite_model.datapath import Datapath

from ..design.ports import PortMap
from ..design.sources import Sources

RESULTS = ("coefficient", "overflow", "threshold", "detected")
"""The signals that a proof is about, each after those that it follows from."""


@dataclass(frozen=True, kw_only=True)
class Task:
    """A design to prove."""

    config: Config
    datapath: Datapath
    ports: PortMap
    timeout_cycles: int
    sources: Sources
    top: str
    """The text of the module around the design."""
    simulator_macro: str | None
    """The macro that its simulator defines. None if it is our own text, which asks for none."""
    effort: int
    yosys: Program
    scratch: Path


class Frame(NamedTuple):
    """The codes on the sample's port, and which of them are missing."""

    samples: list[int]
    missing: list[bool]


@dataclass(frozen=True)
class Findings:
    """How far a proof came."""

    proved: frozenset[str] = frozenset()
    reason: str | None = None
    """Why a result stayed unproved, if one did."""
    suspects: list[tuple[Frame, ...]] = field(default_factory=list)
    """Frames on which the design may be wrong, in the pairs in which to send them."""
