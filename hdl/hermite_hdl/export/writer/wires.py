"""The modules of a design, and the wires that its signals become."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from amaranth import Format, Instance, Signal, Value
from amaranth.hdl._ast import SignalDict
from amaranth.hdl._mem import MemoryInstance

from ...cores.keywords import VERILOG_KEYWORDS


@dataclass(eq=False)
class SignalWire:
    """A signal, or one field of a signal that is a struct."""

    name: str
    home: "Scope"
    """The module that the signal belongs to."""
    width: int
    init: int = 0
    signal: Any = None
    states: dict[int, str] = field(default_factory=dict)
    """The names of its values, if it is the state of a state machine."""
    driver: "Scope | None" = None
    """The module that assigns it. A wire that has none keeps its initial value."""
    is_register: bool = False

    def __len__(self) -> int:
        return self.width


class Scope:
    """One module of the design, with the names that are taken in it."""

    def __init__(self, name: str, fragment: Any, parent: "Scope | None") -> None:
        self.fragment = fragment
        self.parent = parent
        self.path: tuple[str, ...] = (*parent.path, name) if parent else ()
        self.children: list[Scope] = []
        self.memories: dict[str, Any] = {}
        self.instances: dict[str, Any] = {}
        self._names: dict[object, str] = {}
        subfragments = fragment.subfragments if fragment else ()
        for inner, inner_name, _ in subfragments:
            if isinstance(inner, MemoryInstance):
                self.memories[inner_name] = inner.origins[0]
            elif isinstance(inner, Instance):
                self.instances[inner_name] = inner
            else:
                self.children.append(Scope(inner_name, inner, self))

    def walk(self) -> Iterator["Scope"]:
        """This module and all those inside it, each before its children."""
        yield self
        for child in self.children:
            yield from child.walk()

    def holds(self, other: "Scope") -> bool:
        """Whether ``other`` is this module, or lies inside it."""
        return other.path[: len(self.path)] == self.path

    def name_of(self, wire: SignalWire) -> str:
        """A wire's name here. That of an inner module's wire starts with the module's path."""
        inner_path = wire.home.path[len(self.path) :] if self.holds(wire.home) else ()
        return self.claim(wire, "_".join((*inner_path, wire.name)))

    def claim(self, owner: object, wish: str) -> str:
        """Give ``owner`` the name ``wish``, with a number if that is taken or reserved."""
        if owner not in self._names:
            taken = VERILOG_KEYWORDS.union(self._names.values())
            name = wish
            number = 1
            while name in taken:
                number += 1
                name = f"{wish}_{number}"
            self._names[owner] = name
        return self._names[owner]


class Wires:
    """The wires of each signal of a design."""

    def __init__(self, root: Scope) -> None:
        self._wires = SignalDict()
        self.all: list[SignalWire] = []
        self.clock = SignalWire("clk", home=root, width=1)
        self.reset = SignalWire("rst", home=root, width=1)
        self.all += [self.clock, self.reset]
        for scope in root.walk():
            for signal in _members(scope.fragment.origins[0]):
                self.of(signal, scope)
            for name, memory in scope.memories.items():
                for signal, wire_name in _memory_signals(name, memory):
                    self.of(signal, scope, wire_name)
            for machine in scope.fragment.generated.values():
                (state,) = self.of(machine.state, scope, "state")
                state.states = {code: name.upper() for name, code in machine.encoding.items()}

    def of(self, value: Any, scope: Scope, name: str | None = None) -> list[SignalWire]:
        """A signal's wires, the lowest first. It belongs to the first module that asks for it."""
        signal = Value.cast(value)
        if signal not in self._wires:
            self._wires[signal] = _split(signal, scope, name or signal.name.replace("__", "_"))
            self.all += self._wires[signal]
        return list(self._wires[signal])


def _split(signal: Any, home: Scope, name: str) -> list[SignalWire]:
    """Make a wire for each field of a signal that has any bits, the lowest first."""
    wires = []
    low = 0
    for path, width in _fields(signal._format, len(signal)):
        if width:
            stem = name.removesuffix("_payload") if path else name
            init = (signal.init >> low) % (1 << width)
            wire_name = "_".join((stem, *path))
            wires.append(SignalWire(wire_name, home=home, width=width, init=init, signal=signal))
        low += width
    return wires


class Overlap(NamedTuple):
    """The ``width`` bits of ``part`` from its bit ``low`` on, which lie in a given range."""

    part: Any
    low: int
    width: int
    offset: int
    """How many bits of the range come before them."""


def overlaps(parts: Iterable[Any], low: int, width: int) -> Iterator[Overlap]:
    """Find ``width`` bits from bit ``low`` on, among ``parts`` that lie side by side."""
    part_start = 0
    for part in parts:
        start = max(low, part_start)
        stop = min(low + width, part_start + len(part))
        if start < stop:
            yield Overlap(part, low=start - part_start, width=stop - start, offset=start - low)
        part_start += len(part)


def _members(component: Any) -> Iterator[Any]:
    """The signals of a component's signature, or without one, those among its attributes."""
    if hasattr(component, "signature"):
        yield from (value for _, _, value in component.signature.flatten(component))
    else:
        yield from (value for value in vars(component).values() if isinstance(value, Signal))


def _memory_signals(name: str, memory: Any) -> Iterator[tuple[Any, str]]:
    """Yield each signal of a memory's ports, with the name for its wire."""
    for kind, ports in (("write", memory.write_ports), ("read", memory.read_ports)):
        for number, port in enumerate(ports):
            prefix = f"{name}_{kind}{number}" if len(ports) > 1 else f"{name}_{kind}"
            for signal, role in ((port.addr, "address"), (port.data, "data"), (port.en, "enable")):
                if isinstance(Value.cast(signal), Signal):
                    yield signal, f"{prefix}_{role}"


def _fields(fmt: Any, width: int) -> Iterator[tuple[tuple[str, ...], int]]:
    """The path and the width of each field, from the format that a struct leaves on its signal."""
    if not isinstance(fmt, Format.Struct):
        yield (), width
        return
    for name, inner in fmt._fields.items():
        if isinstance(inner, Format.Struct):
            value = inner._value
        else:
            value, _specifier = inner._chunks[0]
        for path, bits in _fields(inner, len(value)):
            yield (name, *path), bits
