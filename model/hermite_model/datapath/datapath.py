"""The description of a design's inner arithmetic, and its TOML file."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from typing import Any, Self, TypeAlias

from ..arguments import AnyPath, whole_number
from ..config.keys import KEYS as CONFIG_KEYS
from ..config.keys import parse_settings
from ..errors import InputError, quoted, suggestion
from ..files.toml import read_toml, toml_text
from ..fixedpoint.formats import Format, Rounding
from ..fixedpoint.values import Node
from ..limits import MAX_NODE_WIDTH, MAX_WIDTH, MIN_WIDTH
from .rom import RomFile

VERSION = 1
CAST_NODES = ("product", "accumulator", "square", "energy", "reciprocal", "ratio", "variance")
"""The nodes that take a format."""

_UNSET = Node()
# The keys of each node that is written as a table.
_KEYS = dict.fromkeys(CAST_NODES, ("format", "rounding", "overflow", "may_overflow")) | {
    "table": ("rounding", "file"),
    "sigma": ("rounding",),
    "kappa": ("rounding", "code"),
    "threshold": ("rounding",),
}


@dataclass(frozen=True, init=False, repr=False)
class Datapath:
    """Where a design rounds between its edges. docs/reference/datapaths.md lists the nodes.

    Each keyword is a node, written as in the file: ``Datapath(product={"format": "Q6.18"})``. A
    node that is left out is as in our own cores.
    """

    table: Rounding | RomFile = Rounding.HALF_EVEN
    fold: bool = False
    product: Node = _UNSET
    accumulator: Node = _UNSET
    square: Node = _UNSET
    energy: Node = _UNSET
    reciprocal: Node = _UNSET
    ratio: Node = _UNSET
    variance: Node = _UNSET
    sigma: Rounding = Rounding.FLOOR
    kappa: Rounding | int = Rounding.HALF_EVEN
    threshold: Rounding = Rounding.FLOOR
    compare: str = ">"

    def __init__(self, **nodes: Any) -> None:
        self._set(nodes, Path())

    def _set(self, nodes: dict[str, Any], folder: Path) -> None:
        """Parse and store the nodes. The path of a ROM's file starts at ``folder``."""
        version = nodes.pop("version", VERSION)
        if version != VERSION:
            raise InputError(f"version: this release reads {VERSION}, not {quoted(version)}")
        for name, value in nodes.items():
            if name not in NODES:
                raise InputError(f"unknown node {quoted(name)}; {_unknown_node_advice(name)}")
            try:
                if value is not None:
                    vars(self)[name] = _parse(name, value, folder)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None

    @classmethod
    def from_toml(cls, path: AnyPath) -> Self:
        """Read a datapath file. A ROM's file is looked for from this file's folder."""
        nodes = read_toml(Path(path))
        try:
            datapath = cls()
            datapath._set(nodes, Path(path).parent)
            return datapath
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def replace(self, **changes: Any) -> Self:
        """Make a copy with these nodes changed. ``None`` leaves a node out."""
        changed = type(self)(**changes)
        kept = {name: value for name, value in vars(self).items() if name not in changes}
        vars(changed).update(kept)
        return changed

    def nodes(self) -> dict[str, Any]:
        """The nodes that differ from those of our own cores, in order, with their typed values."""
        values = {name: getattr(self, name) for name in NODES}
        return {name: value for name, value in values.items() if value != getattr(Datapath, name)}

    @property
    def pinned_formats(self) -> tuple[str, ...]:
        """The configuration's formats in which it holds codes: those of a ROM, or of κ."""
        pinned = []
        if isinstance(self.table, RomFile):
            pinned.append("basis")
        if isinstance(self.kappa, int):
            pinned.append("kappa")
        return tuple(pinned)

    def to_dict(self) -> dict[str, Any]:
        """The :meth:`nodes` as the file has them, ready for JSON."""
        return {name: _plain(name, value) for name, value in self.nodes().items()}

    def to_toml(self) -> str:
        """The :meth:`nodes` as TOML text that :meth:`from_toml` reads back."""
        return toml_text({"version": VERSION, **self.to_dict()})

    def __bool__(self) -> bool:
        return bool(self.nodes())

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.to_dict().items())
        return f"Datapath({arguments})"


