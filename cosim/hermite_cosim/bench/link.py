"""What passes between this process and the testbench in a simulator.

The testbench gets a :class:`Setup`, then one :class:`Job` at a time, then None. It answers each job
with its count of words so far, again and again, and then with a ``Recording``.
"""

from dataclasses import dataclass

from ..design.ports import PortMap
from ..stimulus.bursts import Burst

LINK_VARIABLE = "HERMITE_LINK"
CLOCK_PERIOD_NS = 10


@dataclass(frozen=True)
class Setup:
    ports: PortMap
    length: int
    timeout_cycles: int


@dataclass(frozen=True)
class Job:
    burst: Burst
    words_out: dict[str, int]
    """How many words the burst's whole frames give on each output."""
    final: bool
