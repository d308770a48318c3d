"""Verilog for a netlist of GHDL's, with one statement for each gate.

GHDL has a Verilog writer of its own, but that of version 2.0 loses what no rewriting of its text
can bring back, such as the ``others`` of a case statement, and gives different wires one name.

The Verilog has two states. Every bit that is unknown, undriven or not initialized is 0.
"""

import re
from collections.abc import Iterator, Mapping

from hermite_model import ToolError

from ..design.sources import verilog_name
from .netlist import UNCONNECTED, Gate, Module, Node

_EXPRESSIONS = {
    "$signal": "{0}",
    "$output": "{0}",
    "$port": "{0}",
    "$nop": "{0}",
    "$enable": "{0}",
    "$not": "~{0}",
    "$and": "{0} & {1}",
    "$or": "{0} | {1}",
    "$xor": "{0} ^ {1}",
    "$nand": "~({0} & {1})",
    "$nor": "~({0} | {1})",
    "$xnor": "~({0} ^ {1})",
    "$red_and": "&{0}",
    "$red_or": "|{0}",
    "$red_xor": "^{0}",
    "$neg": "-{0}",
    "$abs": "$signed({0}) < 0 ? -{0} : {0}",
    "$add": "{0} + {1}",
    "$sub": "{0} - {1}",
    "$umul": "{0} * {1}",
    "$smul": "$signed({0}) * $signed({1})",
    "$udiv": "{0} / {1}",
    "$sdiv": "$signed({0}) / $signed({1})",
    "$umod": "{0} % {1}",
    "$srem": "$signed({0}) % $signed({1})",
    # VHDL's mod has the sign of the divisor, and Verilog's remainder that of the dividend.
    "$smod": (
        "$signed({0}) % $signed({1}) + "
        "($signed({0}) % $signed({1}) != 0 && $signed({0} ^ {1}) < 0 ? $signed({1}) : 0)"
    ),
    "$umin": "{0} < {1} ? {0} : {1}",
    "$umax": "{0} > {1} ? {0} : {1}",
    "$smin": "$signed({0}) < $signed({1}) ? {0} : {1}",
    "$smax": "$signed({0}) > $signed({1}) ? {0} : {1}",
    "$lsl": "{0} << {1}",
    "$lsr": "{0} >> {1}",
    "$asr": "$signed({0}) >>> {1}",
    "$rol": "{0} << {1} % {width} | {0} >> {width} - {1} % {width}",
    "$ror": "{0} >> {1} % {width} | {0} << {width} - {1} % {width}",
    "$eq": "{0} == {1}",
    "$ne": "{0} != {1}",
    "$ult": "{0} < {1}",
    "$ule": "{0} <= {1}",
    "$ugt": "{0} > {1}",
    "$uge": "{0} >= {1}",
    "$slt": "$signed({0}) < $signed({1})",
    "$sle": "$signed({0}) <= $signed({1})",
    "$sgt": "$signed({0}) > $signed({1})",
    "$sge": "$signed({0}) >= $signed({1})",
    "$mux2": "{0} ? {2} : {1}",
    "$mux4": "{0} == 0 ? {1} : {0} == 1 ? {2} : {0} == 2 ? {3} : {4}",
    # A driver that is off gives 0, so a bus is the OR of its drivers.
    "$tri": "{0} ? {1} : 0",
    "$resolver": "{0} | {1}",
    "$dlatch": "{1} ? {0} : {output}",
    "$utrunc": "{0}",
    "$strunc": "{0}",
    "$uextend": "{0}",
    "$sextend": "$signed({0})",
    "$extract": "{0}[{parameter} +: {width}]",
    "$memidx": "{0} * {parameter}",
    "$addidx": "{0} + {1}",
    "$dyn_extract": "{0}[{1} + 32'd{parameter} +: {width}]",
}
"""The value of each gate that is one expression of its inputs and its first parameter."""

_WITH_DEFAULT = ("$isignal", "$ioutput", "$inout", "$iinout")
"""Signals and ports, whose last input is their value if nothing drives the first."""
_CONCATENATIONS = ("$concat2", "$concat3", "$concat4", "$concatn")
_REGISTERS = ("$dff", "$idff", "$adff", "$iadff")
_MEMORIES = ("$memory", "$memory_init")
_MEMORY_PORTS = ("$mem_rd", "$mem_rd_sync", "$mem_wr_sync")
_EDGES = ("$posedge", "$negedge")

_WIDEST_LITERAL = 4096
"""A wider constant is read from a file, since Verilator is slow to compile it or refuses it."""
_TABLE_WORD_BITS = 32
_PARTS_PER_LINE = 8


