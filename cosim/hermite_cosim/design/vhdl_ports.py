"""The ports of a VHDL entity, from the run-time information that GHDL prints as it elaborates."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

from hermite_model import InputError
from hermite_model.errors import quoted

from .declarations import Declarations, Net, Vector

_ENTRY = re.compile(r"( *)ghdl_rtik_(\w+)(?:, D=\d+)?(?:, sloc=\d+:\d+)?[:;] (\w+)(?:: (.*))?")
_TOKEN = re.compile(r"""'.'|"[^"]*"|=>|<>|[(),]|[^\s(),]+""")
_REAL = re.compile(r"-?\d+(\.\d+)?([eE][-+]?\d{1,2})?")
_TIME = re.compile(r"(\d+(?:\.\d+)?) ?([fpnum]s|sec)")

Value: TypeAlias = str | list["Value"] | dict[str, "Value"]
"""A value as GHDL prints it: a literal, an array's elements or a record's fields."""


@dataclass(frozen=True)
class Subtype:
    """As much of a VHDL subtype as tells where its bits lie."""

    name: str
    """A scalar's base type, or the first name that a composite was known by."""
    bounds: tuple[int, int] | None = None
    """The left and the right bound, if it is an integer."""
    ranges: tuple[tuple[int, int], ...] = ()
    """The left and the right index of each dimension, if it is an array."""
    element: "Subtype | None" = None
    """The subtype of the elements, if it is an array."""
    fields: Mapping[str, "Subtype"] = field(default_factory=dict)
    """The subtype of each field, if it is a record."""


@dataclass(frozen=True)
class Conversion:
    """How a net's bits become a value of its VHDL type."""

    kind: str
    """One of ``logic``, ``bit``, ``boolean``, ``signed`` and ``unsigned``."""
    mark: str = ""
    """The name of an integer's type."""
    indices: range | None = None
    """The indices of an array of bits, the least significant first."""


@dataclass(frozen=True, kw_only=True)
class _BitLayout:
    """How a scalar or an array of bits is held in a net."""

    conversion: Conversion
    left: int
    right: int
    default: int | None
    """Its bits as elaborated, if they show that the design gives it a default."""


class _InterfaceItem(NamedTuple):
    """A port or a generic of the top entity, in GHDL's words."""

    kind: str
    name: str
    subtype: str
    value: str


@dataclass
class VhdlDeclarations(Declarations):
    """The ports of an entity, with what a wrapper in VHDL must know beyond their bits."""

    library: str = "work"
    conversions: dict[Net, Conversion] = field(default_factory=dict)
    constants: dict[tuple[str, str], str] = field(default_factory=dict)
    """The value of each input that has no bits, such as an enumeration, by port and member."""
    generics: dict[str, str] = field(default_factory=dict)
    """The value in force of each generic, as an expression."""


