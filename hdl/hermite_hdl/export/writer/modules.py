"""A design as Verilog modules: one for each of its components, without logic that nothing reads."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

from amaranth import Value
from amaranth.hdl import Fragment
from amaranth.lib.wiring import In

from .expressions import Expressions, literal
from .statements import all_writes, block, clocked, continuous, lower, only
from .wires import Net, Scope, Wires

TABLE_PARAMETER = "TABLE_DIR"
"""The parameter that is handed down to every ``Instance``, since each is a table."""

_COLUMNS = 100


def verilog_modules(component: Any, name: str, platform: object = None) -> str:
    """Write a component of the ``sync`` domain as the module ``name``, and those inside it.

    The ports are ``clk``, ``rst``, and each member, with a port for each field of a payload.
    """
    return "\n".join(_Hierarchy(component, name, platform).texts())


class _Hierarchy:
    """Follows every output back to what it depends on, which also shows each module's ports."""

    def __init__(self, component: Any, name: str, platform: object) -> None:
        outside = Scope("", None, None)
        root = Scope("core", Fragment.get(component, platform), outside)
        self.name, self.wires = name, Wires(root)
        self.readers: dict[Net, set[Scope]] = defaultdict(set)
        self._unvisited: list[Net] = []
        self.modules = {scope: _Module(scope, self) for scope in root.walk()}

        inputs = [self.wires.clock, self.wires.reset]
        for _, member, value in component.signature.flatten(component):
            for wire in self.wires.of(value, root):
                if member.flow == In:
                    inputs.append(wire)
                else:
                    self.read(outside, wire)
        for wire in inputs:
            wire.driver = outside
            self.readers[wire].add(root)
        while self._unvisited:
            wire = self._unvisited.pop()
            wire.driver = wire.driver or wire.home
            if wire.driver is not outside:
                self.modules[wire.driver].visit(wire)

    def read(self, scope: Scope, wire: Net) -> None:
        if not self.readers[wire]:
            self._unvisited.append(wire)
        self.readers[wire].add(scope)

    def ports(self, scope: Scope) -> dict[Net, str]:
        """The wires that cross a module's edge, with their directions."""
        ports = {}
        for wire in self.wires.all:
            if wire.driver:
                is_own = scope.holds(wire.driver)
                if any(scope.holds(reader) != is_own for reader in self.readers[wire]):
                    ports[wire] = "output" if is_own else "input"
        return ports

    def module_name(self, scope: Scope) -> str:
        return "__".join((self.name, *scope.path[1:]))

    def texts(self) -> Iterator[str]:
        return (module.text() for scope, module in self.modules.items() if self.ports(scope))


