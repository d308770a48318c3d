"""A design's ports as it declares them, taken apart into flat vectors."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from hermite_model import InputError
from hermite_model.errors import first_names

from .ports import Piece

MAX_NETS = 10_000
"""The most members and elements that a design's ports may have in all."""

_LISTED = 60


@dataclass(frozen=True, kw_only=True)
class Net:
    """A flat vector: a plain port, or one member or element of a port that is no vector."""

    port: str
    member: str
    """What follows the port's name in the design's own language, as in ``.lanes[1]``."""
    path: str
    """Its name in a port map."""
    width: int = 0
    """Its count of bits. That is 0 while its type is still being taken apart."""
    is_input: bool | None
    """Whether it is an input, or None for the member of an interface that has no modport."""
    default: int | None = None
    """The value that the design gives it if it is left open."""
    is_variable: bool = False
    """Whether it is a variable in an interface, and has a first value there."""

    def part(self, *, member: str, path: str) -> "Net":
        """A member or an element of this one. The arguments are appended to its two names."""
        return replace(self, member=self.member + member, path=self.path + path)


@dataclass(frozen=True)
class Bits:
    """Neighbouring bits of a net."""

    net: Net
    offset: int
    """The place of the lowest of them, counted from the net's least significant bit."""
    width: int

    @property
    def mask(self) -> int:
        """A value of the net in which just these bits are set."""
        return ((1 << self.width) - 1) << self.offset


@dataclass(frozen=True)
class Vector(Bits):
    """Bits that a port map can name, and slice between the indices ``left`` and ``right``."""

    left: int
    right: int

    @property
    def is_flat(self) -> bool:
        """Whether each index names one bit, and not a wider element of an array."""
        return abs(self.left - self.right) + 1 == self.width

    def sliced(self, bits: tuple[int, int]) -> Bits | None:
        """The bits between two indices; None if either lies outside."""
        low, high = sorted((self.left, self.right))
        if min(bits) < low or max(bits) > high:
            return None
        stride = self.width // (high - low + 1)
        first, last = sorted(abs(index - self.right) for index in bits)
        return Bits(self.net, self.offset + first * stride, (last - first + 1) * stride)


@dataclass
class Declarations:
    """The ports of a top module or entity."""

    top: str
    folds_case: bool = False
    """Whether the language ignores the case of names, as VHDL does."""
    vectors: dict[str, Vector] = field(default_factory=dict)
    """Each net, and each field and element inside one, by its path."""
    types: dict[str, str] = field(default_factory=dict)
    """For each port that a wrapper must declare, that declaration. ``{}`` stands for its name."""
    interfaces: dict[str, str] = field(default_factory=dict)
    """The type that is instantiated for each interface port."""
    interface_ports: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each interface that has ports of its own, the path of each such port by its name."""
    interface_parameters: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each interface port, the values of the interface's parameters."""
    ranges: dict[Net, range] = field(default_factory=dict)
    """The values that each net of an integer type may take."""
    without_bits: set[str] = field(default_factory=set)
    """The paths of inputs that have no bits, such as enumerations. They keep their defaults."""
    other_outputs: list[str] = field(default_factory=list)
    """The paths of outputs that have no bits, and that no port map can read."""
    derived: set[str] = field(default_factory=set)
    """The paths of the members that an interface computes by itself."""
    floating_driver: str | None = None
    """The file and line of a place at which a Verilog design can drive Z."""
    syntax_error: str = ""
    """An error in the sources, by which ports may have been misread."""

    @property
    def nets(self) -> list[Net]:
        """Every net, in the order of the declarations."""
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
        if self.folds_case:
            piece = Piece(piece.path.lower(), piece.bits)
        return Piece(str(piece)) if str(piece) in self.vectors else piece

    def locate(self, piece: Piece, title: str = "") -> Bits:
        """Find the bits that a piece names. ``title`` is what an error calls its signal."""
        piece = self.spelled(piece)
        vector = self.vectors.get(piece.path)
        if vector is None:
            raise InputError(self._why_absent(piece.path))
        bits = vector.sliced(piece.bits) if piece.bits else vector
        if bits is None:
            raise InputError(
                f"{title}: {piece} lies outside {piece.path}, whose {vector.width} bits are "
                f"{max(vector.left, vector.right)} to {min(vector.left, vector.right)}"
            )
        return bits

    def _why_absent(self, path: str) -> str:
        """The message for a path that names no vector."""
        if path in self.without_bits:
            return f"{path} has no bits, so a port map cannot set it: give it a default instead"
        starts = f"{path}.", f"{path}["
        inside = {part: vector for part, vector in self.vectors.items() if part.startswith(starts)}
        if inside:
            return f"{path} is no vector, so name a part of it: {_listed(inside)}"
        message = f"{self.top} has no port {path}. It has: {_listed(self.vectors) or 'none'}"
        if self.syntax_error:
            message += f"\nThat may come of this error: {self.syntax_error}"
        return message


def _listed(vectors: Mapping[str, Vector]) -> str:
    names = [f"{path} ({v.width} bits)" if v.width > 1 else path for path, v in vectors.items()]
    return first_names(names, _LISTED)