class RunTimeInformation:
    """Reads the output of ``--dump-rti``. ``libraries`` gives the library of each user's file."""

    def __init__(self, text: str, libraries: Mapping[str, str]) -> None:
        self._subtypes: dict[str, Subtype] = {}
        self._prefixes: dict[str, str] = {}
        """For each type in a package, the ``library.package.`` that goes before its name."""
        self._interface: list[_InterfaceItem] = []
        self._read(text, libraries)

    def declarations(
        self, top: str, inputs: set[str], given: Mapping[str, str]
    ) -> VhdlDeclarations:
        """The top entity's ports. ``given`` has the user's text for each generic that they set."""
        found = VhdlDeclarations(top, folds_case=True)
        given = {name.lower(): text for name, text in given.items()}
        for item in self._interface:
            name = item.name
            subtype = self._parse(_tokens(item.subtype))
            if item.kind == "port":
                indication, _, _ = item.subtype.partition(" of ")
                mark, space, constraint = indication.partition(" ")
                found.types[name] = f"{{}} : {self._qualified(mark)}{space}{constraint}"
                net = Net(port=name, member="", path=name, is_input=name in inputs)
                self._add(found, net, subtype, _value(_tokens(item.value)))
            elif name in given:
                found.generics[name] = self._generic(name, subtype, item.value, given[name])
        return found

    def _read(self, text: str, libraries: Mapping[str, str]) -> None:
        """Collect the packages' types, and then the ports and generics of the first entity."""
        package = ""  # the one that is being listed, if any
        prefix = ""
        last_type = ""  # a record's elements are listed after it
        for line in text.splitlines():
            if line.startswith(" filename: "):
                built_in = "std" if package in ("standard", "textio") else "ieee"
                library = libraries.get(line.removeprefix(" filename: "), built_in)
                prefix = f"{library}.{package}."
            entry = _ENTRY.match(line)
            if not entry:
                continue
            indent, kind, name, rest = entry.groups()
            if not indent:
                if self._interface:
                    break
                package = name if kind == "package" else ""
            elif kind in ("port", "generic") and len(indent) == 2 and not package:
                subtype, _, value = rest.partition(" := ")
                self._interface.append(_InterfaceItem(kind, name, subtype, value))
            elif kind == "element" and package:
                fields = {**self._subtypes[last_type].fields, name: self._parse(_tokens(rest))}
                self._subtypes[last_type] = Subtype(last_type, fields=fields)
            elif "type" in kind and package:
                last_type = name
                self._prefixes[name] = prefix
                _, _, definition = line.partition(" is ")
                self._subtypes[name] = self._defined(name, definition)

    def _generic(self, name: str, subtype: Subtype, value: str, text: str) -> str:
        """Write a generic's value as a VHDL expression.

        ``value`` is what GHDL made of the user's ``text``, or else the default.
        """
        if subtype.name == "string":
            return '"' + value[1:-1].replace('"', '""') + '"'
        if subtype.name == "real" and _REAL.fullmatch(text):
            return f"{float(text):.17e}"
        if subtype.name == "time" and (time := _TIME.fullmatch(text)):
            return " ".join(time.groups())
        if not subtype.ranges and not subtype.fields and subtype.name not in ("real", "time"):
            return self._literal(subtype, value)
        width = 0
        if subtype.ranges:
            left, right = subtype.ranges[0]
            width = abs(left - right) + 1
        bits = _bit_string(text, width)
        if bits is None:
            raise InputError(
                f"the generic {name}, of type {subtype.name}, cannot take {quoted(text)}"
            )
        return f'"{bits}"'

    def _add(self, found: VhdlDeclarations, net: Net, subtype: Subtype, value: Value) -> None:
        """Declare the nets of a port or of a part of one, going by the shape of its value."""
        if isinstance(value, dict):
            for name, inner in value.items():
                if name in subtype.fields:
                    part = net.part(member=f".{name}", path=f".{name}")
                    self._add(found, part, subtype.fields[name], inner)
        elif isinstance(value, str):
            self._add_leaf(found, net, subtype, value)
        elif len(subtype.ranges) == 1 and all(map(_is_bit, value)):
            bits = "".join(str(quoted_bit)[1] for quoted_bit in value)
            self._add_leaf(found, net, subtype, f'"{bits}"')
        elif subtype.element and subtype.ranges:
            for index, inner in _elements(value, subtype.ranges):
                member = f"({', '.join(map(str, index))})"
                path = "".join(f"[{each}]" for each in index)
                self._add(found, net.part(member=member, path=path), subtype.element, inner)

    def _add_leaf(self, found: VhdlDeclarations, net: Net, subtype: Subtype, value: str) -> None:
        """Declare a scalar or an array of bits."""
        layout = self._layout(subtype, value)
        if layout:
            width = abs(layout.left - layout.right) + 1
            net = replace(net, width=width, default=layout.default)
            vector = Vector(net, offset=0, width=width, left=layout.left, right=layout.right)
            found.add(net.path, vector)
            found.conversions[net] = layout.conversion
            if subtype.bounds:
                found.ranges[net] = range(min(subtype.bounds), max(subtype.bounds) + 1)
        elif net.is_input:
            found.constants[net.port, net.member] = self._literal(subtype, value)
            found.without_bits.add(net.path)
        else:
            found.other_outputs.append(net.path)

    def _layout(self, subtype: Subtype, value: str) -> _BitLayout | None:
        """How a net holds a value of that subtype, or None if it has no bits."""
        if subtype.bounds and subtype.name != "time":
            return _integer_layout(self._qualified(subtype.name), subtype.bounds, int(value))
        if subtype.name == "boolean":
            default = 1 if value == "true" else None
            return _BitLayout(conversion=Conversion("boolean"), left=0, right=0, default=default)
        return _logic_layout(subtype, bits=value[1:-1])

    def _qualified(self, name: str) -> str:
        """A type's name with its library and its package, as far as those are known."""
        if name in self._prefixes:
            return self._prefixes[name] + name
        return f"ieee.fixed_pkg.{name}" if "fixed" in name else name

    def _literal(self, subtype: Subtype, value: str) -> str:
        """Write a scalar's value. An enumeration's name is visible only through its package."""
        if value[:1].isalpha():
            return self._prefixes.get(subtype.name, "") + value
        return value

    def _defined(self, name: str, text: str) -> Subtype:
        """Parse what follows ``is`` in the declaration of a type or a subtype."""
        if array := re.fullmatch(r"array \(.*?\) of (.*)", text):
            return Subtype(name, element=self._parse(_tokens(array[1])))
        if bounds := re.fullmatch(r"(-?\d+) (?:down)?to (-?\d+)", text):
            return Subtype(name, bounds=(int(bounds[1]), int(bounds[2])))
        if re.match(r"(?!record)[a-z]", text):
            return self._parse(_tokens(text))
        return Subtype(name)

    def _parse(self, tokens: list[str]) -> Subtype:
        """Parse a subtype indication, and use up its tokens."""
        name = tokens.pop()
        subtype = self._subtypes.get(name, Subtype(name))
        if _comes_next(tokens, "range"):
            if not subtype.bounds:
                return subtype
            right, _direction, left, _range = tokens[-4:]
            return replace(subtype, bounds=(int(left), int(right)))
        subtype = _constrained(subtype, tokens)
        if _comes_next(tokens, "of"):
            return replace(subtype, element=self._parse(tokens[:-1]))
        return subtype