class _Module:
    """The logic and the text of one module."""

    def __init__(self, scope: Scope, design: _Hierarchy) -> None:
        self._scope, self._design, wires = scope, design, design.wires
        self._text = Expressions(scope, wires, partial(design.read, scope))
        domains = scope.fragment.statements
        if unknown := domains.keys() - {"comb", "sync"}:
            raise NotImplementedError(f"no Verilog for the domains {sorted(unknown)}")
        self._comb, self._sync = (lower(domains.get(d, ()), scope, wires) for d in ("comb", "sync"))
        for statements, is_register in ((self._comb, False), (self._sync, True)):
            self._drive((write.wire for write in all_writes(statements)), is_register)

        self._parts: dict[Net, Any] = {}
        """For each wire that a memory or an instance drives, what writes that one's lines."""
        for name, memory in scope.memories.items():
            lines = partial(self._memory, name, memory)
            for port in memory.read_ports:
                self._drive(wires.of(port.data, scope), port.domain != "comb", lines)
        for name, instance in scope.instances.items():
            lines = partial(self._table, name, instance)
            for value, way in instance.ports.values():
                self._drive(wires.of(value, scope) if way == "o" else (), False, lines)
        for wire in wires.all:
            if wire.home is scope:
                scope.name_of(wire)  # so that a module's own wires have the first choice of names

    def _drive(self, wires: Iterable[Net], is_register: bool, part: Any = None) -> None:
        for wire in wires:
            if wire.driver and (wire.driver, wire.is_register) != (self._scope, is_register):
                raise NotImplementedError(f"no Verilog for {wire.name}, which has two drivers")
            wire.driver, wire.is_register = self._scope, is_register
            if part:
                self._parts[wire] = part

    def visit(self, wire: Net) -> None:
        """Write a wire's logic and drop the text, which finds what the wire depends on."""
        if wire in self._parts:
            self._parts[wire]()
        elif wire.is_register:
            self._always([wire])
        else:
            self._assign(wire)

    def text(self) -> str:
        scope, design = self._scope, self._design
        ports = design.ports(scope)
        own = [wire for wire in design.wires.all if wire.driver is scope and design.readers[wire]]
        plain = [wire for wire in own if wire not in self._parts]
        registers = [wire for wire in plain if wire.is_register]
        assigns = {wire: self._assign(wire) for wire in plain if not wire.is_register}
        inner = {child: design.ports(child) for child in scope.children}

        # A copy that only goes into one inner module needs no wire.
        connections = {wire: scope.name_of(wire) for found in inner.values() for wire in found}
        for wire in [wire for wire in assigns if wire not in ports]:
            copy = re.fullmatch(r"assign \w+ = ([\w']+);", "".join(assigns[wire]))
            if copy and scope not in design.readers[wire]:
                connections[wire] = copy[1]
                own.remove(wire)
                del assigns[wire]
        made_inside = [w for found in inner.values() for w, way in found.items() if way == "output"]

        paragraphs = [
            [line for lines in assigns.values() for line in lines],
            self._always(registers) if registers else [],
            *(part() for part in dict.fromkeys(self._parts[w] for w in own if w in self._parts)),
            *(self._instance(child, found, connections) for child, found in inner.items() if found),
        ]
        results = self._text.results()
        declared = [wire for wire in (*own, *made_inside) if wire not in ports]
        paragraphs[:0] = [
            [line for wire in registers for line in self._states(wire)],
            [line for wire in declared for line in self._declaration(wire)],
            [f"wire {_range(width)}{name} = {value.text};" for name, width, value in results],
            [f"initial {scope.name_of(w)} = {self._initial(w)};" for w in registers],
        ]
        body = "\n\n".join("\n".join(map(_wrapped, lines)) for lines in paragraphs if lines)
        return f"{self._head(ports)}\n{body}\nendmodule\n"

    def _head(self, ports: Mapping[Net, str]) -> str:
        scope = self._scope
        about = (type(scope.fragment.origins[0]).__doc__ or "").strip().split("\n")[0]
        about = about if about.isascii() and "`" not in about else ""
        title = f"// {type(scope.fragment.origins[0]).__name__}{about and ': '}{about}"
        parameter = f' #(parameter {TABLE_PARAMETER} = ".")' if _has_tables(scope) else ""
        lines = (
            f"  {way:<6} {self._kind(wire):<4} {_range(wire.width)}{scope.name_of(wire)}"
            for wire, way in ports.items()
        )
        name = self._design.module_name(scope)
        return f"{title}\nmodule {name}{parameter} (\n" + ",\n".join(lines) + "\n);"

    def _kind(self, wire: Net) -> str:
        return "reg" if wire.is_register and wire.driver is self._scope else "wire"

    def _declaration(self, wire: Net) -> list[str]:
        line = f"{self._kind(wire):<4} {_range(wire.width)}{self._scope.name_of(wire)};"
        if "keep" in wire.signal.attrs:
            # Other tools would keep the register out of their DSP blocks for good.
            return ["`ifdef YOSYS", "(* keep *)", "`endif", line]
        return [line]

    def _states(self, wire: Net) -> Iterator[str]:
        for code in wire.states:
            name = self._text.constant(wire.signal, code, wire.width).text
            yield f"localparam {_range(wire.width)}{name} = {literal(code, wire.width).text};"

    def _initial(self, wire: Net) -> str:
        return self._text.constant(wire.states and wire.signal, wire.init, wire.width).text

    def _assign(self, wire: Net) -> list[str]:
        self._text.target = self._scope.name_of(wire)
        return list(continuous(wire, only(self._comb, {wire}), self._text))

    def _always(self, registers: list[Net]) -> list[str]:
        lines = clocked(only(self._sync, set(registers)), self._scope, self._text)
        resets = [
            f"{self._scope.name_of(wire)} <= {self._initial(wire)};"
            for wire in registers
            if not wire.signal.reset_less
        ]
        if resets:
            lines += block(f"if ({self._text.read(self._design.wires.reset).text})", resets)
        return block(self._on_clock(), lines)

    def _on_clock(self) -> str:
        return f"always @(posedge {self._text.read(self._design.wires.clock).text})"

    def _whole(self, value: Any) -> str:
        value = Value.cast(value)
        return self._text.bits(value, 0, max(len(value), 1)).text

    def _memory(self, wish: str, memory: Any) -> list[str]:
        name = self._scope.claim(memory, wish)
        width, words = len(Value.cast(memory.read_ports[0].data)), memory.init._raw
        attributes = ", ".join(f"{key} = {_parameter(v)}" for key, v in memory.attrs.items())
        lines = [f"(* {attributes} *)"] if attributes else []
        lines.append(f"reg  {_range(width)}{name} [0:{memory.depth - 1}];")
        if any(words):
            contents = [f"{name}[{i}] = {literal(w, width).text};" for i, w in enumerate(words)]
            lines += block("initial", contents)
        else:
            i = self._scope.claim((memory, "index"), f"{name}_index")
            loop = f"for ({i} = 0; {i} < {memory.depth}; {i} = {i} + 1)"
            lines += [f"integer {i};", f"initial {loop} {name}[{i}] = {literal(0, width).text};"]
        for port in (*memory.write_ports, *memory.read_ports):
            if len(port.en) > 1 or getattr(port, "transparent_for", None):
                raise NotImplementedError(f"no Verilog for this port of the memory {name}")
            word = f"{name}[{self._whole(port.addr)}]"
            if port in memory.write_ports:
                step = f"{word} <= {self._whole(port.data)};"
            elif port.domain == "comb":
                lines.append(f"assign {self._whole(port.data)} = {word};")
                continue
            else:
                step = f"{self._whole(port.data)} <= {word};"
            lines += [self._on_clock(), f"  if ({self._whole(port.en)}) {step}"]
        return lines

    def _table(self, name: str, instance: Any) -> list[str]:
        parameters = {key: _parameter(value) for key, value in instance.parameters.items()}
        ports = {port: self._whole(value) for port, (value, _) in instance.ports.items()}
        return _instantiate(instance.type, name, _HANDED_ON | parameters, ports)

    def _instance(
        self, child: Scope, ports: Iterable[Net], connections: Mapping[Net, str]
    ) -> list[str]:
        return _instantiate(
            self._design.module_name(child),
            child.path[-1],
            _HANDED_ON if _has_tables(child) else {},
            {child.name_of(wire): connections[wire] for wire in ports},
        )


_HANDED_ON = {TABLE_PARAMETER: TABLE_PARAMETER}


def _instantiate(
    module: str, name: str, parameters: Mapping[str, str], ports: Mapping[str, str]
) -> list[str]:
    """An instance's lines. The ``u_`` keeps its name apart from keywords, and from wires in it."""
    values = ", ".join(f".{key}({value})" for key, value in parameters.items())
    lines = ",\n".join(f"  .{port}({value})" for port, value in ports.items())
    return [f"{module}{values and f' #({values})'} u_{name} (", *lines.splitlines(), ");"]


def _has_tables(scope: Scope) -> bool:
    return any(inner.instances for inner in scope.walk())


def _parameter(value: object) -> str:
    return f'"{value}"' if isinstance(value, str) else str(value)


def _range(width: int) -> str:
    return f"[{width - 1}:0] " if width > 1 else ""


def _wrapped(line: str) -> str:
    indent = " " * (len(line) - len(line.lstrip()) + 6)
    options: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}
    return textwrap.fill(f"  {line}", _COLUMNS, subsequent_indent=indent, **options)
