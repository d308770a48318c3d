"""The synthesis flow, which finds a core's resources with Yosys and its clock with nextpnr."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hermite_model import InputError
from hermite_model.config.settings import ConfigSource
from hermite_model.errors import quoted
from hermite_model.options import option
from hermite_model.results import json_object

from ..cores.hardware import CoreJob, Hardware
from ..toolchain.tools import YOSYS
from .estimate import estimated_resources
from .families import DoesNotFit, Family, Part, Resources, Shortage, family_named, shortages
from .nextpnr import Nextpnr, behind_shift_registers, find_nextpnr, pin_count
from .yosys import core_netlist, count_cells

MAX_SEED = 2**31 - 1
# No estimate is out by this factor, and Yosys would take minutes to confirm it.
_ESTIMATE_MARGIN = 2


@dataclass(frozen=True, kw_only=True)
class Synthesis:
    """What a core takes of a part, and how fast it runs there."""

    hardware: Hardware
    family: Family
    part: Part
    resources: Resources
    """The resources of the core alone, without any shift registers around it."""
    fmax_mhz: float | None
    """The highest clock by nextpnr's estimate; None if the core was not routed."""
    estimate: Resources
    """The resources as :func:`estimate` predicts them."""
    seed: int | None
    """The placer's seed; None if it did not run."""
    shift_registers: bool
    """Whether it was routed with its ports behind shift registers, for want of pins."""
    tools: dict[str, str]
    """The version of each tool that ran."""
    netlist: Path
    """The path of Yosys's JSON netlist, in the cache."""

    @property
    def shortages(self) -> tuple[Shortage, ...]:
        """The resources of which the part has too few."""
        return shortages(self.resources, self.part)

    def to_dict(self) -> dict[str, Any]:
        """The object that ``hermite synth --json`` prints."""
        return json_object(
            **self.resources.to_dict(),
            fmax_mhz=self.fmax_mhz,
            family=self.family.name,
            part=self.part.name,
            available=self.part.capacity.to_dict(),
            fits=not self.shortages,
            seed=self.seed,
            shift_registers=self.shift_registers,
            estimate=self.estimate.to_dict(),
            module=self.hardware.module,
            config=self.hardware.whole_config.to_dict(),
            tools=self.tools,
        )


@dataclass(frozen=True, kw_only=True)
class SynthOptions(CoreJob):
    """The options of ``hermite synth``."""

    family: str = option("ecp5", "ecp5, ice40 or xilinx.", metavar="FAMILY")
    part: str | None = option(
        None,
        "ecp5: 45k, 12k, 25k or 85k, at speed grade 8, or as in 45k-6. ice40: up5k or u4k. "
        "xilinx: xc7a35t, xc7a100t, xc7a200t, xc7z010 or xc7z020. Default: the first.",
        metavar="PART",
    )
    seed: int = option(1, "The placer's seed.", metavar="S", word=int)
    route: bool = option(True, "--no-route stops at the counts, with no clock.")


def synthesize(
    config: ConfigSource = None,
    family: str = "ecp5",
    *,
    part: str | None = None,
    seed: int = 1,
    route: bool = True,
    **options: Any,
) -> Synthesis:
    """Count a core's resources with Yosys, and find its clock with nextpnr.

    ``options`` are ``core``, the other choices of :func:`generate`, and configuration keys.
    """
    return run_synthesis(
        SynthOptions.of(config=config, family=family, part=part, seed=seed, route=route, **options)
    )


def run_synthesis(options: SynthOptions) -> Synthesis:
    """Synthesize a core, given the options of :func:`synthesize` as one object."""
    return synthesize_hardware(
        options.hardware(),
        options.family,
        part=options.part,
        seed=options.seed,
        route=options.route,
    )


def find_router(family: str, part: str | None) -> Nextpnr | None:
    """The nextpnr that routes a part, or None if no nextpnr knows it.

    Raises :class:`ToolError` if it is not installed, so a long job can ask before it starts.
    """
    target = family_named(family)
    return find_nextpnr(target) if target.part(part).flags else None


def synthesize_hardware(
    hardware: Hardware,
    family: str = "ecp5",
    *,
    part: str | None = None,
    seed: int = 1,
    route: bool = True,
) -> Synthesis:
    """Synthesize, then place and route if nextpnr knows the family. Results are cached by content.

    Raises :class:`DoesNotFit` if the part is too small. With neither ``route`` nor ``part``, the
    counts come back whatever their size.
    """
    target = family_named(family)
    device = target.part(part)
    if not 0 <= seed <= MAX_SEED:
        raise InputError(f"seed: must be from 0 to {MAX_SEED}, not {quoted(seed)}")
    must_fit = route or part is not None
    expected = estimated_resources(hardware, family)
    if must_fit:
        short = shortages(expected, device)
        if any(each.needed > _ESTIMATE_MARGIN * each.available for each in short):
            raise DoesNotFit(target, device, short, estimated=True)

    yosys = YOSYS.find()
    nextpnr = find_router(family, part) if route else None
    netlist = core_netlist(yosys, hardware, target)
    resources = count_cells(netlist, hardware.module)
    short = shortages(resources, device)
    if must_fit and short:
        raise DoesNotFit(target, device, short)

    unrouted = Synthesis(
        hardware=hardware,
        family=target,
        part=device,
        resources=resources,
        fmax_mhz=None,
        estimate=expected,
        seed=None,
        shift_registers=False,
        tools={"yosys": yosys.version},
        netlist=netlist,
    )
    if nextpnr is None:
        return unrouted

    lacks_pins = pin_count(hardware) > device.pins
    if lacks_pins:
        design, top = behind_shift_registers(yosys, hardware, target, netlist)
    else:
        design = netlist.read_bytes()
        top = hardware.module
    return replace(
        unrouted,
        fmax_mhz=nextpnr.fmax_mhz(design, top=top, family=target, part=device, seed=seed),
        seed=seed,
        shift_registers=lacks_pins,
        tools=unrouted.tools | {"nextpnr": nextpnr.version},
    )
