"""The ``hermite synth`` command, which reports a core's resources and its clock."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from ...command import Answer
from ...options.common import ConfigFlags, CoreFlags
from ...output import aligned, progress

if TYPE_CHECKING:
    from hermite_hdl.synthesis.flow import Synthesis

_PARTS = (
    "ecp5: 45k, 12k, 25k or 85k, at speed grade 8, or as in 45k-6. ice40: up5k or u4k. "
    "xilinx: xc7a35t, xc7a100t, xc7a200t, xc7z010 or xc7z020. Default: the first."
)


def synth(
    core: CoreFlags,
    settings: ConfigFlags,
    family: Annotated[
        str, typer.Option("--family", metavar="FAMILY", help="ecp5, ice40 or xilinx.")
    ] = "ecp5",
    part: Annotated[str | None, typer.Option("--part", metavar="PART", help=_PARTS)] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="The placer's seed.")] = 1,
    route: Annotated[
        bool,
        typer.Option(help="--no-route stops at the counts, with no clock.", show_default=False),
    ] = True,
) -> Answer:
    """Synthesize a core with open tools, and report its resources and its clock.

    Yosys gives the counts, and nextpnr the clock; for Xilinx there are only counts. The default
    core takes a minute or two, and the result is cached.

    \b
    Example:
      hermite synth --family ice40 --length 64 --lanes 2
    """
    from hermite_hdl import synthesize

    options = vars(core) | settings.keywords()
    with progress("Synthesizing"):
        result = synthesize(
            settings.config_file, family, part=part, seed=seed, route=route, **options
        )
    return Answer(result.to_dict(), _lines(result))


def _lines(result: "Synthesis") -> Iterator[str]:
    from hermite_hdl.cost.resources import TITLES

    rows = {}
    for key, title in TITLES.items():
        used, available = getattr(result.resources, key), getattr(result.part.capacity, key)
        rows[title] = f"{used:>6,} of {available:<7,} {used / available:>4.0%}"
        rows[title] += f"   estimated {getattr(result.estimate, key):,}"
    if result.fmax_mhz is not None:
        rows["clock"] = f"{result.fmax_mhz:.1f} MHz, with seed {result.seed}"
    else:
        rows["clock"] = "not routed" if result.part.flags else "none: nextpnr lacks this family"
    rows["tools"] = ", ".join(f"{tool} {version}" for tool, version in result.tools.items())
    yield f"{result.hardware.module} on the {result.family.title} {result.part.name}:"
    yield from aligned(rows)
    if result.shift_registers:
        yield "For want of pins it was routed behind shift registers, which are not counted."
    if result.shortages:
        yield f"It does not fit this part ({'; '.join(map(str, result.shortages))})."
