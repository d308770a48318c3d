"""The ``hermite synth`` command, which reports a core's resources and its clock."""

from collections.abc import Iterator

from hermite_hdl.fpga.families import TITLES
from hermite_hdl.fpga.synthesize import Synthesis, SynthOptions, run_synthesis

from ..command import Answer
from ..output import aligned, progress


def synth(options: SynthOptions) -> Answer:
    """Synthesize a core with open tools, and report its resources and its clock.

    Yosys gives the counts, and nextpnr the clock; for Xilinx there are only counts. nextpnr comes
    with the extra "route", and --no-route does without it. The default core takes a minute or two,
    and the result is cached.

    \b
    Example:
      hermite synth --family ice40 --length 64 --lanes 2
    """
    with progress("Synthesizing"):
        result = run_synthesis(options)
    return Answer(result.to_dict(), _lines(result))


def _lines(result: Synthesis) -> Iterator[str]:
    rows = {}
    for key, title in TITLES.items():
        used = getattr(result.resources, key)
        available = getattr(result.part.capacity, key)
        rows[title] = f"{used:>6,} of {available:<7,} {used / available:>4.0%}"
        rows[title] += f"   estimated {getattr(result.estimate, key):,}"
    if result.fmax_mhz is not None:
        rows["clock"] = f"{result.fmax_mhz:.1f} MHz, with seed {result.seed}"
    elif result.part.flags:
        rows["clock"] = "not routed"
    else:
        rows["clock"] = "none: nextpnr lacks this family"
    rows["tools"] = ", ".join(f"{tool} {version}" for tool, version in result.tools.items())
    yield f"{result.hardware.module} on the {result.family.title} {result.part.name}:"
    yield from aligned(rows)
    if result.shift_registers:
        yield "For want of pins it was routed behind shift registers, which are not counted."
    if result.shortages:
        yield f"It does not fit this part ({'; '.join(map(str, result.shortages))})."
