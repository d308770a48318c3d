from fractions import Fraction

import pytest
from amaranth import Const, Module, signed
from amaranth.sim import Simulator

import reference
from hermite_hdl.detection.threshold import detected
from hermite_hdl.lib.casts import Cast
from hermite_model import Format, Overflow, Rounding
from support import simulate


@pytest.mark.parametrize("overflow", Overflow)
@pytest.mark.parametrize("rounding", Rounding)
@pytest.mark.parametrize("target", ["Q2.1", "Q3.2", "Q5.0", "Q2.5", "Q8.4", "Q9.-6"])
def test_cast_is_right_for_every_input(target, rounding, overflow):
    word = Format.parse(target)
    cast = Cast(Format.parse("Q4.3"), word, rounding, overflow)

    async def testbench(ctx):
        for code in range(-64, 64):
            ctx.set(cast.value, code)
            await ctx.tick().repeat(Cast.latency)
            rounded = reference.ROUND[rounding](Fraction(code, 8) * Fraction(2) ** word.fraction)
            expected = reference.fit(rounded, word.width, overflow)
            assert (ctx.get(cast.result), ctx.get(cast.outside)) == (expected, expected != rounded)

    simulate(cast, testbench)


def test_detection_is_right_for_every_coefficient_and_threshold():
    async def testbench(ctx):
        for c in range(-8, 8):
            for threshold in range(16):
                above = detected(Const(c, signed(4)), Const(threshold, 4))
                assert ctx.get(above) == (abs(c) > threshold)

    simulator = Simulator(Module())
    simulator.add_testbench(testbench)
    simulator.run()