def verilog_files(modules: list[Module], top: str, ports: Mapping[str, str]) -> dict[str, str]:
    """The text of the file ``top``.v, and of the tables that it loads, by their names.

    The first module is named ``top``, and ``ports`` gives the new name of each of its ports. It
    raises ``ToolError`` if the netlist has a gate that cannot be written.
    """
    names = {module.name: _identifier(module.name, number) for number, module in enumerate(modules)}
    names[modules[0].name] = top
    files: dict[str, str] = {}
    lines: list[str] = []
    for module in modules:
        writer = _ModuleWriter(module, names, ports if module is modules[0] else {})
        lines += writer.lines()
        files |= writer.tables
    return files | {f"{top}.v": "\n".join(lines) + "\n"}


def _identifier(name: str, number: int) -> str:
    """A name that is like GHDL's. Its ending makes it unique, and no keyword or name in VHDL."""
    words = re.findall(r"[A-Za-z][A-Za-z0-9]*", name)
    return f"{'_'.join(words)[-40:].lstrip('_0123456789') or 'n'}_{number}_"


def _range(node: Node) -> str:
    """The range that a node is declared with. One that has no bits gets one, which is not read."""
    return f"[{max(node.width, 1) - 1}:0]"


class _ModuleWriter:
    """Writes one module. ``modules`` has the Verilog name of each, and ``ports`` of its ports."""

    def __init__(
        self, module: Module, modules: Mapping[str, str], ports: Mapping[str, str]
    ) -> None:
        if module.ports is None:
            raise ToolError(f"{module.name[1:]} has no architecture that GHDL can synthesize")
        self.tables: dict[str, str] = {}
        """The files that the lines so far load."""
        self._module = module
        self._modules = modules
        self._drivers = {node: gate for gate in module.gates for node in gate.outputs}
        self._names = {
            node: _identifier(gate.name, node.number) for node, gate in self._drivers.items()
        }
        self._next_ports = {
            gate.inputs[0]: gate for gate in module.gates if gate.kind in _MEMORY_PORTS
        }
        """The ports of a memory form a chain. This has the port that follows each link."""

        self._inputs = module.ports.outputs
        for name, node in zip(module.input_names, self._inputs, strict=True):
            self._names[node] = verilog_name(ports.get(name) or _identifier(name, node.number))
        self._outputs = {}
        for number, name in enumerate(module.output_names):
            port = ports.get(name) or _identifier(name, number) + "out"
            self._outputs[verilog_name(port)] = module.ports.inputs[number]

    def lines(self) -> Iterator[str]:
        """The lines of the module, of which each statement's first names its place in the VHDL."""
        ports = [f"  input wire {_range(node)} {self._names[node]}" for node in self._inputs]
        ports += [f"  output wire {_range(node)} {name}" for name, node in self._outputs.items()]
        yield f"module {self._modules[self._module.name]} ("
        yield ",\n".join(ports)
        yield ");"
        for gate in self._module.gates:
            yield from (f"  {line}" for line in self._declarations(gate))
        for gate in self._module.gates:
            place = re.sub(r"[^\w.:-]", "_", gate.place, flags=re.ASCII)
            comment = f"  // from {place}" if place else ""
            for line in self._statements(gate):
                yield f"  {line}{comment}"
                comment = ""
        for name, node in self._outputs.items():
            yield f"  assign {name} = {self._value(node)};"
        yield "endmodule"

    def _declarations(self, gate: Gate) -> Iterator[str]:
        """Declare a gate's outputs. A memory is declared with its statements."""
        if gate.kind in (*_MEMORIES, *_EDGES):
            return
        outputs = gate.outputs[1:] if gate.kind in _MEMORY_PORTS else gate.outputs
        is_variable = gate.kind in (*_REGISTERS, "$mem_rd_sync", "$pmux")
        is_variable |= gate.kind.startswith("$dyn_insert")
        for node in outputs:
            is_table = gate.kind.startswith("$const") and node.width > _WIDEST_LITERAL
            keyword = "reg" if is_variable or is_table else "wire"
            yield f"{keyword} {_range(node)} {self._names[node]};"

    def _statements(self, gate: Gate) -> Iterator[str]:
        """The statements that drive a gate's outputs."""
        kind = gate.kind
        if kind in self._modules:
            yield from self._instance(gate)
        elif kind in (*_EDGES, *_MEMORY_PORTS, "$mem_multiport"):
            return  # They are written with the register or the memory that they belong to.
        elif not any(node.width for node in gate.outputs):
            return
        elif (constant := gate.constant) is not None:
            yield from self._constant(gate.outputs[0], constant)
        elif kind in _REGISTERS:
            yield from self._register(gate)
        elif kind in _MEMORIES:
            yield from self._memory(gate)
        elif kind == "$pmux":
            yield from self._one_hot_multiplexer(gate)
        elif kind.startswith("$dyn_insert"):
            yield from self._insertion(gate)
        else:
            for node in gate.outputs:
                yield f"assign {self._names[node]} = {self._expression(gate)};"

    def _expression(self, gate: Gate) -> str:
        """The value of a gate that needs no process."""
        if gate.kind in _CONCATENATIONS:
            parts = [self._value(node) for node in gate.inputs if node.width]
            rows = (parts[i : i + _PARTS_PER_LINE] for i in range(0, len(parts), _PARTS_PER_LINE))
            return "{" + ",\n    ".join(", ".join(row) for row in rows) + "}"
        if gate.kind in _WITH_DEFAULT:
            is_driven = gate.inputs[0] != UNCONNECTED
            return self._value(gate.inputs[0] if is_driven else gate.inputs[-1])
        if gate.kind not in _EXPRESSIONS:
            raise _unsupported(gate, f"GHDL makes a {gate.kind[1:]} gate, which is not converted")
        return _EXPRESSIONS[gate.kind].format(
            *map(self._value, gate.inputs),
            output=self._names[gate.outputs[0]],
            width=gate.outputs[0].width,
            parameter=gate.parameters[0] if gate.parameters else None,
        )

    def _value(self, node: Node) -> str:
        """The expression that reads a node."""
        if node.width == 0:
            return "1'b0"
        driver = self._drivers.get(node)
        if driver and driver.kind in _EDGES:
            raise _unsupported(driver, "a clock's edge is used as a value")
        return self._names[node]

    def _edge(self, node: Node, user: Gate) -> str:
        """The event that a clock input of the gate ``user`` waits for."""
        edge = self._drivers.get(node)
        if edge is None or edge.kind not in _EDGES:
            raise _unsupported(user, "a register's clock is not one edge of a signal")
        return f"{edge.kind[1:]} {self._value(edge.inputs[0])}"

    def _first_value(self, node: Node, user: Gate) -> int:
        """The constant that a node gives the gate ``user`` at power-up."""
        driver = self._drivers.get(node)
        if driver and driver.kind in ("$isignal", "$ioutput"):
            return self._first_value(driver.inputs[-1], user)
        if driver and driver.kind == "$extract":
            whole = self._first_value(driver.inputs[0], user)
            return (whole >> driver.parameters[0]) % (1 << node.width)
        constant = driver.constant if driver else None
        if constant is None:
            raise _unsupported(user, "an initial value is not a constant")
        return constant

    def _instance(self, gate: Gate) -> Iterator[str]:
        """Instantiate a module of the design. One with no outputs can change nothing."""
        if not gate.outputs:
            return
        ports = [*map(self._value, gate.inputs), *(self._names[node] for node in gate.outputs)]
        label = _identifier(gate.name, gate.outputs[0].number) + "instance"
        yield f"{self._modules[gate.kind]} {label} ({', '.join(ports)});"

    def _constant(self, node: Node, value: int) -> Iterator[str]:
        yield from self._with_value("assign", node, value)

    def _initialized(self, node: Node, value: int) -> Iterator[str]:
        """Give a variable its value at power-up."""
        if value == 0:
            yield f"initial {self._names[node]} = 0;"
        else:
            yield from self._with_value("initial", node, value)

    def _with_value(self, keyword: str, node: Node, value: int) -> Iterator[str]:
        """Set a variable. A simulator gets a wide value from a table, and Yosys as a literal."""
        name = self._names[node]
        literal = f"{keyword} {name} = {node.width}'h{value:x};"
        if node.width <= _WIDEST_LITERAL:
            yield literal
            return
        yield from ("`ifdef SYNTHESIS", literal, "`else")
        bits = _TABLE_WORD_BITS
        whole_words, rest = divmod(node.width, bits)
        table = f"{name}table"
        yield f"reg [{bits - 1}:0] {table} [0:{whole_words}];"
        yield f"integer {name}word;"
        yield "initial begin"
        yield f"  {self._load(table, value, width=bits, depth=whole_words + 1)}"
        yield f"  for ({name}word = 0; {name}word < {whole_words}; {name}word = {name}word + 1)"
        yield f"    {name}[{bits} * {name}word +: {bits}] = {table}[{name}word];"
        if rest:
            yield f"  {name}[{bits * whole_words} +: {rest}] = {table}[{whole_words}];"
        yield from ("end", "`endif")

    def _load(self, array: str, value: int, *, width: int, depth: int) -> str:
        """The statement that fills an array from a new table. Word 0 has the value's low bits."""
        bits = f"{value:0{width * depth}b}"
        words = (bits[start : start + width] for start in reversed(range(0, len(bits), width)))
        file = f"{array}.mem"
        self.tables[file] = "".join(f"{int(word, 2):x}\n" for word in words)
        return f'$readmemh("{file}", {array});'

    def _register(self, gate: Gate) -> Iterator[str]:
        """A register, which may have an asynchronous reset and an initial value."""
        (output,) = gate.outputs
        name = self._names[output]
        edge = self._edge(gate.inputs[0], gate)
        data = self._value(gate.inputs[1])
        if gate.kind in ("$adff", "$iadff"):
            reset, cleared = map(self._value, gate.inputs[2:4])
            yield f"always @({edge} or posedge {reset})"
            yield f"  if ({reset}) {name} <= {cleared}; else {name} <= {data};"
        else:
            yield f"always @({edge}) {name} <= {data};"
        has_first_value = gate.kind in ("$idff", "$iadff")
        first = self._first_value(gate.inputs[-1], gate) if has_first_value else 0
        yield from self._initialized(output, first)

    def _one_hot_multiplexer(self, gate: Gate) -> Iterator[str]:
        """A case statement. The first choice belongs to the selector's lowest bit."""
        name = self._names[gate.outputs[0]]
        selector, default, *choices = map(self._value, gate.inputs)
        yield "always @* case (1'b1)"
        for bit, choice in enumerate(choices):
            yield f"  {selector}[{bit}]: {name} = {choice};"
        yield f"  default: {name} = {default};"
        yield "endcase"

    def _insertion(self, gate: Gate) -> Iterator[str]:
        """A vector in which the bits at a variable offset are replaced, if that is enabled."""
        name = self._names[gate.outputs[0]]
        whole, part, index, *enable = map(self._value, gate.inputs)
        bits = f"{index} + 32'd{gate.parameters[0]} +: {gate.inputs[1].width}"
        condition = f"if ({enable[0]}) " if enable else ""
        yield f"always @* begin {name} = {whole}; {condition}{name}[{bits}] = {part}; end"

    def _memory(self, gate: Gate) -> Iterator[str]:
        """A ROM or a RAM, with its ports."""
        (contents,) = gate.outputs
        name = self._names[contents]
        ports = []
        link = contents
        while link in self._next_ports:
            ports.append(self._next_ports[link])
            link = ports[-1].outputs[0]
        widths = {
            port.inputs[4].width if port.kind == "$mem_wr_sync" else port.outputs[1].width
            for port in ports
        }
        if len(widths) != 1:
            raise _unsupported(gate, "a memory's ports differ in width")
        (width,) = widths
        depth = contents.width // width
        first = self._first_value(gate.inputs[1], gate) if gate.kind == "$memory_init" else 0
        yield f"reg [{width - 1}:0] {name} [0:{depth - 1}];"
        yield f"initial {self._load(name, first, width=width, depth=depth)}"
        yield from self._memory_ports(name, ports)

    def _memory_ports(self, memory: str, ports: list[Gate]) -> Iterator[str]:
        """The ports of a memory. Each one sees what those before it write in the same cycle."""
        writes: dict[str, list[Gate]] = {}
        for port in ports:
            if port.kind == "$mem_wr_sync":
                writes.setdefault(self._edge(port.inputs[2], port), []).append(port)
                continue
            address = self._value(port.inputs[1])
            output = self._names[port.outputs[1]]
            word = f"{memory}[{address}]"
            if port.kind == "$mem_rd":
                earlier = [write for of_edge in writes.values() for write in of_edge]
            else:
                earlier = writes.get(self._edge(port.inputs[2], port), [])
            for write in earlier:
                written, enable, data = self._write_inputs(write)
                word = f"{enable} && {written} == {address} ? {data} : {word}"
            if port.kind == "$mem_rd":
                yield f"assign {output} = {word};"
            else:
                edge = self._edge(port.inputs[2], port)
                yield f"always @({edge}) if ({self._value(port.inputs[3])}) {output} <= {word};"
                yield f"initial {output} = 0;"
        for edge, of_edge in writes.items():
            yield f"always @({edge}) begin"
            for write in of_edge:
                written, enable, data = self._write_inputs(write)
                yield f"  if ({enable}) {memory}[{written}] <= {data};"
            yield "end"

    def _write_inputs(self, port: Gate) -> tuple[str, str, str]:
        """The address, the enable and the data of a memory's write port."""
        _, address, _, enable, data = port.inputs
        return self._value(address), self._value(enable), self._value(data)


def _unsupported(gate: Gate, reason: str) -> ToolError:
    return ToolError(f"{gate.place}: {reason}" if gate.place else reason)
