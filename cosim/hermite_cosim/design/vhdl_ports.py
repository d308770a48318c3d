"""The ports of a VHDL entity, from the run-time information that GHDL prints as it elaborates."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from hermite_model import InputError
from hermite_model.errors import quoted

from .declarations import Declarations, Net, Vector

_ENTRY = re.compile(r"( *)ghdl_rtik_(\w+)(?:, D=\d+)?(?:, sloc=\d+:\d+)?[:;] (\w+)(?:: (.*))?")
_TOKEN = re.compile(r"""'.'|"[^"]*"|=>|<>|[(),]|[^\s(),]+""")
_REAL = re.compile(r"-?\d+(\.\d+)?([eE][-+]?\d{1,2})?")
_TIME = re.compile(r"(\d+(?:\.\d+)?) ?([fpnum]s|sec)")

Value: TypeAlias = str | list["Value"] | dict[str, "Value"]


@dataclass(frozen=True)
class Subtype:
    """As much of a VHDL subtype as tells where its bits lie."""

    name: str
    """Of a scalar, its base type; of a composite, the first name that it was known by."""
    bounds: tuple[int, int] | None = None
    """Of an integer."""
    ranges: tuple[tuple[int, int], ...] = ()
    """Of an array."""
    element: "Subtype | None" = None
    fields: Mapping[str, "Subtype"] = field(default_factory=dict)


@dataclass(frozen=True)
class Conversion:
    """How a net's bits become a value of its VHDL type."""

    kind: str
    """``logic``, ``bit``, ``boolean``, ``signed`` or ``unsigned``."""
    mark: str = ""
    """The name of an integer's type."""
    indices: range | None = None
    """Of an array of bits, the least significant first."""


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
        self._packages: dict[str, str] = {}
        self._interface: list[tuple[str, str, str, str]] = []
        package = prefix = record = ""
        for line in text.splitlines():
            if line.startswith(" filename: "):
                library = "std" if package in ("standard", "textio") else "ieee"
                prefix = f"{libraries.get(line.partition(': ')[2], library)}.{package}."
            if not (entry := _ENTRY.match(line)):
                continue
            indent, kind, name, rest = entry.groups()
            if not indent:
                if self._interface:
                    break
                package = name if kind == "package" else ""
            elif kind in ("port", "generic") and len(indent) == 2 and not package:
                subtype, _, value = rest.partition(" := ")
                self._interface.append((kind, name, subtype, value))
            elif kind == "element" and package:
                fields = {**self._subtypes[record].fields, name: self._parse(_tokens(rest))}
                self._subtypes[record] = Subtype(record, fields=fields)
            elif "type" in kind and package:
                record, self._packages[name] = name, prefix
                self._subtypes[name] = self._defined(name, line.partition(" is ")[2])

    def declarations(
        self, top: str, inputs: set[str], given: Mapping[str, str]
    ) -> VhdlDeclarations:
        """The top entity's ports. ``given`` has the generics that the user set, as they did."""
        found, given = VhdlDeclarations(top, True), {k.lower(): v for k, v in given.items()}
        for kind, name, text, value in self._interface:
            subtype = self._parse(_tokens(text))
            if kind == "port":
                mark, constraint = re.split(r"(?= |$)", text.partition(" of ")[0], maxsplit=1)
                found.types[name] = f"{{}} : {self._qualified(mark)}{constraint}"
                net = Net(name, "", name, 0, name in inputs)
                self._add(found, net, subtype, _value(_tokens(value)))
            elif name in given:
                found.generics[name] = self._generic(name, subtype, value, given[name])
        return found

    def _generic(self, name: str, subtype: Subtype, value: str, text: str) -> str:
        """``value`` is what GHDL made of the user's ``text``, or else the default."""
        if subtype.name == "string":
            return '"' + value[1:-1].replace('"', '""') + '"'
        if subtype.name == "real" and _REAL.fullmatch(text):
            return f"{float(text):.17e}"
        if subtype.name == "time" and (time := _TIME.fullmatch(text)):
            return " ".join(time.groups())
        if not subtype.ranges and not subtype.fields and subtype.name not in ("real", "time"):
            return self._literal(subtype, value)
        width, bits = sum(abs(a - b) + 1 for a, b in subtype.ranges[:1]), text.strip('"')
        if len(bits) == width and not bits.strip("01"):
            return f'"{bits}"'
        if re.fullmatch(r"-?\d{1,700}", text) and -(1 << width) <= 2 * int(text) < 2 << width > 2:
            return f'"{int(text) % (1 << width):0{width}b}"'
        raise InputError(f"the generic {name}, of type {subtype.name}, cannot take {quoted(text)}")

    def _add(self, found: VhdlDeclarations, net: Net, subtype: Subtype, value: Value) -> None:
        def part(member: str, path: str) -> Net:
            return replace(net, member=net.member + member, path=net.path + path)

        if isinstance(value, dict):
            for name in (name for name in value if name in subtype.fields):
                self._add(found, part(f".{name}", f".{name}"), subtype.fields[name], value[name])
        elif isinstance(value, list) and len(subtype.ranges) == 1 and all(map(_is_bit, value)):
            bits = "".join(str(each)[1] for each in value)
            self._add(found, net, subtype, f'"{bits}"')
        elif isinstance(value, list):
            for index, inner in _elements(value, subtype.ranges) if subtype.element else ():
                member, path = f"({', '.join(map(str, index))})", "".join(f"[{i}]" for i in index)
                self._add(found, part(member, path), subtype.element or subtype, inner)
        elif shape := self._bits(subtype, value):
            conversion, (left, right), default = shape
            width = abs(left - right) + 1
            net = replace(net, width=width, default=default)
            found.add(net.path, Vector(net, 0, width, left, right))
            found.conversions[net] = conversion
            if subtype.bounds:
                found.ranges[net] = range(min(subtype.bounds), max(subtype.bounds) + 1)
        elif net.is_input:
            found.constants[net.port, net.member] = self._literal(subtype, value)
            found.without_bits.add(net.path)
        else:
            found.other_outputs.append(net.path)

    def _bits(
        self, subtype: Subtype, value: str
    ) -> tuple[Conversion, tuple[int, int], int | None] | None:
        """How a value converts, the indices of its bits, and any default that it must have had."""
        if subtype.bounds and subtype.name != "time":
            low, high = sorted(subtype.bounds)
            width = max(high.bit_length(), (~low).bit_length() * (low < 0)) + (low < 0) or 1
            conversion = Conversion(
                "signed" if low < 0 else "unsigned", self._qualified(subtype.name)
            )
            is_zeroed = int(value) == subtype.bounds[0] and low <= 0 <= high
            return conversion, (width - 1, 0), None if is_zeroed else int(value) % (1 << width)
        if subtype.name == "boolean":
            return Conversion("boolean"), (0, 0), 1 if value == "true" else None
        scalar = subtype.element or (Subtype("std_ulogic") if subtype.ranges else subtype)
        if scalar.name not in ("std_ulogic", "bit") or not (bits := value[1:-1]):
            return None
        left, right = subtype.ranges[0] if subtype.ranges else (0, 0)
        step = 1 if left > right else -1
        kind = "bit" if scalar.name == "bit" else "logic"
        conversion = Conversion(
            kind, indices=range(right, left + step, step) if subtype.ranges else None
        )
        unset = set(bits) == {"0" if kind == "bit" else "U"}
        default = int("".join("1" if bit in "1H" else "0" for bit in bits), 2)
        return conversion, (left, right), None if unset else default

    def _qualified(self, name: str) -> str:
        return self._packages.get(name, "ieee.fixed_pkg." * ("fixed" in name)) + name

    def _literal(self, subtype: Subtype, value: str) -> str:
        """An enumeration's name is visible only through its package."""
        return self._packages.get(subtype.name, "") * value[:1].isalpha() + value

    def _defined(self, name: str, text: str) -> Subtype:
        if array := re.fullmatch(r"array \(.*?\) of (.*)", text):
            return Subtype(name, element=self._parse(_tokens(array[1])))
        if bounds := re.fullmatch(r"(-?\d+) (?:down)?to (-?\d+)", text):
            return Subtype(name, (int(bounds[1]), int(bounds[2])))
        return self._parse(_tokens(text)) if re.match(r"(?!record)[a-z]", text) else Subtype(name)

    def _parse(self, tokens: list[str]) -> Subtype:
        """A subtype indication. The tokens are reversed, and are used up."""
        name = tokens.pop()
        subtype = self._subtypes.get(name, Subtype(name))
        if tokens[-1:] == ["range"]:
            bounds = subtype.bounds and (int(tokens[-2]), int(tokens[-4]))
            return replace(subtype, bounds=bounds)
        subtype = _constrained(subtype, tokens)
        if tokens[-1:] == ["of"]:
            return replace(subtype, element=self._parse(tokens[:-1]))
        return subtype


