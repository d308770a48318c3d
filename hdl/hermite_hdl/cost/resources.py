"""What a design takes of an FPGA, or what an FPGA has."""

from dataclasses import asdict, dataclass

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
