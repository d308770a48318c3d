"""A netlist that runs cycle by cycle, on words that need not be known."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

from .cells import CellRules, Nets, Reader, parameter
from .effort import Effort, UnprovedError
from .graph import Graph
from .memories import Memory
from .netlist import TOP_FILE, Netlist, first_values
from .truth_tables import TruthTables
from .words import Run, Word, joined, ones, repeated, runs_of, sliced

_WITHOUT_EFFECT = ("$scopeinfo", "$print", "$check")
_MOST_PASSES = 64
"""Logic that has not settled after this many passes has a true loop."""
_STEPS_FOR_A_NODE = 8


@dataclass
class State:
    """What a circuit holds between two cycles."""

    registers: list[Word]
    memories: list[dict[int, Word]]

    def mapped(self, change: Callable[[Word], Word]) -> "State":
        """The state with each word changed."""
        memories = [{place: change(word) for place, word in each.items()} for each in self.memories]
        return State([change(word) for word in self.registers], memories)


class _Part(NamedTuple):
    """Neighbouring nets that come from one slot, or that are all constant or all undefined."""

    slot: int | None
    low: int | None
    """The lowest of the slot's bits, or the constant, or None if they are undefined."""
    width: int
    repeats: bool = False


class _WritePort(NamedTuple):
    memory: Memory
    enables: Reader
    address: Reader
    data: Reader
    readers: list[int]
    """The slots of the memory's read ports."""
    number: int
    wins_over: int
    """The mask of the memory's earlier ports over which it has priority."""


