"""A design's ports as it declares them, taken apart into flat vectors."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from hermite_model import InputError
from hermite_model.errors import first_names

from .ports import Piece

MAX_NETS = 10_000
"""The most members and elements that a design's ports may have in all."""

_LISTED = 60


@dataclass(frozen=True)
class Net:
    """A flat vector: a plain port, or one member or element of a port that is no vector."""

    port: str
    member: str
    """What follows the port's name in the design's own language, as in ``.lanes[1]``."""
    path: str
    """Its name in a port map."""
    width: int
    is_input: bool | None
    """None for the member of an interface that has no modport."""
    default: int | None = None
    """The value that the design gives it if it is left open."""
    is_variable: bool = False
    """Whether it is a variable in an interface, and has a first value there."""


@dataclass(frozen=True)
class Bits:
    """Neighbouring bits of a net."""

    net: Net
    offset: int
    """From the net's least significant bit."""
    width: int


@dataclass(frozen=True)
class Vector(Bits):
    """Bits that a port map can name, and slice between the indices ``left`` and ``right``."""

    left: int
    right: int

    def sliced(self, bits: tuple[int, int]) -> Bits | None:
        """The bits between two indices; None if either lies outside."""
        low, high = sorted((self.left, self.right))
        if not low <= min(bits) <= max(bits) <= high:
            return None
        stride = self.width // (high - low + 1)
        first, last = sorted(abs(index - self.right) for index in bits)
        return Bits(self.net, self.offset + first * stride, (last - first + 1) * stride)


@dataclass
class Declarations:
    """The ports of a top module or entity."""

    top: str
    folds_case: bool = False
    vectors: dict[str, Vector] = field(default_factory=dict)
    """By their paths: each net, and each field and element inside one."""
    types: dict[str, str] = field(default_factory=dict)
    """For each port that a wrapper must declare, that declaration. ``{}`` stands for its name."""
    interfaces: dict[str, str] = field(default_factory=dict)
    """The type that is instantiated for each interface port."""
    interface_ports: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each of those that has ports of its own, the path of each by its name."""
    interface_parameters: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each of them, the values of its parameters."""
    ranges: dict[Net, range] = field(default_factory=dict)
    """The values that each net of an integer type may take."""
    without_bits: set[str] = field(default_factory=set)
    """The paths of inputs such as enumerations, which keep their defaults."""
    other_outputs: list[str] = field(default_factory=list)
    """The paths of such outputs, which no port map can read."""
    derived: set[str] = field(default_factory=set)
    """The paths of the members that an interface computes by itself."""
    floating_driver: str | None = None
    """The file and line of a place at which a Verilog design can drive Z."""
    doubt: str = ""
    """An error in the sources, by which ports may have been misread."""

    @property
    def nets(self) -> list[Net]:
        """In the order of their declarations."""
        return list(dict.fromkeys(vector.net for vector in self.vectors.values()))

    def add(self, path: str, vector: Vector) -> None:
        """Make a vector known under a path."""
        if len(self.vectors) == MAX_NETS:
            raise InputError(f"the ports of {self.top} have over {MAX_NETS:,} members and elements")
        self.vectors[path] = vector

    def has(self, piece: Piece) -> bool:
        """Whether the piece's port is there, whatever its slice."""
        return self.spelled(piece).path in self.vectors

    def spelled(self, piece: Piece) -> Piece:
        """The piece as :attr:`vectors` has it, where ``lanes[1]`` may be an element or a bit."""
        piece = Piece(piece.path.lower(), piece.bits) if self.folds_case else piece
        return Piece(str(piece)) if str(piece) in self.vectors else piece

    def locate(self, signal: str, piece: Piece) -> Bits:
        """Find the bits that a piece names."""
        piece = self.spelled(piece)
        if not (vector := self.vectors.get(piece.path)):
            raise InputError(self._absence(piece.path))
        if not (bits := vector.sliced(piece.bits) if piece.bits else vector):
            raise InputError(
                f"{signal}: {piece} lies outside {piece.path}, whose {vector.width} bits are "
                f"{max(vector.left, vector.right)} to {min(vector.left, vector.right)}"
            )
        return bits

    def _absence(self, path: str) -> str:
        if path in self.without_bits:
            return f"{path} has no bits, so a port map cannot set it: give it a default instead"
        starts = f"{path}.", f"{path}["
        if inside := {p: v for p, v in self.vectors.items() if p.startswith(starts)}:
            return f"{path} is no vector, so name a part of it: {_listed(inside)}"
        doubt = f"\nThat may come of this error: {self.doubt}" if self.doubt else ""
        return f"{self.top} has no port {path}. It has: {_listed(self.vectors) or 'none'}{doubt}"


def _listed(vectors: Mapping[str, Vector]) -> str:
    names = [f"{path} ({v.width} bits)" if v.width > 1 else path for path, v in vectors.items()]
    return first_names(names, _LISTED)
