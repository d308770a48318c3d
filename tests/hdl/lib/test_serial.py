import math
from itertools import product

import pytest

from hermite_hdl.lib.serial import SerialProduct, SerialRoot
from support import through


def test_product_is_right_for_every_pair():
    block, pairs = SerialProduct(4, 3), list(product(range(16), range(8)))
    answers = through(block, [{"a": a, "b": b} for a, b in pairs])
    assert answers == [(a * b, block.latency) for a, b in pairs]


@pytest.mark.parametrize(
    ("largest", "divisor"), [(255, 1), (300, 2), (1000, 6), (895, 14), (5, 30)]
)
def test_root_is_right_for_every_input(largest, divisor):
    block, inputs = SerialRoot(largest, divisor), range(largest + 1)
    assert through(block, inputs) == [(math.isqrt(x // divisor), block.latency) for x in inputs]