def _bit_string(text: str, width: int) -> str | None:
    """Read a text as ``width`` bits: it is those bits, or else a signed or an unsigned number."""
    bits = text.strip('"')
    if len(bits) == width and not bits.strip("01"):
        return bits
    if width == 0 or not re.fullmatch(r"-?\d{1,700}", text):
        return None
    number = int(text)
    modulus = 1 << width
    if not -(modulus // 2) <= number < modulus:
        return None
    return f"{number % modulus:0{width}b}"


def _integer_layout(mark: str, bounds: tuple[int, int], value: int) -> _BitLayout:
    """Hold an integer of the type ``mark`` in as few bits as its bounds need."""
    low, high = sorted(bounds)
    if low < 0:
        kind = "signed"
        width = max(high.bit_length(), (~low).bit_length()) + 1
    else:
        kind = "unsigned"
        width = max(high.bit_length(), 1)
    # With no default of its own, an integer starts at its left bound. It is then held at 0, if
    # its range allows that.
    left_bound, _ = bounds
    is_zeroed = value == left_bound and low <= 0 <= high
    default = None if is_zeroed else value % (1 << width)
    return _BitLayout(conversion=Conversion(kind, mark), left=width - 1, right=0, default=default)


def _logic_layout(subtype: Subtype, bits: str) -> _BitLayout | None:
    """Hold a ``std_ulogic``, a ``bit`` or an array of either. Returns None for any other type."""
    if subtype.element:
        scalar = subtype.element.name
    elif subtype.ranges:
        scalar = "std_ulogic"
    else:
        scalar = subtype.name
    if scalar not in ("std_ulogic", "bit") or not bits:
        return None

    left, right = 0, 0
    indices = None
    if subtype.ranges:
        left, right = subtype.ranges[0]
        step = 1 if left > right else -1
        indices = range(right, left + step, step)
    conversion = Conversion("bit" if scalar == "bit" else "logic", indices=indices)

    unset = "0" if scalar == "bit" else "U"
    default = None
    if set(bits) != {unset}:
        default = int("".join("1" if bit in "1H" else "0" for bit in bits), 2)
    return _BitLayout(conversion=conversion, left=left, right=right, default=default)


def _constrained(subtype: Subtype, tokens: list[str]) -> Subtype:
    """Apply the constraints that follow: a record's by field, and an array's level by level."""
    if not _comes_next(tokens, "("):
        return subtype
    fields = dict(subtype.fields)
    ranges = []
    while tokens.pop() != ")":  # the opening parenthesis, or a comma
        first = tokens.pop()
        if first in fields:
            fields[first] = _constrained(fields[first], tokens)
        elif tokens[-1] in ("to", "downto"):
            tokens.pop()
            last = tokens.pop()
            if first.lstrip("-").isdigit():
                ranges.append((int(first), int(last)))
    element = _constrained(subtype.element, tokens) if subtype.element else None
    return replace(subtype, ranges=tuple(ranges) or subtype.ranges, element=element, fields=fields)


def _is_bit(value: Value) -> bool:
    return isinstance(value, str) and value.startswith("'")


def _tokens(text: str) -> list[str]:
    """Split a text into tokens, the last one first, so that ``pop`` takes the next."""
    return _TOKEN.findall(text)[::-1]


def _comes_next(tokens: list[str], token: str) -> bool:
    return bool(tokens) and tokens[-1] == token


def _value(tokens: list[str]) -> Value:
    """Parse a literal or an aggregate, and use up its tokens."""
    if not _comes_next(tokens, "("):
        return tokens.pop() if tokens else ""
    items: dict[str, Value] = {}
    while tokens:
        separator = tokens.pop()
        if separator == ")" or tokens[-1] == ")":
            break
        if tokens[-2] == "=>":
            name = tokens.pop()
            tokens.pop()
        else:
            name = str(len(items))
        items[name] = _value(tokens)
    is_positional = "0" in items
    return list(items.values()) if is_positional else items


def _elements(
    values: Value, ranges: tuple[tuple[int, int], ...]
) -> Iterator[tuple[tuple[int, ...], Value]]:
    """Yield each element of an array, after its index in every dimension."""
    if not ranges:
        yield (), values
        return
    left, right = ranges[0]
    for step, value in enumerate(values):
        index = left + step if left < right else left - step
        for inner_index, element in _elements(value, ranges[1:]):
            yield (index, *inner_index), element