NODES = tuple(each.name for each in fields(Datapath))
EXACT = Datapath()
"""The datapath of our own cores, in which each step is an exact value, rounded once."""

DatapathSource: TypeAlias = Datapath | AnyPath | None
"""A datapath, the path of its TOML file, or None for our own."""


def datapath_of(source: DatapathSource) -> Datapath:
    """Take a datapath in any of the ways in which a caller can give one."""
    if isinstance(source, str | PathLike):
        return Datapath.from_toml(source)
    if not isinstance(source, Datapath | None):
        raise InputError(f"`datapath` must be a Datapath or a file's path, not {quoted(source)}")
    return source or EXACT


def _parse(name: str, value: Any, folder: Path) -> Any:
    """Turn what a user wrote for the node ``name`` into its typed value."""
    if name == "fold" and not isinstance(value, bool):
        raise InputError(f"must be true or false, not {quoted(value)}")
    if name == "compare" and value not in (">", ">="):
        raise InputError(f'must be ">" or ">=", not {quoted(value)}')
    if name not in _KEYS or _is_typed(name, value):
        return value
    if not isinstance(value, Mapping):
        example = '{ format = "Q6.18" }' if name in CAST_NODES else '{ rounding = "floor" }'
        raise InputError(f"must be a table such as {example}, not {quoted(value)}")
    return _parse_table(name, value, folder)


def _parse_table(name: str, table: Mapping[str, Any], folder: Path) -> Any:
    """Parse a node that is written as a table of keys."""
    for key in table:
        if key not in _KEYS[name]:
            raise InputError(f"it has no key {quoted(key)}; it takes {', '.join(_KEYS[name])}")
    modes = parse_settings({key: table.get(key) for key in ("rounding", "overflow")})
    if not table:
        return getattr(Datapath, name)
    if name in CAST_NODES:
        may_overflow = table.get("may_overflow", False)
        if not isinstance(may_overflow, bool):
            raise InputError(f"may_overflow must be true or false, not {quoted(may_overflow)}")
        return Node(_format(name, table.get("format")), **modes, may_overflow=may_overflow)
    if len(table) > 1:
        raise InputError(f"give {' or '.join(_KEYS[name])}, not both")
    if "file" in table:
        return RomFile.read(table["file"], folder)
    if "code" in table:
        return whole_number(table["code"], 0, 2**MAX_WIDTH - 1)
    return modes.get("rounding", getattr(Datapath, name))


def _is_typed(name: str, value: object) -> bool:
    if name in CAST_NODES:
        return isinstance(value, Node)
    return isinstance(value, Rounding) or (name == "table" and isinstance(value, RomFile))


def _format(name: str, value: object) -> Format:
    if not isinstance(value, Format | str):
        raise InputError('needs a format to be cast to, as in format = "Q6.18"')
    fmt = value if isinstance(value, Format) else Format.parse(value)
    if not MIN_WIDTH <= fmt.width <= MAX_NODE_WIDTH or abs(fmt.fraction) > 2 * MAX_NODE_WIDTH:
        raise InputError(
            f"{fmt} is past the limits: a node has {MIN_WIDTH} to {MAX_NODE_WIDTH} bits, and at "
            f"most {2 * MAX_NODE_WIDTH} places to its binary point"
        )
    if name in ("product", "accumulator") and not fmt.signed:
        offer = Format(True, fmt.width, fmt.fraction)
        raise InputError(f"must be signed, as {offer} is, not {fmt}")
    return fmt


def _unknown_node_advice(name: str) -> str:
    if name in CONFIG_KEYS:
        return "that key belongs in the configuration"
    return suggestion(name, NODES)


def _plain(name: str, value: Any) -> Any:
    """A node's typed value as its file has it."""
    if isinstance(value, Node):
        table: dict[str, Any] = {
            "format": str(value.format),
            "rounding": str(value.rounding),
            "overflow": str(value.overflow),
        }
        if value.may_overflow:
            table["may_overflow"] = True
        return table
    if isinstance(value, RomFile):
        return {"file": value.name}
    if name not in _KEYS:
        return value
    if isinstance(value, Rounding):
        return {"rounding": str(value)}
    return {"code": value}
