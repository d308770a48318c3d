import math
from itertools import product

import pytest

from hermite_hdl.lib.serial import ScaledRatio, SerialProduct, SerialRoot
from support import through


def test_product_is_right_for_every_pair():
    block, pairs = SerialProduct(4, 3), list(product(range(16), range(8)))
    answers = through(block, [{"a": a, "b": b} for a, b in pairs])
    assert answers == [(a * b, block.latency) for a, b in pairs]


def test_scaled_ratio_is_right_for_every_input():
    cases = [(p, w, f) for w, f in product(range(8), (1, 6, 7)) for p in range(w + 1)]
    words = [{"part": part, "whole": whole, "factor": factor} for part, whole, factor in cases]
    answers = through(ScaledRatio(3, 3, fraction=4, kept=6), words)
    products = [factor * (16 * p // w if p < w else 15) for p, w, factor in cases]
    assert [(got.product, got.more) for got, _ in answers] == [(x % 64, x > 63) for x in products]


@pytest.mark.parametrize(
    ("largest", "divisor"), [(255, 1), (300, 2), (1000, 6), (895, 14), (5, 30)]
)
def test_root_is_right_for_every_input(largest, divisor):
    block, inputs = SerialRoot(largest, divisor), range(largest + 1)
    assert through(block, inputs) == [(math.isqrt(x // divisor), block.latency) for x in inputs]
