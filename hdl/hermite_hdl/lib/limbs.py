"""Wide products, cut into limbs so that each part is one multiplier block between registers.

A limb is a slice of an operand that is narrow enough for such a block.
"""

import math
from collections.abc import Sequence
from itertools import product

from amaranth import Module, Value

from ..fpga.tally import Tally
from .pipeline import delayed, registered_product, tree_latency, tree_sum

LIMB = 17
"""The widest unsigned operand of an 18 × 18 signed multiplier."""
SMALL_LIMB = 15
"""The widest unsigned operand of a 16 × 16 signed multiplier, as an iCE40 has."""


def limb_count(width: int) -> int:
    """The count of limbs in a signed word of ``width`` bits."""
    return math.ceil((width - 1) / LIMB)


def limb_widths(width: int, limb: int = LIMB) -> list[int]:
    """The widths of the limbs of a signed word, the lowest first."""
    lower = [limb] * (limb_count(width) - 1)
    return [*lower, width - sum(lower)]


def limbs_of(value: Value, limb: int = LIMB) -> list[Value]:
    """Cut a signed word into limbs, the lowest first. The last keeps the sign."""
    top_start = limb * (limb_count(len(value)) - 1)
    lower = [value[start : start + limb] for start in range(0, top_start, limb)]
    return [*lower, value[top_start:].as_signed()]


def product_latency(width: int, limb: int = LIMB) -> int:
    """The cycles that :func:`wide_product` takes for words of ``width`` bits."""
    product_registers = 2 if limb == LIMB else 1
    return 1 + product_registers + tree_latency(limb_count(width) ** 2)


def wide_product(m: Module, a: Value, b: Value, limb: int = LIMB) -> Value:
    """Multiply two signed words of one width, in :func:`product_latency` cycles.

    An FPGA with small multipliers has few registers too, so their products get only one.
    """
    a_limbs = limbs_of(delayed(m, a, name="a"), limb)
    b_limbs = limbs_of(delayed(m, b, name="b"), limb)
    parts = []
    for i, a_limb in enumerate(a_limbs):
        for j, b_limb in enumerate(b_limbs):
            if limb == LIMB:
                part = registered_product(m, a_limb, b_limb, name=f"part{i}{j}")
            else:
                part = delayed(m, a_limb * b_limb, name=f"part{i}{j}")
            parts.append(part.shift_left(limb * (i + j)))
    return tree_sum(m, parts, name="product")


def count_wide_product(tally: Tally, width: int, limb: int = LIMB) -> None:
    """Add a :func:`wide_product` of two words of ``width`` bits to a cost estimate."""
    widths = limb_widths(width, limb)
    for i, j in product(range(len(widths)), repeat=2):
        count_limb_product(tally, widths, i, j)
        part_width = widths[i] + widths[j]
        if (i, j) != (0, 0):
            tally.add(adders=part_width)
        if limb == LIMB:
            tally.add(registers=part_width)


def count_limb_product(tally: Tally, widths: Sequence[int], i: int, j: int) -> None:
    """Add the product of limbs ``i`` and ``j`` to a cost estimate. ``widths`` has every limb's."""
    top = len(widths) - 1
    a_width = widths[i]
    b_width = widths[j]
    # Beside the signed top limb, an unsigned one gains a sign bit.
    if j == top and i != top:
        a_width += 1
    if i == top and j != top:
        b_width += 1
    tally.product(a_width, b_width, widths[i] + widths[j], signed=top in (i, j))
