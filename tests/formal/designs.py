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
    hardware = Hardware(SMALL, inline_tables=True)
    (text,) = verilog_files(hardware).values()
    wires, connections = probes(text, "hermite_detector__core", "dut.core", "lemmas.sv")
    return connections, text + macros(
        M=SMALL.length,
        LANES=SMALL.lanes,
        SAMPLE=SMALL.sample.width,
        COEFFICIENT=SMALL.coefficient.width,
        LATENCY=hardware.component().latency,
        PROBES=wires,
        ANSWERS=" ".join(answers(SMALL)),
    )


def probes(design, module, instance, harness):
    """A wire for each `core.a.b` that a harness names, and the Yosys commands that connect them.

    Yosys's Verilog has no hierarchical names. A memory becomes one long word.
    """
    wires, connections = [], []
    named = re.findall(r"\bcore\.([\w.]+)", Path(__file__).with_name(harness).read_text())
    for path in sorted(set(named)):
        *inner, name = path.split(".")
        body = re.search(rf"(?s)module {'__'.join([module, *inner])} \(.*?endmodule", design)
        declared = rf"(?:wire|reg) +(?:\[(\d+):0\] )?{name}(?: \[0:(\d+)\])?[,;\n]"
        found = body and re.search(declared, body[0])
        if not found:
            sys.exit(f"{harness} names core.{path}, which the design does not have")
        words = [f"[{i}]" for i in range(int(found[2]), -1, -1)] if found[2] else [""]
        wires.append(f"wire [{(int(found[1] or 0) + 1) * len(words) - 1}:0] \\core.{path} ;")
        inside = ".".join([instance, *(f"u_{each}" for each in inner), name])
        source = ",".join(inside + word for word in words)
        connections.append(f"connect -nounset -set core.{path} {source}\n")
    return " ".join(wires), "".join(connections)


def answers(config):
    """A case for every frame, from the arithmetic in exact fractions."""
    sample, width = config.sample, config.coefficient.width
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
    config = Config(coefficient=coefficient)
    source, target = transform_of(config).sum, config.coefficient
    block = Cast(source, target, Rounding(rounding), Overflow(overflow))
    return "", verilog_modules(block, "cast") + macros(
        SOURCE=source.width,
        TARGET=target.width,
        DROPPED=source.fraction - target.fraction,
        ROUNDING=f'"{rounding}"',
        OVERFLOW=f'"{overflow}"',
    )


def root(width, divisor):
    block = SerialRoot(2 ** int(width) - 1, int(divisor))
    text = verilog_modules(block, "root")
    wires, connections = probes(text, "root", "dut", "root.sv")
    return connections, text + macros(
        X=width, Q=len(block.output.p), DIVISOR=divisor, LATENCY=block.latency, PROBES=wires
    )


if __name__ == "__main__":
    name, *arguments = sys.argv[1:]
    script, design = {"detector": detector, "cast": cast, "root": root}[name](*arguments)
    Path("probes.ys").write_text(script)
    Path("design.v").write_text(design)
