"""The FPGA families and their parts, and whether a design's resources fit one."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

from hermite_model import InputError
from hermite_model.errors import quoted, suggestion

from .mapping import Multiplier, RamShape

TITLES = {
    "luts": "LUTs",
    "flip_flops": "flip-flops",
    "multipliers": "multipliers",
    "block_rams": "block RAMs",
}


@dataclass(frozen=True)
class Resources:
    """Counts of LUTs, flip-flops, multiplier blocks and block RAMs."""

    luts: int
    """All LUTs, with those that carry chains, LUT RAM and shift registers take."""
    flip_flops: int
    multipliers: int
    """The multiplier blocks: MULT18X18D, SB_MAC16 or DSP48E1."""
    block_rams: int
    """The block RAMs, in units of 18 kbit, or of 4 kbit on an iCE40."""

    def to_dict(self) -> dict[str, int]:
        """The four counts by name."""
        return asdict(self)


@dataclass(frozen=True)
class Part:
    """One FPGA device, with its resources and the I/O pins of its package."""

    name: str
    capacity: Resources
    pins: int = 0
    flags: tuple[str, ...] = ()
    """The flags that select the part in nextpnr. A part with none cannot be routed."""


@dataclass(frozen=True)
class Family:
    """One FPGA family: its parts, its multiplier block and the shapes of its RAMs."""

    name: str
    title: str
    parts: tuple[Part, ...]
    """The family's parts, the default first."""
    multiplier: Multiplier
    rams: tuple[RamShape, ...]
    reads_first: bool = False
    """Whether block RAM gives the old word while it is overwritten. If not, that takes logic."""

    def part(self, name: str | None = None) -> Part:
        """Look up a part by its name in any case, or give the default one."""
        parts = {part.name: part for part in self.parts}
        if name is None:
            return self.parts[0]
        if name.lower() not in parts:
            raise InputError(
                f"unknown {self.title} part {quoted(name)}; choose from {', '.join(parts)}"
            )
        return parts[name.lower()]


def _ecp5(size: str, capacity: Resources, pins: int) -> list[Part]:
    flags = (f"--{size}", "--package", "CABGA381", "--speed")
    grades = {"": "8", "-7": "7", "-6": "6"}
    return [Part(size + end, capacity, pins, (*flags, grade)) for end, grade in grades.items()]


def _blocks(words: int, widths: tuple[int, ...], cost: int, blocks: int = 1) -> list[RamShape]:
    """The shapes of a block RAM that is half as deep at each next width, with bytes of 9 bits."""
    return [
        RamShape(words >> step, width, min(width, 9), cost, blocks=blocks)
        for step, width in enumerate(widths)
    ]


ECP5 = Family(
    "ecp5",
    "ECP5",
    (
        *_ecp5("45k", Resources(43_848, 43_848, 72, 108), 203),
        *_ecp5("25k", Resources(24_288, 24_288, 28, 56), 197),
        *_ecp5("12k", Resources(12_144, 12_144, 28, 32), 197),
        *_ecp5("85k", Resources(83_640, 83_640, 156, 208), 205),
    ),
    Multiplier(wide=18, narrow=18),
    (*_blocks(16_384, (1, 2, 4, 9, 18, 36), 128), RamShape(16, 4, 4, 4, luts=6)),
)
ICE40 = Family(
    "ice40",
    "iCE40",
    (
        Part("up5k", Resources(5280, 5280, 8, 30), 39, ("--up5k", "--package", "sg48")),
        Part("u4k", Resources(3520, 3520, 4, 20), 39, ("--u4k", "--package", "sg48")),
    ),
    Multiplier(wide=16, narrow=16, least_product=11, registers=1),
    (
        *(RamShape(4096 // width, width, width, 64, blocks=1) for width in (2, 4, 8)),
        RamShape(256, 16, 1, 64, blocks=1),
    ),
)
XILINX = Family(
    "xilinx",
    "Xilinx 7-series",
    (
        Part("xc7a35t", Resources(20_800, 41_600, 90, 100)),
        Part("xc7a100t", Resources(63_400, 126_800, 240, 270)),
        Part("xc7a200t", Resources(134_600, 269_200, 740, 730)),
        Part("xc7z010", Resources(17_600, 35_200, 80, 120)),
        Part("xc7z020", Resources(53_200, 106_400, 220, 280)),
    ),
    Multiplier(wide=25, narrow=18, least_product=9, signed_only=True, registers=2, cascades=True),
    (
        *_blocks(16_384, (1, 2, 4, 9, 18, 36), 129),
        *_blocks(32_768, (1, 2, 4, 9, 18, 36, 72), 257, blocks=2),
        *_blocks(65_536, (1,), 513, blocks=4),
        RamShape(32, 6, 6, 8, luts=4),
        RamShape(64, 3, 3, 8, luts=4),
    ),
    reads_first=True,
)

FAMILIES = {family.name: family for family in (ECP5, ICE40, XILINX)}


def family_named(name: str) -> Family:
    """Look up a family, raising ``InputError`` if the name is unknown."""
    if name not in FAMILIES:
        raise InputError(f"unknown family {quoted(name)}; {suggestion(name, FAMILIES)}")
    return FAMILIES[name]


def family_of(part: str) -> Family:
    """Find the family that has a part of this name, raising ``InputError`` if none has."""
    families = {each.name: family for family in FAMILIES.values() for each in family.parts}
    if str(part).lower() not in families:
        raise InputError(f"unknown part {quoted(part)}; choose from {', '.join(families)}")
    return families[part.lower()]


def price(resources: Resources, family: str) -> float:
    """The cost of resources in LUT equivalents.

    A multiplier or a block RAM counts as the LUTs that the default part has for each one.
    """
    has = family_named(family).part().capacity
    blocks = resources.multipliers / has.multipliers + resources.block_rams / has.block_rams
    return resources.luts + has.luts * blocks


@dataclass(frozen=True)
class Shortage:
    """One resource of which a design needs more than the part has."""

    resource: str
    needed: int
    available: int

    def __str__(self) -> str:
        return f"{self.resource}: {self.needed:,} needed, {self.available:,} available"


class DoesNotFit(InputError):
    """Raised when the design needs more of some resource than the part has."""

    def __init__(
        self, family: Family, part: Part, shortages: Sequence[Shortage], *, estimated: bool = False
    ) -> None:
        self.shortages = tuple(shortages)
        super().__init__(
            f"{'by its estimate, ' if estimated else ''}the design does not fit the "
            f"{family.title} {part.name} ({'; '.join(map(str, shortages))}). Try fewer lanes, "
            "a shorter length, narrower formats or another part"
        )


def shortages(resources: Resources, part: Part) -> tuple[Shortage, ...]:
    """List the resources of which the part has too few."""
    return tuple(
        Shortage(title, getattr(resources, key), getattr(part.capacity, key))
        for key, title in TITLES.items()
        if getattr(resources, key) > getattr(part.capacity, key)
    )
