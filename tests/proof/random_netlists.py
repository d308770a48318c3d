"""Random netlists in Yosys's JSON, and what Icarus makes of the Verilog that Yosys writes."""

import json
import random
from dataclasses import dataclass
from itertools import count

from hermite_cosim.simulators import SIMULATORS
from hermite_hdl.toolchain.tools import YOSYS, run

UNARY = ["$pos", "$buf", "$neg", "$not"]
REDUCTIONS = ["$reduce_or", "$reduce_bool", "$reduce_and", "$reduce_xor", "$reduce_xnor"]
REDUCTIONS += ["$logic_not"]
ARITHMETIC = ["$add", "$sub", "$mul"]
BITWISE = ["$and", "$or", "$xor", "$xnor"]
DIVISIONS = ["$div", "$mod"]
COMPARISONS = ["$eq", "$eqx", "$ne", "$nex", "$lt", "$le", "$gt", "$ge"]
LOGIC = ["$logic_and", "$logic_or"]
SHIFTS = ["$shl", "$sshl", "$shr", "$sshr", "$shift", "$shiftx"]
MUXES = ["$mux", "$pmux", "$bmux"]
TYPES = UNARY + REDUCTIONS + ARITHMETIC + BITWISE + DIVISIONS + COMPARISONS + LOGIC + SHIFTS
TYPES += [*MUXES, "$dff", "$mem_v2"]

CYCLES = 3
RUNS = 12
DATA = ("a", "b", "c")
"""The inputs that differ from run to run. The input `control` does not."""


def digits(number, width):
    return f"{number % (1 << width):0{width}b}"


def constant(number, width):
    return list(reversed(digits(number, width)))


class Builder:
    """Puts a netlist together."""

    def __init__(self, **input_widths):
        self._nets = count(2)
        self.netlist = {"ports": {}, "cells": {}, "netnames": {}}
        self.inputs = {}
        for name, width in {"clock": 1, **input_widths}.items():
            self.inputs[name] = self.nets(width)
            self.netlist["ports"][name] = {"direction": "input", "bits": self.inputs[name]}

    def nets(self, width):
        return [next(self._nets) for _ in range(width)]

    def output(self, nets):
        name = f"y{len(self.netlist['ports'])}"
        self.netlist["ports"][name] = {"direction": "output", "bits": nets}
        return name

    def cell(self, kind, pins, **parameters):
        texts = {
            name: value if isinstance(value, str) else digits(value, 32)
            for name, value in parameters.items()
        }
        cells = self.netlist["cells"]
        cell = {"type": kind, "parameters": texts, "attributes": {}, "connections": pins}
        cells[f"cell{len(cells)}"] = cell

    def operator(self, kind, width, signs=(0, 0), **pins):
        parameters = {f"{port}_WIDTH": len(nets) for port, nets in pins.items()}
        parameters |= {f"{port}_SIGNED": sign for port, sign in zip(pins, signs, strict=False)}
        y = self.nets(width)
        self.cell(kind, pins | {"Y": y}, Y_WIDTH=width, **parameters)
        return y

    def mux(self, kind, width, **pins):
        y = self.nets(width)
        parameters = {} if kind == "$mux" else {"S_WIDTH": len(pins["S"])}
        self.cell(kind, pins | {"Y": y}, WIDTH=width, **parameters)
        return y

    def register(self, d, q, first):
        pins = {"CLK": self.inputs["clock"], "D": d, "Q": q}
        self.cell("$dff", pins, WIDTH=len(q), CLK_POLARITY=1)
        wire = {"bits": q, "attributes": {"init": digits(first, len(q))}}
        self.netlist["netnames"][f"register{q[0]}"] = wire

    def memory(self, width, words, addresses, writes=(), *, offset=0, has_priority=True):
        """Each write is an address, data and enables. Returns what is read at each address."""
        reads, ports = len(addresses), len(writes)
        data = [self.nets(width) for _ in addresses]
        pins = {
            "RD_CLK": ["x"] * reads,
            "RD_EN": ["1"] * reads,
            "RD_ARST": ["0"] * reads,
            "RD_SRST": ["0"] * reads,
            "RD_ADDR": _joined(addresses),
            "RD_DATA": _joined(data),
            "WR_CLK": self.inputs["clock"] * ports,
        }
        for place, pin in enumerate(("WR_ADDR", "WR_DATA", "WR_EN")):
            pins[pin] = _joined(write[place] for write in writes)
        pairs = [(late, early) for late in range(ports) for early in range(late)]
        priority = sum(1 << (late * ports + early) for late, early in pairs if has_priority)
        flags = ("CLK_ENABLE", "CLK_POLARITY", "WIDE_CONTINUATION", "CE_OVER_SRST")
        masks = ("TRANSPARENCY_MASK", "COLLISION_X_MASK")
        self.cell(
            "$mem_v2",
            pins,
            MEMID=f"\\memory{data[0][0]}",
            SIZE=len(words),
            OFFSET=offset,
            ABITS=len(addresses[0]),
            WIDTH=width,
            INIT="".join(digits(word, width) for word in reversed(words)),
            RD_PORTS=reads,
            WR_PORTS=ports,
            WR_CLK_ENABLE="1" * ports or "0",
            WR_CLK_POLARITY="1" * ports or "0",
            WR_PRIORITY_MASK=digits(priority, max(ports * ports, 1)),
            WR_WIDE_CONTINUATION="0" * max(ports, 1),
            **{f"RD_{name}": "0" * reads for name in flags},
            **{f"RD_{name}": "0" * max(reads * ports, 1) for name in masks},
            **{f"RD_{name}_VALUE": "x" * (reads * width) for name in ("ARST", "SRST", "INIT")},
        )
        return data