class Circuit:
    """A netlist with one clock, the port ``clock``.

    Each input, register and cell's output has a *slot* for its word. A cell is computed again only
    when a slot that it reads has changed. Unless the circuit ``is_new``, it starts in any state:
    only its tables, and the registers of the module around the design, have their first values.
    """

    def __init__(
        self, netlist: Netlist, graph: Graph, tables: TruthTables, effort: Effort, *, is_new: bool
    ) -> None:
        self._graph = graph
        self._effort = effort
        self._ports = netlist["ports"]
        self._clock = self._ports["clock"]["bits"][0]
        self._values: list[Word] = []
        self._widths: list[int] = []
        self._drivers: dict[int | str, tuple[int, int]] = {}
        """The slot and the bit that each net has."""
        self._rules: dict[int, Reader] = {}
        self._users: dict[int, list[int]] = defaultdict(list)
        self._in_loops: list[int] = []
        """The slots that are read before they are computed. A loop through one may be a latch."""
        self._met_undefined = False
        self._volatile: list[int] = []
        """The slots that took an undefined bit, which may be another in each cycle."""

        inputs = {name: port for name, port in self._ports.items() if port["direction"] == "input"}
        self._inputs = {name: self._slot(port["bits"]) for name, port in inputs.items()}
        cells = [cell for cell in netlist["cells"].values() if cell["type"] not in _WITHOUT_EFFECT]
        flops = [cell for cell in cells if cell["type"] == "$dff"]
        self._registers = [self._slot(flop["connections"]["Q"]) for flop in flops]
        self._memories: list[Memory] = []
        self._write_ports: list[_WritePort] = []
        self._add_logic([cell for cell in cells if cell["type"] != "$dff"], tables, is_new=is_new)
        self._first_next = len(self._values)
        """From this slot on, each holds the next value of a register."""
        self._add_registers(flops, first_values(netlist), is_new=is_new)
        self._stale = bytearray(len(self._values))
        self._changing: set[int] = set()
        """The slots of the next values that their registers do not have yet."""
        self._forget_logic()

    def output(self, name: str) -> Reader:
        """The reader of an output port."""
        return self._reader(self._ports[name]["bits"])

    def width(self, name: str) -> int:
        """The width of a port."""
        return len(self._ports[name]["bits"])

    def drive(self, inputs: Mapping[str, Word]) -> None:
        """Set some inputs, and let the logic settle."""
        for name, word in inputs.items():
            self._set(self._inputs[name], word)
        values, rules, users, stale = self._values, self._rules, self._users, self._stale
        nodes_before = len(self._graph)
        steps = 0
        for _ in range(_MOST_PASSES):
            slot = stale.find(1)
            if slot < 0:
                self._effort.spend(steps + _STEPS_FOR_A_NODE * (len(self._graph) - nodes_before))
                return
            while slot >= 0:
                stale[slot] = 0
                steps += 1
                word = rules[slot]()
                if self._met_undefined:
                    self._met_undefined = False
                    self._volatile.append(slot)
                if word != values[slot]:
                    values[slot] = word
                    for user in users[slot]:
                        stale[user] = 1
                    if slot >= self._first_next:
                        self._changing.add(slot)
                slot = stale.find(1, slot + 1)
        raise UnprovedError("it has a combinational loop")

    def tick(self) -> None:
        """Give the clock a rising edge."""
        writes = [
            (port, port.address(), port.data(), enables)
            for port in self._write_ports
            if (enables := port.enables()) != 0
        ]
        for port, address, data, enables in writes:
            port.memory.write(address, data, enables)
            self._volatile += port.readers
        for (early, address, _, _), (late, other, _, _) in combinations(writes, 2):
            collide = early.memory is late.memory and address == other
            if collide and isinstance(address, int) and not late.wins_over >> early.number & 1:
                late.memory.words.pop(address, None)
        for slot in self._changing:
            self._set(self._registers[slot - self._first_next], self._values[slot])
        for slot in self._volatile:
            self._stale[slot] = 1
        self._changing.clear()
        self._volatile.clear()

    def state(self) -> State:
        """A copy of the registers and of the memories that can be written."""
        memories = [dict(memory.words) for memory in self._memories]
        return State([self._values[slot] for slot in self._registers], memories)

    def restore(self, state: State) -> None:
        """Go back to a state."""
        for slot, word in zip(self._registers, state.registers, strict=True):
            self._values[slot] = word
        for memory, words in zip(self._memories, state.memories, strict=True):
            memory.words = dict(words)
        self._forget_logic()

    def _forget_logic(self) -> None:
        """Have all but the inputs, the registers and the memories computed anew."""
        for slot in self._rules:
            self._stale[slot] = 1
        for slot in self._in_loops:
            self._values[slot] = self._graph.unknown(self._widths[slot])
        self._changing = set(range(self._first_next, len(self._values)))

    def common_state(self, first: State, second: State) -> State:
        """A state that covers two others: a word in which they differ is unknown."""
        registers = [
            one if one == other else self._graph.unknown(self._widths[slot])
            for slot, one, other in zip(
                self._registers, first.registers, second.registers, strict=True
            )
        ]
        memories = [
            {place: word for place, word in one.items() if other.get(place) == word}
            for one, other in zip(first.memories, second.memories, strict=True)
        ]
        return State(registers, memories)

    def _set(self, slot: int, word: Word) -> None:
        if word != self._values[slot]:
            self._values[slot] = word
            for user in self._users[slot]:
                self._stale[user] = 1

    def _slot(self, nets: Nets) -> int:
        """A new slot, which drives these nets."""
        slot = len(self._values)
        self._values.append(0)
        self._widths.append(len(nets))
        for place, net in enumerate(nets):
            if net in self._drivers or isinstance(net, str):
                raise UnprovedError("it has a net with two drivers")
            self._drivers[net] = slot, place
        return slot

    def _add_rule(self, slot: int, rule: Reader, inputs: Nets) -> None:
        self._rules[slot] = rule
        for source in {self._drivers[net][0] for net in inputs if net in self._drivers}:
            self._users[source].append(slot)
            if source >= slot:
                self._in_loops.append(source)

    def _add_logic(self, cells: list[dict[str, Any]], tables: TruthTables, *, is_new: bool) -> None:
        """Give slots and rules to the cells and the memories' read ports, inputs first."""
        rules = CellRules(self._graph, tables, self._reader)
        gates: list[_Gate] = []
        written: list[tuple[dict[str, Any], Memory, list[_Gate]]] = []
        for cell in cells:
            if cell["type"] == "$mem_v2":
                memory = Memory(self._graph, cell, is_new=is_new)
                read_ports = list(self._read_ports(cell, memory))
                gates += read_ports
                if memory.is_written:
                    written.append((cell, memory, read_ports))
            else:
                pins = cell["connections"]
                inputs = [net for port, nets in pins.items() if port != "Y" for net in nets]
                gates.append(_Gate(inputs, pins.get("Y", []), partial(rules.rule, cell)))
        slots = {gate: self._slot(gate.outputs) for gate in _inputs_first(gates)}
        for gate, slot in slots.items():
            self._add_rule(slot, gate.make_rule(), gate.inputs)
        for cell, memory, read_ports in written:
            self._add_write_ports(cell, memory, [slots[gate] for gate in read_ports])

    def _read_ports(self, cell: dict[str, Any], memory: Memory) -> Iterator["_Gate"]:
        def rule(nets: Nets) -> Reader:
            address = self._reader(nets)
            return lambda: memory.read(address())

        for port in range(parameter(cell, "RD_PORTS")):
            address = _port_nets(cell, "RD_ADDR", port, memory.address_width)
            data = _port_nets(cell, "RD_DATA", port, memory.width)
            yield _Gate(address, data, partial(rule, address))

    def _add_write_ports(self, cell: dict[str, Any], memory: Memory, readers: list[int]) -> None:
        self._memories.append(memory)
        count = parameter(cell, "WR_PORTS")
        for port in range(count):
            self._check_clock(cell["connections"]["WR_CLK"][port], is_rising=True)
            enables = self._reader(_port_nets(cell, "WR_EN", port, memory.width))
            address = self._reader(_port_nets(cell, "WR_ADDR", port, memory.address_width))
            data = self._reader(_port_nets(cell, "WR_DATA", port, memory.width))
            wins_over = parameter(cell, "WR_PRIORITY_MASK") >> (port * count)
            self._write_ports.append(
                _WritePort(memory, enables, address, data, readers, port, wins_over)
            )

    def _add_registers(
        self, flops: list[dict[str, Any]], digits: dict[int | str, str], *, is_new: bool
    ) -> None:
        for slot, flop in zip(self._registers, flops, strict=True):
            pins = flop["connections"]
            self._check_clock(pins["CLK"][0], is_rising=bool(parameter(flop, "CLK_POLARITY")))
            if is_new or TOP_FILE in flop["attributes"].get("src", ""):
                nets: Nets = [digits.get(net, "x") for net in pins["Q"]]
            else:
                nets = ["x"] * len(pins["Q"])
            self._values[slot] = self._reader(nets)()
            self._add_rule(self._slot([]), self._reader(pins["D"]), pins["D"])

    def _check_clock(self, net: int | str, *, is_rising: bool) -> None:
        if net != self._clock or not is_rising:
            raise UnprovedError("it has a register on another clock or edge than the port map's")

    def _reader(self, nets: Nets) -> Reader:
        """The function that reads these nets."""
        if self._clock in nets:
            raise UnprovedError("it uses its clock in logic")
        values = self._values
        parts = self._parts(nets)
        slot, low, width, repeats = parts[0] if parts else _Part(None, 0, 0)
        if len(parts) <= 1 and low is not None and not repeats:
            if slot is None:
                return lambda: low
            if width == self._widths[slot]:
                return lambda: values[slot]
            return lambda: sliced(values[slot], low, width)

        def read() -> Word:
            number = place = 0
            for slot, low, width, repeats in parts:
                if low is None:
                    return self._joined(parts)
                if slot is None:
                    number |= low << place
                elif not isinstance(word := values[slot], int):
                    return self._joined(parts)
                elif repeats:
                    number |= ((word >> low) & 1) * ones(width) << place
                else:
                    number |= ((word >> low) & ones(width)) << place
                place += width
            return number

        return read

    def _joined(self, parts: list[_Part]) -> Word:
        runs: list[Run] = []
        for slot, low, width, repeats in parts:
            if low is None:
                self._met_undefined = True
                word = self._graph.unknown(width)
            elif slot is None:
                word = low
            elif repeats:
                word = repeated(sliced(self._values[slot], low, 1), width)
            else:
                word = sliced(self._values[slot], low, width)
            runs += runs_of(word, width)
        return joined(runs)

    def _parts(self, nets: Nets) -> list[_Part]:
        """Group some nets into as few parts as will do."""
        parts: list[_Part] = []
        for net in nets:
            constant = int(net) if net in ("0", "1") else None
            slot, low = self._drivers.get(net, (None, constant))
            longer = _extended(parts[-1], slot, low) if parts else None
            if longer:
                parts[-1] = longer
            else:
                parts.append(_Part(slot, low, 1))
        return parts


