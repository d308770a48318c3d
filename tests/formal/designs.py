"""What is proved: `python -m formal.designs NAME ARGUMENT…` writes design.v and probes.ys.

design.v ends with the macros that its harness needs. This runs in a process of its own, so that a
copy of `hermite_hdl` with a planted bug can stand in.
"""

import itertools
import math
import re
import sys
from pathlib import Path

import numpy as np

import reference
from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.export.verilog import verilog_files
from hermite_hdl.export.writer.modules import verilog_modules
from hermite_hdl.lib.casts import Cast
from hermite_hdl.lib.serial import SerialRoot
from hermite_model import Config, Overflow, Rounding
from hermite_model.fixed.transform import transform_of

SMALL = Config(
    length=4,
    lanes=2,
    p_nn=0.7,
    sample="Q1.1",
    basis="Q1.3",
    coefficient="Q1.2",
    sigma="UQ1.2",
    kappa="UQ1.1",
)


def macros(**values):
    return "".join(f"`define {name} {value}\n" for name, value in values.items())


def detector():
    """The probes' script and the Verilog of a small detector."""
    hardware = Hardware(SMALL, inline_tables=True)
    (text,) = verilog_files(hardware).values()
    wires, connections = probes(
        text, module="hermite_detector__core", instance="dut.core", harness="lemmas.sv"
    )
    return connections, text + macros(
        M=SMALL.length,
        LANES=SMALL.lanes,
        SAMPLE=SMALL.sample.width,
        COEFFICIENT=SMALL.coefficient.width,
        LATENCY=hardware.component().latency,
        PROBES=wires,
        ANSWERS=" ".join(answers(SMALL)),
    )


def probes(design, *, module, instance, harness):
    """A wire for each `core.a.b` that a harness names, and the Yosys commands that connect them.

    Yosys's Verilog has no hierarchical names. A memory becomes one long word.
    """
    wires = []
    connections = []
    named = re.findall(r"\bcore\.([\w.]+)", Path(__file__).with_name(harness).read_text())
    for path in sorted(set(named)):
        *inner, name = path.split(".")
        found = declaration(design, "__".join([module, *inner]), name)
        if found is None:
            sys.exit(f"{harness} names core.{path}, which the design does not have")
        width = int(found["top_bit"] or 0) + 1
        flat_name = ".".join([instance, *(f"u_{each}" for each in inner), name])
        if found["last_word"]:
            addresses = reversed(range(int(found["last_word"]) + 1))
            words = [f"{flat_name}[{address}]" for address in addresses]
        else:
            words = [flat_name]
        wires.append(f"wire [{width * len(words) - 1}:0] \\core.{path} ;")
        connections.append(f"connect -nounset -set core.{path} {','.join(words)}\n")
    return " ".join(wires), "".join(connections)


def declaration(design, module, name):
    """Match the declaration of a wire, a register or a memory in one module, if there is one."""
    body = re.search(rf"(?s)module {module} \(.*?endmodule", design)
    if body is None:
        return None
    bits = r"(?:\[(?P<top_bit>\d+):0\] )?"
    words = r"(?: \[0:(?P<last_word>\d+)\])?"
    return re.search(rf"(?:wire|reg) +{bits}{name}{words}[,;\n]", body[0])


def answers(config):
    """Yield a Verilog case with the result of each possible frame, found in exact fractions."""
    sample = config.sample
    width = config.coefficient.width
    gap = 2**sample.width
    values = {
        code % gap: math.ldexp(code, -sample.fraction)
        for code in range(sample.min_code, sample.max_code + 1)
    } | {gap: math.nan}
    for codes in itertools.product(values, repeat=config.length):
        frame = np.array([values[code] for code in codes])
        coefficients, _, threshold, detected, overflow = reference.detect(config, frame)
        fields = [
            packed([overflow], 1),
            packed([threshold], width),
            packed(detected, 1),
            packed(coefficients, width),
        ]
        yield f"{packed(codes, sample.width + 1)}: answer = {{{', '.join(fields)}}};"


def packed(words, width):
    """A Verilog literal, with the first word lowest."""
    bits = "".join(f"{word % 2**width:0{width}b}" for word in reversed(words))
    return f"{len(bits)}'b{bits}"


def cast(coefficient, rounding, overflow):
    """An empty script, and the Verilog of the cast from the transform's sum to a coefficient."""
    config = Config(coefficient=coefficient)
    source = transform_of(config).sum
    target = config.coefficient
    block = Cast(source, target, Rounding(rounding), Overflow(overflow))
    return "", verilog_modules(block, "cast") + macros(
        SOURCE=source.width,
        TARGET=target.width,
        DROPPED=source.fraction - target.fraction,
        ROUNDING=f'"{rounding}"',
        OVERFLOW=f'"{overflow}"',
    )


def root(width, divisor):
    """The probes' script and the Verilog of a serial root."""
    block = SerialRoot(2 ** int(width) - 1, int(divisor))
    text = verilog_modules(block, "root")
    wires, connections = probes(text, module="root", instance="dut", harness="root.sv")
    return connections, text + macros(
        X=width, Q=len(block.output.p), DIVISOR=divisor, LATENCY=block.latency, PROBES=wires
    )


DESIGNS = {"detector": detector, "cast": cast, "root": root}

if __name__ == "__main__":
    name, *arguments = sys.argv[1:]
    script, design = DESIGNS[name](*arguments)
    Path("probes.ys").write_text(script)
    Path("design.v").write_text(design)
