"""The command behind `make mutants`: `python -m benchmarks.mutants`, from the project's root."""

import argparse
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from textwrap import indent

from hermite_hdl.toolchain.processes import processors
from hermite_model import ToolError

from .designs import SUBJECTS
from .measure import Plan, Result, measure_named

TARGET = 0.995


def render(name: str, result: Result) -> str:
    """One design's figures, and then its survivors."""
    heading = (
        f"{name}: planted {result.planted}, shown {result.shown}, caught {result.caught}, "
        f"share {result.share:.2%} (default run {result.default_frames:,} frames, "
        f"random run {result.long_frames:,} frames, {result.seconds:.0f} s)"
    )
    survivors = ("  Survivor: " + indent(text, "    ").lstrip() for text in result.survivors)
    lines = [heading, *survivors]
    if proofs := result.proofs:
        lines.append(
            f"  Under the proof's schedule {proofs.shown} showed, and "
            f"{len(proofs.falsely_proved)} of those were proved"
        )
        lines += [f"  Falsely proved: {text}" for text in proofs.falsely_proved]
    return "\n".join(lines)


def main(arguments: list[str]) -> int:
    """Measure the chosen designs. The status is 1 if one misses a target."""
    parser = argparse.ArgumentParser(
        "python -m benchmarks.mutants", formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    add = parser.add_argument
    add("--designs", nargs="+", choices=SUBJECTS, default=list(SUBJECTS), help="what to measure")
    add("--seed", type=int, default=Plan.seed, help="draws the faults and all traffic")
    add("--faults", type=_count, help="faults in each design, in place of its own count")
    add("--factor", type=_count, help="the long run, in default runs, in place of each design's")
    add("--groups", type=_count, default=Plan.groups, help="groups that share the long run")
    add("--jobs", type=_count, default=processors(), help="designs that are measured at once")
    options = vars(parser.parse_args(arguments))
    names, jobs, plan = options.pop("designs"), options.pop("jobs"), Plan(**options)

    missed = []
    try:
        for name, result in _results(names, plan, jobs):
            print(render(name, result), flush=True)
            if result.share < TARGET or (result.proofs and result.proofs.falsely_proved):
                missed.append(name)
    except ToolError as error:
        parser.exit(2, f"{error}\n")
    verdict = (
        f"FAIL: under {TARGET:.1%}, or a false proof, in {', '.join(missed)}" if missed else "PASS"
    )
    print(f"{verdict}, with seed {plan.seed}")
    return 1 if missed else 0


def _results(names: list[str], plan: Plan, jobs: int) -> Iterator[tuple[str, Result]]:
    """Measure the designs in that many processes, and yield each result in the order given."""
    measured = partial(measure_named, plan=plan)
    if min(jobs, len(names)) == 1:
        yield from zip(names, map(measured, names), strict=True)
        return
    with ProcessPoolExecutor(min(jobs, len(names)), get_context("spawn")) as pool:
        yield from zip(names, pool.map(measured, names), strict=True)


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
