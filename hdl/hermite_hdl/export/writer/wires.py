"""The modules of a design, and the wires that its signals become."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from amaranth import Format, Instance, Signal, Value
from amaranth.hdl._ast import SignalDict
from amaranth.hdl._mem import MemoryInstance

from ...cores.keywords import VERILOG_KEYWORDS


@dataclass(eq=False)
class Net:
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
        self.fragment, self.parent = fragment, parent
        self.path: tuple[str, ...] = (*parent.path, name) if parent else ()
        self.children: list[Scope] = []
        self.memories: dict[str, Any] = {}
        self.instances: dict[str, Any] = {}
        self._names: dict[object, str] = {}
        for inner, inner_name, _ in fragment.subfragments if fragment else ():
            if isinstance(inner, MemoryInstance):
                self.memories[inner_name] = inner.origins[0]
            elif isinstance(inner, Instance):
                self.instances[inner_name] = inner
            else:
                self.children.append(Scope(inner_name, inner, self))

    def walk(self) -> Iterator["Scope"]:
        """This module and all those inside it, each before its own."""
        yield self
        for child in self.children:
            yield from child.walk()

    def holds(self, other: "Scope") -> bool:
        """Whether ``other`` is this module, or lies inside it."""
        return other.path[: len(self.path)] == self.path

    def name_of(self, wire: Net) -> str:
        """A wire's name here. One of an inner module has the way to that module in front."""
        way = wire.home.path[len(self.path) :] if self.holds(wire.home) else ()
        return self.claim(wire, "_".join((*way, wire.name)))

    def claim(self, owner: object, wish: str) -> str:
        """Give ``owner`` the name ``wish``, with a number if that is taken or reserved."""
        if owner not in self._names:
            taken = VERILOG_KEYWORDS.union(self._names.values())
            names = (f"{wish}_{number}" if number > 1 else wish for number in count(1))
            self._names[owner] = next(name for name in names if name not in taken)
        return self._names[owner]


class Wires:
    """The wires of each signal of a design."""

    def __init__(self, root: Scope) -> None:
        self._wires = SignalDict()
        self.all: list[Net] = []
        self.clock, self.reset = Net("clk", root, 1), Net("rst", root, 1)
        self.all += [self.clock, self.reset]
        for scope in root.walk():
            for signal in _members(scope.fragment.origins[0]):
                self.of(signal, scope)
            for name, memory in scope.memories.items():
                for signal, title in _memory_signals(name, memory):
                    self.of(signal, scope, title)
            for machine in scope.fragment.generated.values():
                (state,) = self.of(machine.state, scope, "state")
                state.states = {code: name.upper() for name, code in machine.encoding.items()}

    def of(self, value: Any, scope: Scope, name: str | None = None) -> list[Net]:
        """A signal's wires, the lowest first. It belongs to the first module that asks for it."""
        signal = Value.cast(value)
        if signal not in self._wires:
            name = name or signal.name.replace("__", "_")
            wires, init = [], signal.init
            for path, width in _fields(signal._format, len(signal)):
                words = [name.removesuffix("_payload") if path else name, *path]
                wires.append(Net("_".join(words), scope, width, init % (1 << width), signal))
                init >>= width
            self._wires[signal] = [wire for wire in wires if wire.width]
            self.all += self._wires[signal]
        return list(self._wires[signal])


def overlaps(parts: Iterable[Any], low: int, width: int) -> Iterator[tuple[Any, int, int, int]]:
    """Find ``width`` bits from bit ``low`` on, among ``parts`` that lie side by side.

    Yields each part that has some: the part, its first such bit, their count, and how many of the
    bits come before them.
    """
    at = 0
    for part in parts:
        start, stop = max(low, at), min(low + width, at + len(part))
        if start < stop:
            yield part, start - at, stop - start, start - low
        at += len(part)


def _members(component: Any) -> Iterator[Any]:
    if hasattr(component, "signature"):
        yield from (value for _, _, value in component.signature.flatten(component))
    else:
        yield from (value for value in vars(component).values() if isinstance(value, Signal))


def _memory_signals(name: str, memory: Any) -> Iterator[tuple[Any, str]]:
    for way, ports in (("write", memory.write_ports), ("read", memory.read_ports)):
        for number, port in enumerate(ports):
            prefix = f"{name}_{way}{number if len(ports) > 1 else ''}"
            for signal, role in ((port.addr, "address"), (port.data, "data"), (port.en, "enable")):
                if isinstance(Value.cast(signal), Signal):
                    yield signal, f"{prefix}_{role}"


def _fields(fmt: Any, width: int) -> Iterator[tuple[tuple[str, ...], int]]:
    """The path and the width of each field, from the format that a struct leaves on its signal."""
    if not isinstance(fmt, Format.Struct):
        yield (), width
        return
    for name, inner in fmt._fields.items():
        value = inner._value if isinstance(inner, Format.Struct) else inner._chunks[0][0]
        yield from (((name, *path), bits) for path, bits in _fields(inner, len(value)))
