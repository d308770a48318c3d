"""A netlist that runs cycle by cycle, on words that need not be known."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

from ..effort import Effort, UnprovedError
from .cells import CellRules, Nets, Reader, parameter
from .graph import Graph, Substitution
from .memories import Memory
from .netlist import TOP_FILE, Netlist, first_values
from .nets import Gate, Part, inputs_first, parts_of
from .truth_tables import TruthTables
from .words import Node, Run, Word, joined, ones, repeated, runs_of, sliced

_WITHOUT_EFFECT = ("$scopeinfo", "$print", "$check")
_MOST_PASSES = 64
"""Logic that has not settled after this many passes has a true loop."""
_STEPS_FOR_A_CYCLE = 20
_STEPS_FOR_A_CELL = 2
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
    when a slot that it reads has changed, and its own word is wanted. So most of the arithmetic
    that a design does on junk is never done here.

    Unless the circuit ``is_new``, it starts in any state:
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
        self._wanted = bytearray()
        """Whether a user has read each slot since it last changed."""
        self._deferred = bytearray()
        """Whether each slot is out of date, and waits for a user."""
        self._steps = 0
        self._settled: Substitution | None = None
        self._widths: list[int] = []
        self._drivers: dict[int | str, tuple[int, int]] = {}
        """The slot and the bit that each net has."""
        self._rules: dict[int, Reader] = {}
        self._users: dict[int, list[int]] = defaultdict(list)
        self._in_loops: set[int] = set()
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
        slots = range(len(self._values))
        self._stale = bytearray(len(slots))
        self._always_wanted = bytearray(s >= self._first_next or s in self._in_loops for s in slots)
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
        stale, nodes_before = self._stale, len(self._graph)
        for _ in range(_MOST_PASSES):
            slot = stale.find(1)
            if slot < 0:
                nodes = len(self._graph) - nodes_before
                self._effort.spend(_STEPS_FOR_A_CYCLE + self._steps + _STEPS_FOR_A_NODE * nodes)
                self._steps = 0
                return
            while slot >= 0:
                stale[slot] = 0
                if self._wanted[slot] or self._always_wanted[slot]:
                    self._update(slot)
                else:
                    self._deferred[slot] = 1
                slot = stale.find(1, slot + 1)
        raise UnprovedError("it has a combinational loop")

    def _update(self, slot: int) -> None:
        """Compute a slot, and if it changes, have its users look again."""
        word = self._computed(slot)
        if word != self._values[slot]:
            self._values[slot] = word
            self._wanted[slot] = 0
            for user in self._users[slot]:
                self._stale[user] = 1
            if slot >= self._first_next:
                self._changing.add(slot)

    def _computed(self, slot: int) -> Word:
        self._steps += _STEPS_FOR_A_CELL
        outer, self._met_undefined = self._met_undefined, False
        word = self._rules[slot]()
        if self._met_undefined:
            self._volatile.append(slot)
        self._met_undefined = outer
        return self._settled.apply(word) if self._settled else word

    def _value(self, slot: int) -> Word:
        """A slot's word, for a user that depends on it from now on."""
        self._wanted[slot] = 1
        if self._deferred[slot]:
            self._deferred[slot] = 0
            self._values[slot] = self._computed(slot)
        return self._values[slot]

    def tick(self) -> list[Word]:
        """Give the clock a rising edge. Returns the addresses at which memories were written."""
        writes = [
            (port, port.address(), port.data(), enables)
            for port in self._write_ports
            if (enables := port.enables()) != 0
        ]
        for port, address, data, enables in writes:
            port.memory.write(address, data, enables)
            self._volatile += port.readers
        for (early, address, _, _), (late, other, _, _) in combinations(writes, 2):
            is_race = early.memory is late.memory and not late.wins_over >> early.number & 1
            may_meet = address == other or not isinstance(address, int)
            if is_race and may_meet and isinstance(other, int):
                late.memory.words.pop(other, None)
        for slot in self._changing:
            self._set(self._registers[slot - self._first_next], self._values[slot])
        for slot in self._volatile:
            self._stale[slot] = 1
        self._changing.clear()
        self._volatile.clear()
        return [address for _, address, _, _ in writes]

    def state(self) -> State:
        """A copy of the registers and of the memories that can be written."""
        memories = [dict(memory.words) for memory in self._memories]
        return State([self._values[slot] for slot in self._registers], memories)

    def restore(self, state: State, settled: Mapping[Node, Word] | None = None) -> None:
        """Go back to a state. From then on, the nodes that are ``settled`` have those words."""
        self._settled = Substitution(self._graph, settled) if settled else None
        if self._settled:
            state = state.mapped(self._settled.apply)
        for slot, word in zip(self._registers, state.registers, strict=True):
            self._values[slot] = word
        for memory, words in zip(self._memories, state.memories, strict=True):
            memory.words = dict(words)
        self._forget_logic()

    def _forget_logic(self) -> None:
        """Have all but the inputs, the registers and the memories computed anew."""
        for slot in self._rules:
            self._stale[slot] = 1
        for slot in sorted(self._in_loops):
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
        self._wanted.append(0)
        self._deferred.append(0)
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
                self._in_loops.add(source)

    def _add_logic(self, cells: list[dict[str, Any]], tables: TruthTables, *, is_new: bool) -> None:
        """Give slots and rules to the cells and the memories' read ports, inputs first."""
        rules = CellRules(self._graph, tables, self._reader)
        gates: list[Gate] = []
        written: list[tuple[dict[str, Any], Memory, list[Gate]]] = []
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
                gates.append(Gate(inputs, pins.get("Y", []), partial(rules.rule, cell)))
        slots = {gate: self._slot(gate.outputs) for gate in inputs_first(gates)}
        for gate, slot in slots.items():
            self._add_rule(slot, gate.make_rule(), gate.inputs)
        for cell, memory, read_ports in written:
            self._add_write_ports(cell, memory, [slots[gate] for gate in read_ports])

    def _read_ports(self, cell: dict[str, Any], memory: Memory) -> Iterator[Gate]:
        def rule(nets: Nets) -> Reader:
            address = self._reader(nets)
            return lambda: memory.read(address())

        for port in range(parameter(cell, "RD_PORTS")):
            address = _port_nets(cell, "RD_ADDR", port, memory.address_width)
            data = _port_nets(cell, "RD_DATA", port, memory.width)
            yield Gate(address, data, partial(rule, address))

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
        value = self._value
        parts = parts_of(nets, self._drivers)
        slot, low, width, repeats = parts[0] if parts else Part(None, 0, 0)
        if len(parts) <= 1 and low is not None and not repeats:
            if slot is None:
                return lambda: low
            if width == self._widths[slot]:
                return partial(value, slot)
            return lambda: sliced(value(slot), low, width)

        def read() -> Word:
            number = place = 0
            for slot, low, width, repeats in parts:
                if low is None:
                    return self._joined(parts)
                if slot is None:
                    number |= low << place
                elif not isinstance(word := value(slot), int):
                    return self._joined(parts)
                elif repeats:
                    number |= ((word >> low) & 1) * ones(width) << place
                else:
                    number |= ((word >> low) & ones(width)) << place
                place += width
            return number

        return read

    def _joined(self, parts: list[Part]) -> Word:
        runs: list[Run] = []
        for slot, low, width, repeats in parts:
            if low is None:
                self._met_undefined = True
                word = self._graph.unknown(width)
            elif slot is None:
                word = low
            elif repeats:
                word = repeated(sliced(self._value(slot), low, 1), width)
            else:
                word = sliced(self._value(slot), low, width)
            runs += runs_of(word, width)
        return joined(runs)


def _port_nets(cell: dict[str, Any], pin: str, port: int, width: int) -> Nets:
    return cell["connections"][pin][port * width : (port + 1) * width]
