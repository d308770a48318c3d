import pytest
from amaranth import Module, Signal

from hermite_hdl.lib.pipeline import constant_product
from support import simulate


@pytest.mark.parametrize("word", [0, 1, 6, 7])
def test_constant_product_is_right_for_every_constant_of_eight_bits(word):
    m, value = Module(), Signal(3, name="value")
    m.d.sync += value.eq(word)

    async def testbench(ctx):
        await ctx.tick()
        products = [ctx.get(constant_product(value, constant)) for constant in range(1, 256)]
        assert products == [word * constant for constant in range(1, 256)]

    simulate(m, testbench)
