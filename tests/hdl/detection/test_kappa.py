import pytest

from hermite_hdl.detection.kappa import KappaEngine
from hermite_model import Config
from hermite_model.config.kappa_formats import p_nn_code
from hermite_model.fixed.kappa_program import evaluate
from support import simulate


@pytest.mark.parametrize(
    "config",
    [
        Config(length=2),
        Config(length=6, highest_order=0),
        Config(length=200),
        Config(length=23, kappa="UQ3.29"),
        Config(length=1024, kappa_working="UQ7.9"),
    ],
    ids=repr,
)
def test_engine_equals_the_model_after_every_instruction(config):
    engine = KappaEngine(config)

    async def testbench(ctx):
        ctx.set(engine.output.ready, 1)
        for code in map(p_nn_code, (0.5, 0.61, 0.99, 0.999999)):
            ctx.set(engine.input.p, code)
            ctx.set(engine.input.valid, 1)
            trace, cycles = [], 0
            while not ctx.get(engine.output.valid):
                await ctx.tick()
                cycles += 1
                if ctx.get(engine.retired):
                    trace.append(ctx.get(engine.accumulator))
            expected = evaluate(config.order_count, code, config.kappa_working, config.kappa)
            assert (trace, ctx.get(engine.output.p)) == (expected.trace, expected.kappa)
            assert cycles <= engine.latency
            await ctx.tick()
        assert cycles == engine.latency

    simulate(engine, testbench)
    assert config.kappa.width > 18 or engine.latency < 1500
