"""The netlist that GHDL synthesizes from VHDL, read from the text of ``--out=dump``."""

import re
from dataclasses import dataclass, field
from pathlib import PurePath

_MODULE = re.compile(r"  module \{m\d+\} (.*)")
_PORT = re.compile(r"    (input|output) \\(.*?)(?:\[[^]]*\])?;")
_PLACE = re.compile(r"    # (.*):(\d+):\d+")
_INSTANCE = re.compile(r"    instance (.*)\{i\d+\}: (.*)")
_NODE = re.compile(r"\{n(\d+)w(\d+)\}")
_PARAMETER = re.compile(r"[ =](\d+)")
_WORD_BITS = 32


@dataclass(frozen=True)
class Node:
    """A vector that one gate drives. GHDL calls it a net."""

    number: int
    width: int


UNCONNECTED = Node(number=0, width=0)


@dataclass
class Gate:
    """An instance of one of GHDL's own gates, or of a module of the design."""

    name: str
    """The name of its VHDL signal or its label, or else ``%`` and a number."""
    kind: str
    """``$`` and the name of a gate, as in ``$add``, or a backslash and the name of a module."""
    place: str
    """The name of the file and the line that it comes from, if GHDL knows them."""
    parameters: list[int] = field(default_factory=list)
    inputs: list[Node] = field(default_factory=list)
    outputs: list[Node] = field(default_factory=list)

    @property
    def constant(self) -> int | None:
        """The value of a constant, with 0 for each bit that is unknown. Other gates have none."""
        if self.kind in ("$const_X", "$const_Z"):
            return 0
        if self.kind in ("$const_UB32", "$const_SB32", "$const_bit"):
            words = self.parameters
        elif self.kind in ("$const_UL32", "$const_log"):
            pairs = zip(self.parameters[::2], self.parameters[1::2], strict=True)
            words = [bits & ~unknown for bits, unknown in pairs]
        else:
            return None
        data = b"".join(word.to_bytes(_WORD_BITS // 8, "little") for word in words)
        value = int.from_bytes(data, "little", signed=self.kind == "$const_SB32")
        return value % (1 << self.outputs[0].width)

    def make_constant(self, value: int) -> None:
        """Turn a gate that has no inputs into a constant of that value."""
        self.kind = "$const_bit"
        starts = range(0, self.outputs[0].width, _WORD_BITS)
        self.parameters = [(value >> start) % (1 << _WORD_BITS) for start in starts]


@dataclass
class Module:
    """An entity with one set of values for its generics."""

    name: str
    input_names: list[str] = field(default_factory=list)
    output_names: list[str] = field(default_factory=list)
    """A port of a record type has a name for each field, as in ``status.done``."""
    ports: Gate | None = None
    """Stands for all that is outside: it drives the module's inputs, and takes its outputs.

    An entity with no architecture has none.
    """
    gates: list[Gate] = field(default_factory=list)


def read_modules(dump: str) -> list[Module]:
    """The design's modules, of which the first is the top, and the second its first instance."""
    modules: list[Module] = []
    place = ""
    for line in dump.split("\n"):
        if found := _MODULE.fullmatch(line):
            modules.append(Module(found[1]))
        elif found := _PORT.fullmatch(line):
            module = modules[-1]
            names = module.input_names if found[1] == "input" else module.output_names
            names.append(found[2].replace(".\\", "."))
        elif found := _PLACE.fullmatch(line):
            place = f"{PurePath(found[1]).name}:{found[2]}"
        elif found := _INSTANCE.fullmatch(line):
            gate = Gate(name=found[1], kind=found[2], place=place)
            place = ""
            if modules[-1].ports is None:
                modules[-1].ports = gate
            else:
                modules[-1].gates.append(gate)
        elif line.startswith("      parameters"):
            gate.parameters = [int(number) for number in _PARAMETER.findall(line)]
        elif line.startswith("      input "):
            drivers = _nodes(line)
            gate.inputs.append(drivers[-1] if drivers else UNCONNECTED)
        elif line.startswith("      outputs "):
            gate.outputs = _nodes(line)
    return [module for module in modules if not module.name.startswith("$")]


def _nodes(line: str) -> list[Node]:
    return [Node(int(number), int(width)) for number, width in _NODE.findall(line)]
