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
    """With those that carry chains, LUT RAM and shift registers take."""
    flip_flops: int
    multipliers: int
    """MULT18X18D, SB_MAC16 or DSP48E1."""
    block_rams: int
    """Of 18 kbit; on an iCE40, of 4 kbit."""

    def to_dict(self) -> dict[str, int]:
        """The four counts by name."""
        return asdict(self)
