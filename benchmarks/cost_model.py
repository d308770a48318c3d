"""Fits the weights of the resource estimate to Yosys, and checks them on other configurations.

    python benchmarks/cost_model.py          the errors on the held-out set; exit 1 past a target
    python benchmarks/cost_model.py --scaled the same on reconstructors and scaled-down detectors
    python benchmarks/cost_model.py --fit    prints LUTS_PER_BIT for hermite_hdl/fpga/estimate.py

Netlists are cached, so only the first run takes minutes.
"""

import argparse
import random
import sys
from collections.abc import Iterable, Iterator

import numpy as np
from scipy.optimize import nnls

from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.export.verilog import verilog_files
from hermite_hdl.fpga.estimate import TERMS, estimated_resources, tally_of
from hermite_hdl.fpga.families import FAMILIES, Resources
from hermite_hdl.fpga.yosys import count_cells, netlist
from hermite_hdl.toolchain.tools import YOSYS
from hermite_model import Config, Overflow, Rounding

# The largest relative error in LUTs that passes.
LUT_TARGET = 0.2
SCALED_LUT_TARGET = 0.15

SCALED_KINDS = [
    ("reconstructor", {"method": "iterated"}),
    ("reconstructor", {"excess": "largest", "fill": "gaps"}),
    ("reconstructor", {}),
    ("detector", {}),
]
"""The cores that the scaled set takes in turn, each with its further keys."""


def hardware(
    core: str, *, length: int, lanes: int, widths: tuple[int, int, int], **keys: object
) -> Hardware:
    """Make a core. ``widths`` are those of the sample, the basis and the coefficient."""
    sample, basis, coefficient = widths
    formats = {"sample": f"Q3.{sample - 3}", "coefficient": f"Q6.{coefficient - 6}"}
    return Hardware(Config(length=length, lanes=lanes, basis=basis, **formats, **keys), core=core)


def fitting_set() -> list[Hardware]:
    """The designs to fit the weights on, chosen so that each kind of logic dominates somewhere."""
    return [
        hardware("detector", length=64, lanes=2, widths=(16, 18, 24)),
        hardware(
            "detector",
            length=8,
            lanes=1,
            widths=(4, 4, 6),
            kappa="UQ3.3",
            rounding="floor",
            overflow="wrap",
        ),
        hardware("detector", length=21, lanes=3, widths=(10, 12, 14), rounding="half-up"),
        hardware("detector", length=12, lanes=1, widths=(18, 19, 37), rounding="toward-zero"),
        hardware(
            "detector", length=16, lanes=2, widths=(8, 9, 12), runtime_threshold=True, kappa="UQ3.7"
        ),
        hardware(
            "detector",
            length=30,
            lanes=1,
            widths=(12, 14, 19),
            runtime_threshold=True,
            kappa="UQ3.21",
        ),
        hardware("transform", length=6, lanes=2, widths=(2, 5, 3), rounding="toward-zero"),
        hardware("transform", length=40, lanes=8, widths=(12, 10, 16)),
        hardware("transform", length=10, lanes=2, widths=(36, 40, 48), overflow="wrap"),
        hardware("transform", length=150, lanes=2, widths=(7, 11, 10), rounding="floor"),
        hardware(
            "transform", length=33, lanes=5, widths=(3, 6, 8), rounding="half-up", overflow="wrap"
        ),
    ]


def width_near(size: float, draw: random.Random) -> int:
    """Draw a width near ``size``, from 2 to 64."""
    width = round(size * 2 ** draw.uniform(-0.7, 0.7))
    return min(max(width, 2), 64)


