"""The logic that the method with a prior adds, from its widths."""

from hermite_model import Config
from hermite_model.methods.prior import cost_format
from hermite_model.methods.prior_words import code_count

from ..control.registers import DATA_BITS
from ..fpga.tally import Tally
from .blocks import serial_product
from .solving import cast

# The XOR network that takes a whole word into a CRC-32 in one cycle.
_CRC_GATES = 300


def store(tally: Tally, config: Config) -> None:
    """Count the memories, the CRC and the port of ``PriorStore``."""
    count, width = code_count(config), config.solver.width
    tally.table(count, width, copies=1)
    tally.memory(2 * count, width, collides=False)
    tally.counter(count)
    tally.add(gates=_CRC_GATES + 3 * DATA_BITS + width, registers=4 * DATA_BITS + width + 15)


def stages(tally: Tally, config: Config) -> None:
    """Count ``PriorTerms`` and ``Misfit``, and the list of amplitudes."""
    width, cost = config.solver.width, cost_format(config).width
    tally.memory(config.order_count, config.amplitude.width)
    cast(tally, width)
    tally.add(adders=width + 2 * cost, gates=cost + 80)
    tally.add(registers=7 * width + 3 * cost + 100)
    serial_product(tally, cost, width)
