"""Words that follow from a few bits, as tables: Booth's digits, a ROM's entry, a case's arms."""

from typing import NamedTuple

from ..effort import Effort
from .graph import Graph
from .words import Node, Op, Run, Word, ones

MOST_BITS = 8
_LOGIC = (Op.MUX, Op.EQUAL, Op.TABLE)


class TruthTable(NamedTuple):
    """A word's value for each value of some bits, of which the first is the lowest of a row."""

    bits: tuple[Run, ...]
    rows: list[int]

    def over(self, bits: tuple[Run, ...]) -> list[int]:
        """The rows for more bits, among which are its own."""
        if bits == self.bits:
            return self.rows
        places = [0]
        for bit in bits:
            step = 1 << self.bits.index(bit) if bit in self.bits else 0
            places += [place + step for place in places]
        return [self.rows[place] for place in places]


def is_logic(node: Node) -> bool:
    """Whether a node chooses, decodes or inverts, and is no arithmetic."""
    is_inverter = node.op is Op.SUBTRACT and node.operands[0] == ones(node.width)
    return is_inverter or node.op in _LOGIC


class TruthTables:
    """Looks through logic to the bits of arithmetic that feed it, if those are few."""

    def __init__(self, graph: Graph, effort: Effort) -> None:
        self._graph = graph
        self._effort = effort
        self._of_nodes: dict[Node, TruthTable | None] = {}

    def of(self, word: Word) -> TruthTable | None:
        """A word's table, unless it depends on over ``MOST_BITS`` bits."""
        if isinstance(word, int):
            return TruthTable((), [word])
        tables = []
        for run in word:
            table = self._of_run(run)
            if table is None:
                return None
            tables.append(table)
        if len(tables) == 1:
            return tables[0]
        bits = _all_bits(tables)
        if bits is None:
            return None
        rows = [0] * (1 << len(bits))
        place = 0
        for run, table in zip(word, tables, strict=True):
            pairs = zip(rows, table.over(bits), strict=True)
            rows = [row | (part << place) for row, part in pairs]
            place += run.width
        self._effort.spend(len(rows) * len(word) // 8)
        return TruthTable(bits, rows)

    def _of_run(self, run: Run) -> TruthTable | None:
        node = run.node
        if node is None:
            return TruthTable((), [run.low])
        width = 1 if run.repeats else run.width
        if whole := self.of_node(node):
            table = TruthTable(whole.bits, [(row >> run.low) & ones(width) for row in whole.rows])
        elif width <= MOST_BITS:
            bits = tuple(run.part(place, 1) for place in range(width))
            table = TruthTable(bits, list(range(1 << width)))
        else:
            return None
        if run.repeats:
            return TruthTable(table.bits, [row * ones(run.width) for row in table.rows])
        return table

    def of_node(self, node: Node) -> TruthTable | None:
        """The table of a node, if it is logic that few bits feed."""
        if node not in self._of_nodes:
            self._of_nodes[node] = self._computed(node) if is_logic(node) else None
        return self._of_nodes[node]

    def _computed(self, node: Node) -> TruthTable | None:
        tables: list[TruthTable] = []
        for operand in reversed(node.operands):  # a multiplexer's select, the cheapest, comes last
            table = self.of(operand)
            if table is None:
                return None
            tables.insert(0, table)
        bits = _all_bits(tables)
        if bits is None:
            return None
        self._effort.spend(1 << len(bits))
        rows = []
        for operands in zip(*(table.over(bits) for table in tables), strict=True):
            row = self._graph.with_operands(node, list(operands))
            if not isinstance(row, int):
                return None
            rows.append(row)
        return TruthTable(bits, rows)


def _all_bits(tables: list[TruthTable]) -> tuple[Run, ...] | None:
    bits = tuple(dict.fromkeys(bit for table in tables for bit in table.bits))
    return bits if len(bits) <= MOST_BITS else None