def held_out_set(count: int, seed: int) -> Iterator[Hardware]:
    """Draw designs with widths from 2 to 64, mostly near one another as in a real design."""
    draw = random.Random(seed)
    for index in range(count):
        # Each draw has a band of its own, so that a few cover the range.
        size = 3 * 16 ** ((index + draw.random()) / count)
        length = round(6 * 30 ** draw.random())
        most_lanes = 2 if size > 24 else 6
        yield hardware(
            "transform" if index % 3 == 2 else "detector",
            length=length,
            lanes=draw.randint(1, min(length // 2, most_lanes)),
            widths=(width_near(size, draw), width_near(size, draw), width_near(size, draw)),
            kappa=f"UQ3.{draw.randint(4, 18)}",
            rounding=draw.choice(list(Rounding)),
            overflow=draw.choice(list(Overflow)),
            runtime_threshold=index % 6 == 3,
        )


def scaled_set(count: int, seed: int) -> Iterator[Hardware]:
    """Draw designs among the keys that scale a core down, and that make it iterate."""
    draw = random.Random(seed)
    for index in range(count):
        core, keys = SCALED_KINDS[index % len(SCALED_KINDS)]
        length = draw.randint(24, 120)
        sample = draw.randint(10, 16)
        size = draw.choice([4, 6, 8, 16])
        yield hardware(
            core,
            length=length,
            lanes=draw.randint(1, 3),
            widths=(sample, draw.randint(12, 18), sample + draw.randint(3, 6)),
            grid=draw.choice(["nodes", "uniform"]),
            highest_order=draw.randint(15, min(length - 1, 40)),
            max_components=size,
            solver_lanes=draw.choice([1, 2, 4]),
            **keys,
        )


def measure(designs: Iterable[Hardware]) -> Iterator[tuple[Hardware, str, Resources]]:
    """Synthesize each design for each family, and yield it with the family and its resources."""
    yosys = YOSYS.find()
    for design in designs:
        files = verilog_files(design)
        for name, family in FAMILIES.items():
            cells = netlist(yosys, files, design.module, family)
            yield design, name, count_cells(cells, design.module)


def fit() -> None:
    """Print each family's weights, fitted by non-negative least squares on the relative error."""
    results = list(measure(fitting_set()))
    for name in FAMILIES:
        runs = [
            (tally_of(design, name), real) for design, family, real in results if family == name
        ]
        terms = [[getattr(tally, term) / real.luts for term in TERMS] for tally, real in runs]
        weights, _ = nnls(terms, [1 - tally.ram_luts / real.luts for tally, real in runs])
        print(f'    "{name}": {tuple(np.round(weights, 2).tolist())},')


def validate(designs: Iterable[Hardware], target: float) -> bool:
    """Print the estimate's errors against Yosys, and return whether all meet the target."""
    errors: dict[str, list[tuple[float, ...]]] = {name: [] for name in FAMILIES}
    print("Estimate / Yosys: LUTs, flip-flops, multipliers, block RAMs")
    for design, family, real in measure(designs):
        guess = estimated_resources(design, family)
        pairs = (f"{count:5}/{getattr(real, key):<5}" for key, count in vars(guess).items())
        print(f"{family:7}", *pairs, _label(design), flush=True)
        errors[family].append(
            (
                guess.luts / real.luts - 1,
                guess.flip_flops / real.flip_flops - 1,
                guess.multipliers - real.multipliers,
                (guess.block_rams - real.block_rams) / design.config.lanes,
            )
        )
    passed = True
    for family, rows in errors.items():
        mean_luts, mean_flip_flops, _, _ = np.abs(rows).mean(axis=0)
        luts, flip_flops, multipliers, rams = np.abs(rows).max(axis=0)
        met = luts <= target and multipliers == 0 and rams <= 1
        passed &= met
        print(
            f"{'PASS' if met else 'FAIL'} {family}: LUTs {mean_luts:.1%} mean, {luts:.1%} worst; "
            f"flip-flops {mean_flip_flops:.1%}, {flip_flops:.1%}; "
            f"at worst {multipliers:g} multipliers, {rams:.2g} block RAMs a lane"
        )
    return passed


def _label(design: Hardware) -> str:
    config = design.config
    widths = "/".join(str(word.width) for word in (config.sample, config.basis, config.coefficient))
    runtime = " runtime" if design.has_control else ""
    return f"{design.core} M={config.length} lanes={config.lanes} {widths}{runtime}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--fit", action="store_true", help="print new weights")
    parser.add_argument("--scaled", action="store_true", help="draw scaled-down cores")
    parser.add_argument("--count", type=int, default=9, help="of held-out configurations")
    parser.add_argument("--seed", type=int, default=1, help="of their draw")
    arguments = parser.parse_args()
    if arguments.fit:
        fit()
        return 0
    if arguments.scaled:
        passed = validate(scaled_set(arguments.count, arguments.seed), SCALED_LUT_TARGET)
    else:
        passed = validate(held_out_set(arguments.count, arguments.seed), LUT_TARGET)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
