"""Our Verilog against Amaranth's own, proved equal by Yosys on random logic."""

import operator
import random

import pytest
from amaranth import Array, Cat, Const, Module, Mux, Shape, Signal
from amaranth.back import rtlil
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from hermite_hdl.export.writer.modules import verilog_modules
from hermite_hdl.toolchain.tools import YOSYS, run
from hermite_model import ToolError
from support import run_tool

BINARY = [
    getattr(operator, name)
    for name in ("add", "sub", "add", "sub", "mul", "and_", "or_", "xor", "eq", "ne", "lt", "ge")
]
UNARY = [
    *(operator.neg, operator.invert, abs),
    *map(operator.methodcaller, ("any", "all", "xor", "as_signed", "as_unsigned")),
]


class RandomLogic(wiring.Component):
    def __init__(self, seed):
        self.seed, rng = seed, random.Random(seed)
        shapes = [Shape(rng.randint(1, 5), rng.random() < 0.5) for _ in range(4)]
        members = {f"in{i}": In(shape) for i, shape in enumerate(shapes)}
        super().__init__(members | {f"out{i}": Out(rng.randint(1, 11)) for i in range(8)})

    def elaborate(self, platform):
        m, rng = Module(), random.Random(self.seed)
        pool = [getattr(self, f"in{i}") for i in range(4)]
        word = Signal(data.StructLayout({"low": Shape(3, True), "high": 4}), init={"high": 5})
        state = Signal(5, init=3)
        pool += [word.low, word.high, word.as_value(), state]
        pool += [self.grow(rng, pool) for _ in range(2)]
        for _ in range(25):
            pool.append(self.grow(rng, pool)[:9] if rng.random() < 0.3 else self.grow(rng, pool))

        def pick():
            return rng.choice(pool[4:])

        outputs = [getattr(self, f"out{i}") for i in range(8)]
        m.d.comb += [output.eq(pick()) for output in outputs[1:]]
        with m.If(pick().bool()):
            m.d.comb += Cat(outputs[0], outputs[1][1:]).eq(pick())
            m.d.sync += word.low.eq(pick())
        with m.Elif(pick().bool()):
            m.d.sync += [word.eq(pick()), state.bit_select(pool[0].as_unsigned(), 2).eq(pick())]
        with m.Else(), m.Switch(Cat(pool[1], pool[2])[:2]):
            with m.Case(1, 2):
                m.d.comb += outputs[2].eq(pick())
            with m.Case(rng.choice([3, "-0"])):
                m.d.sync += state[1:].eq(pick())
        return m

    @staticmethod
    def grow(rng, pool):
        narrow = [value for value in pool if len(value) < 9]
        a, b, c = (rng.choice([*narrow, Const(rng.randint(-9, 9))]) for _ in range(3))
        low = rng.randrange(max(len(a), 1))
        return rng.choice(
            [
                *[lambda: rng.choice(BINARY)(a, b)] * 6,
                *[lambda: rng.choice(UNARY)(a)] * 2,
                lambda: a[low:],
                lambda: Cat(a, b),
                lambda: Mux(a, b, c),
                lambda: Array([a, b, c])[a[:2]],
                lambda: rng.choice([operator.lshift, operator.rshift])(a, b[:2]),
            ]
        )()


def prove_equal(seeds, folder, damage=str):
    script = []
    for seed in seeds:
        (folder / f"ours{seed}.v").write_text(
            damage(verilog_modules(RandomLogic(seed), f"ours{seed}"))
        )
        (folder / f"theirs{seed}.il").write_text(rtlil.convert(RandomLogic(seed), "theirs"))
        script += [
            f"design -reset; read_verilog ours{seed}.v; read_rtlil theirs{seed}.il; proc -norom",
            f"miter -equiv -flatten theirs ours{seed} both",
            "sat -verify -seq 3 -prove trigger 0 both",
        ]
    run([YOSYS.install().path, "-q", "-s", "-"], "Yosys", cwd=folder, stdin="\n".join(script))


def test_random_logic_equals_amaranths_own_and_has_no_width_warning(tmp_path):
    prove_equal(range(40), tmp_path)
    sources = [path.name for path in tmp_path.glob("*.v")]
    flags = "--lint-only", "-Wno-MULTITOP", "-Wno-fatal"
    assert "WIDTH" not in run_tool("verilator", *flags, *sources, cwd=tmp_path).stderr


def test_the_proof_fails_on_a_lost_sign(tmp_path):
    with pytest.raises(ToolError, match="proof did fail"):
        prove_equal(range(20), tmp_path, lambda text: text.replace("$signed", "$unsigned"))
