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


@dataclass(frozen=True, kw_only=True)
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
    lut_inputs: int = 4
    rom_bit_cost: float = 1 / 16
    """Yosys's cost for a bit of a table in logic, in the units of a :class:`RamShape`'s."""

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


def _ecp5(size: str, capacity: Resources, *, pins: int) -> list[Part]:
    """One size of ECP5 at each speed grade. The fastest, 8, has no suffix."""
    flags = (f"--{size}", "--package", "CABGA381", "--speed")
    grade_by_suffix = {"": "8", "-7": "7", "-6": "6"}
    return [
        Part(size + suffix, capacity, pins=pins, flags=(*flags, grade))
        for suffix, grade in grade_by_suffix.items()
    ]


def _ice40(name: str, capacity: Resources) -> Part:
    """An iCE40 in the 48-pin package."""
    return Part(name, capacity, pins=39, flags=(f"--{name}", "--package", "sg48"))


def _blocks(bits: int, widths: tuple[int, ...], *, cost: int, blocks: int = 1) -> list[RamShape]:
    """The shapes of a block RAM that is half as deep at each next width, with bytes of 9 bits."""
    return [
        RamShape(depth=bits >> step, width=width, byte=min(width, 9), cost=cost, blocks=blocks)
        for step, width in enumerate(widths)
    ]


# Each part's capacity is its LUTs, flip-flops, multipliers and block RAMs, in that order.
ECP5 = Family(
    name="ecp5",
    title="ECP5",
    parts=(
        *_ecp5("45k", Resources(43_848, 43_848, 72, 108), pins=203),
        *_ecp5("25k", Resources(24_288, 24_288, 28, 56), pins=197),
        *_ecp5("12k", Resources(12_144, 12_144, 28, 32), pins=197),
        *_ecp5("85k", Resources(83_640, 83_640, 156, 208), pins=205),
    ),
    multiplier=Multiplier(wide=18, narrow=18),
    rams=(
        *_blocks(16_384, (1, 2, 4, 9, 18, 36), cost=128),
        RamShape(depth=16, width=4, byte=4, cost=4, luts=6),
    ),
)
ICE40 = Family(
    name="ice40",
    title="iCE40",
    parts=(
        _ice40("up5k", Resources(5280, 5280, 8, 30)),
        _ice40("u4k", Resources(3520, 3520, 4, 20)),
    ),
    multiplier=Multiplier(wide=16, narrow=16, least_product=11, registers=1),
    rams=(
        RamShape(depth=2048, width=2, byte=2, cost=64, blocks=1),
        RamShape(depth=1024, width=4, byte=4, cost=64, blocks=1),
        RamShape(depth=512, width=8, byte=8, cost=64, blocks=1),
        RamShape(depth=256, width=16, byte=1, cost=64, blocks=1),
    ),
)
XILINX = Family(
    name="xilinx",
    title="Xilinx 7-series",
    parts=(
        Part("xc7a35t", Resources(20_800, 41_600, 90, 100)),
        Part("xc7a100t", Resources(63_400, 126_800, 240, 270)),
        Part("xc7a200t", Resources(134_600, 269_200, 740, 730)),
        Part("xc7z010", Resources(17_600, 35_200, 80, 120)),
        Part("xc7z020", Resources(53_200, 106_400, 220, 280)),
    ),
    multiplier=Multiplier(
        wide=25, narrow=18, least_product=9, signed_only=True, registers=2, cascades=True
    ),
    rams=(
        *_blocks(16_384, (1, 2, 4, 9, 18, 36), cost=129),
        *_blocks(32_768, (1, 2, 4, 9, 18, 36, 72), cost=257, blocks=2),
        *_blocks(65_536, (1,), cost=513, blocks=4),
        RamShape(depth=32, width=6, byte=6, cost=8, luts=4),
        RamShape(depth=64, width=3, byte=3, cost=8, luts=4),
    ),
    reads_first=True,
    lut_inputs=6,
    rom_bit_cost=1 / 64,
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
    capacity = family_named(family).part().capacity
    multiplier_share = resources.multipliers / capacity.multipliers
    block_ram_share = resources.block_rams / capacity.block_rams
    return resources.luts + capacity.luts * (multiplier_share + block_ram_share)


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
        opening = "by its estimate, " if estimated else ""
        listed = "; ".join(map(str, shortages))
        super().__init__(
            f"{opening}the design does not fit the {family.title} {part.name} ({listed}). "
            "Try fewer lanes, a shorter length, narrower formats or another part"
        )


def shortages(resources: Resources, part: Part) -> tuple[Shortage, ...]:
    """List the resources of which the part has too few."""
    found = []
    for key, title in TITLES.items():
        needed = getattr(resources, key)
        available = getattr(part.capacity, key)
        if needed > available:
            found.append(Shortage(title, needed, available))
    return tuple(found)