@dataclass(frozen=True, eq=False)
class _Gate:
    """A cell or a memory's read port, before it has a slot."""

    inputs: Nets
    outputs: Nets
    make_rule: Callable[[], Reader]


def _inputs_first(gates: list[_Gate]) -> list[_Gate]:
    """Order the gates so that each follows those that it reads, wherever no loop prevents that."""
    drivers = {net: gate for gate in gates for net in gate.outputs}
    ordered = []
    seen = set()

    def visit(gate: _Gate) -> None:
        seen.add(gate)
        for net in gate.inputs:
            if net in drivers and drivers[net] not in seen:
                visit(drivers[net])
        ordered.append(gate)

    for gate in gates:
        if gate not in seen:
            visit(gate)
    return ordered


def _extended(part: _Part, slot: int | None, low: int | None) -> _Part | None:
    """The part with one more bit, if that bit continues it."""
    longer = part._replace(width=part.width + 1)
    if slot != part.slot:
        return None
    if low is None or part.low is None:
        return longer if low is part.low else None
    if slot is None:
        return longer._replace(low=part.low | (low << part.width))
    if low == part.low and (part.repeats or part.width == 1):
        return longer._replace(repeats=True)
    return longer if low == part.low + part.width and not part.repeats else None


def _port_nets(cell: dict[str, Any], pin: str, port: int, width: int) -> Nets:
    return cell["connections"][pin][port * width : (port + 1) * width]