def _joined(words):
    return [net for nets in words for net in nets]


class _RandomBuilder(Builder):
    """Each cell reads slices, concatenations and extensions of earlier words, and is an output."""

    def __init__(self, rng):
        self._rng = rng
        self._widest = rng.choice([3, 4, 6, 6, 9, 20])
        super().__init__(control=8, **{name: self._width() for name in DATA})
        self._words = [self.inputs[name] for name in DATA]
        registers = [self.nets(self._width()) for _ in range(rng.randrange(3))]
        # Yosys drops the first value of a register that is a port.
        self._words += [self.operator("$pos", len(q), A=q) for q in registers]
        kinds = [kind for kind in TYPES if kind != "$dff"] + 4 * [*ARITHMETIC, "$mux", "$mux"]
        for kind in rng.choices(kinds, k=12):
            self._words.append(self._cell(kind))
        for q in registers:
            self.register(self._word(len(q)), q, rng.getrandbits(len(q)))
        for nets in [*self._words[len(DATA) :], self._word(), self._word()]:
            self.output(nets)

    def _width(self):
        return self._rng.randint(1, self._widest)

    def _constant(self, width):
        rng = self._rng
        return constant(rng.choice([0, 1, -1, 1 << (width - 1), rng.getrandbits(width)]), width)

    def _word(self, width=None):
        rng = self._rng
        nets = rng.choice(rng.choice([self._words, self._words[-3:]]))
        match rng.randrange(10):
            case 0:
                nets = self._constant(width or self._width())
            case 1 | 2:
                nets = nets[rng.randrange(len(nets)) :]
            case 3:
                nets = nets[: rng.randint(1, len(nets))]
            case 4:
                nets = (self._word(self._width()) + nets)[: 2 * self._widest]
            case 5:
                nets = nets + nets[-1:] * rng.randint(1, 3)
        width = width or len(nets)
        extension = rng.choice([nets[-1], nets[-1], "0", "0", "1"])
        return nets[:width] + [extension] * (width - len(nets))

    def _control(self, width):
        return self._rng.sample(self.inputs["control"], width)

    def _cell(self, kind):
        rng = self._rng
        width, sign = self._width(), rng.getrandbits(1)
        if kind in MUXES:
            return self._mux(kind, width)
        if kind == "$mem_v2":
            return self._memory(width)
        if kind in REDUCTIONS + COMPARISONS + LOGIC:
            width = rng.choice([1, 1, 3])
        a, b, signs = self._word(), self._word(), (sign, sign)
        if kind == "$buf":
            y = self.nets(len(a))
            self.cell(kind, {"A": a, "Y": y}, WIDTH=len(a))
            return y
        if kind in UNARY + REDUCTIONS:
            return self.operator(kind, width, signs, A=a)
        if kind in DIVISIONS and rng.random() < 0.9:
            b = constant(rng.randint(1, 15), rng.randint(4, 5))
        if kind in LOGIC:
            signs = (sign, rng.getrandbits(1))
        if kind in SHIFTS:
            # These are the signs that Yosys allows.
            b = self._word(rng.randint(1, 3))
            b_sign = rng.getrandbits(1) if kind in ("$shift", "$shiftx") else 0
            signs = (0 if kind == "$shiftx" else sign, b_sign)
        return self.operator(kind, width, signs, A=a, B=b)

    def _mux(self, kind, width):
        rng = self._rng
        size = rng.randint(1, 3)
        if kind == "$bmux":
            arm = rng.choice([self._word, self._constant])
            arms = _joined(arm(width) for _ in range(1 << size))
            return self.mux(kind, width, A=arms, S=self._word(size))
        default = self._word(width)
        if kind == "$mux":
            other = self._word(width)
            if rng.random() < 0.3:
                other = self.operator(rng.choice(["$add", "$sub"]), width, A=default, B=other)
            default, other = rng.sample([default, other], 2)
            return self.mux(kind, width, A=default, B=other, S=self._word(1))
        select = self._word(size)
        if rng.random() < 0.6:
            index = self._word(2)
            labels = rng.sample(range(4), size)
            select = _joined(self.operator("$eq", 1, A=index, B=constant(k, 2)) for k in labels)
        arms = _joined(self._word(width) for _ in range(size))
        return self.mux(kind, width, A=default, B=arms, S=select)

    def _memory(self, width):
        rng = self._rng
        bits = rng.randint(1, 4)
        ports = rng.choice([0, 0, 1, 2])
        if ports:
            bits = min(bits, 2)
        offset = rng.choice([0, 0, 0, 1])
        size = max((1 << bits) - offset - rng.choice([0, 0, 0, 1]), 1)
        words = [rng.getrandbits(width) for _ in range(size)]

        def address():
            return self._control(bits) if ports and rng.random() < 0.8 else self._word(bits)

        def enables():
            low, high = (rng.choice([["1"], self._control(1), self._word(1)]) for _ in range(2))
            return low * (width // 2) + high * (width - width // 2)

        writes = [(address(), self._word(width), enables()) for _ in range(ports)]
        first, second = self.memory(width, words, [address(), address()], writes, offset=offset)
        self._words.append(first)
        return second


@dataclass
class Trial:
    """A netlist with its inputs, and then its simulated outputs, by run, cycle and port."""

    seed: int
    netlist: dict
    inputs: list
    outputs: list

    @classmethod
    def random(cls, seed):
        rng = random.Random(seed)
        netlist = _RandomBuilder(rng).netlist

        def number(name):
            width = len(netlist["ports"][name]["bits"])
            half = 1 << (width - 1)
            corners = [0, 2 * half - 1, half, half - 1]
            return rng.choice(corners) if rng.random() < 0.3 else rng.getrandbits(width)

        controls = [rng.getrandbits(8) for _ in range(CYCLES)]
        inputs = [
            [{"control": each} | {name: number(name) for name in DATA} for each in controls]
            for _ in range(RUNS)
        ]
        return cls(seed, netlist, inputs, outputs=[[] for _ in range(RUNS)])

    def widths(self, direction):
        ports = self.netlist["ports"].items()
        return {name: len(port["bits"]) for name, port in ports if port["direction"] == direction}


def simulated(seeds, folder):
    """Random trials, with each output as Icarus prints it: binary digits, and x."""
    trials = [Trial.random(seed) for seed in seeds]
    modules = {f"netlist{trial.seed}": trial.netlist for trial in trials}
    (folder / "netlists.json").write_text(json.dumps({"modules": modules}))
    yosys, icarus = YOSYS.install(), SIMULATORS["icarus"].tool.find()
    script = "read_json netlists.json; write_verilog -noattr -noparallelcase netlists.v"
    run([yosys.path, "-q", "-p", script], "Yosys", cwd=folder, env=yosys.environment())
    # Hardware has no X to compare, so an X that meets === must give an X.
    verilog = folder / "netlists.v"
    verilog.write_text(verilog.read_text().replace("===", "==").replace("!==", "!="))
    (folder / "bench.v").write_text(_bench(trials))
    command = [icarus.path, "-g2012", "-o", "model.vvp", "bench.v", "netlists.v"]
    run(command, "Icarus", cwd=folder, env=icarus.environment())
    for number in range(RUNS):
        words = [
            word for trial in trials for cycle in trial.inputs[number] for word in cycle.values()
        ]
        (folder / "inputs.hex").write_text("".join(f"{word:x}\n" for word in words))
        command = [icarus.path.with_name("vvp"), "-n", "model.vvp"]
        lines = run(command, "Icarus", cwd=folder, env=icarus.environment()).splitlines()
        for line, trial in zip(lines, trials * CYCLES, strict=True):
            outputs = dict(zip(trial.widths("output"), line.split(), strict=True))
            trial.outputs[number].append(outputs)
    return trials


def _bench(trials):
    names = ("control", *DATA)
    instances, displays = [], []
    for number, trial in enumerate(trials):
        widths = trial.widths("input")
        start = f"({number * CYCLES} + cycle) * {len(names)}"
        pins = ", ".join(
            f".{name}(words[{start} + {place}][{widths[name] - 1}:0])"
            for place, name in enumerate(names)
        )
        instances.append(f"netlist{trial.seed} n{number} (.clock(clock), {pins});")
        outputs = [f"n{number}.{name}" for name in trial.widths("output")]
        displays.append(f'$display("{"%b " * len(outputs)}", {", ".join(outputs)});')
    return "\n".join(
        [
            "module bench; reg clock = 0; integer cycle;",
            f"reg [31:0] words [0:{len(trials) * CYCLES * len(names) - 1}];",
            *instances,
            'initial begin $readmemh("inputs.hex", words);',
            f"for (cycle = 0; cycle < {CYCLES}; cycle = cycle + 1) begin #1;",
            *displays,
            "clock = 1; #1 clock = 0; end end endmodule",
        ]
    )