def _constrained(subtype: Subtype, tokens: list[str]) -> Subtype:
    """Apply the constraints that follow: a record's by field, and an array's level by level."""
    if tokens[-1:] != ["("]:
        return subtype
    fields, ranges = dict(subtype.fields), []
    while tokens.pop() != ")":
        if (first := tokens.pop()) in fields:
            fields[first] = _constrained(fields[first], tokens)
        elif tokens[-1] in ("to", "downto"):
            _, last = tokens.pop(), tokens.pop()
            ranges += [(int(first), int(last))] if first.lstrip("-").isdigit() else []
    element = subtype.element and _constrained(subtype.element, tokens)
    return replace(subtype, ranges=tuple(ranges) or subtype.ranges, element=element, fields=fields)


def _is_bit(value: Value) -> bool:
    return isinstance(value, str) and value.startswith("'")


def _tokens(text: str) -> list[str]:
    return _TOKEN.findall(text)[::-1]


def _value(tokens: list[str]) -> Value:
    if tokens[-1:] != ["("]:
        return tokens.pop() if tokens else ""
    items: dict[str, Value] = {}
    while tokens and tokens.pop() != ")" and tokens[-1] != ")":
        name = str(len(items))
        if tokens[-2] == "=>":
            name, _ = tokens.pop(), tokens.pop()
        items[name] = _value(tokens)
    return list(items.values()) if "0" in items else items


def _elements(
    values: Value, ranges: tuple[tuple[int, int], ...]
) -> Iterator[tuple[tuple[int, ...], Value]]:
    """Each element of an array with its index in every dimension."""
    for left, right in ranges[:1]:
        for step, value in enumerate(values):
            index = left + step if left < right else left - step
            inner = _elements(value, ranges[1:]) if ranges[1:] else [((), value)]
            yield from (((index, *rest), each) for rest, each in inner)
