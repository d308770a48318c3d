"""The numbers that values have at a few points, such as a few frames."""

from collections.abc import Callable, Iterable, Sequence
from operator import mul

from .polynomials import Atom, Body, Kind, Value, atoms_of


class OutsideError(Exception):
    """A value depends on a variable that has no numbers."""


class Evaluation:
    """Computes values at ``count`` points. ``given`` has an atom's numbers, or else gives None."""

    def __init__(self, count: int, given: Callable[[Atom], Sequence[int] | None]) -> None:
        self._count = count
        self._given = given
        self._atoms: dict[Atom, Sequence[int]] = {}
        self._bodies: dict[Body, Sequence[int]] = {}

    def of(self, value: Value) -> list[int]:
        """A value's number at each point."""
        if isinstance(value, int):
            return [value] * self._count
        body = value.body
        if body not in self._bodies:
            body.ring.effort.spend(len(body.weights) * (1 + self._count // 8))
            totals = [0] * self._count
            for monomial, weight in body.weights.items():
                numbers = self._of_atom(monomial[0])
                for atom in monomial[1:]:
                    numbers = list(map(mul, numbers, self._of_atom(atom)))
                totals = [
                    total + weight * each for total, each in zip(totals, numbers, strict=True)
                ]
            self._bodies[body] = totals
        return [value.scale * each + value.offset for each in self._bodies[body]]

    def _of_atom(self, atom: Atom) -> Sequence[int]:
        if atom not in self._atoms:
            numbers = self._given(atom) if atom.level else None
            if numbers is None and atom.kind is Kind.VARIABLE:
                raise OutsideError
            if numbers is None:
                columns = [self.of(operand) for operand in atom.operands]
                numbers = [meaning(atom.kind, row) for row in zip(*columns, strict=True)]
            self._atoms[atom] = numbers
        return self._atoms[atom]


def meaning(kind: Kind, operands: Sequence[int]) -> int:
    """The number that an atom of this kind has, given those of its operands."""
    first = operands[0]
    match kind:
        case Kind.FLOOR:
            return first // operands[1]
        case Kind.AT_LEAST:
            return int(first >= operands[1])
        case Kind.ALL:
            return int(all(operands))
        case Kind.CHOICE:
            return operands[1] if first else operands[2]
        case Kind.ENTRY:
            return operands[first + 1] if 0 <= first < len(operands) - 1 else operands[-1]
        case _:
            return first


def cone(values: Iterable[Value], is_leaf: Callable[[Atom], bool]) -> list[Atom]:
    """All the atoms that some values are made of, down to the leaves, the oldest first."""
    found: set[Atom] = set()
    waiting = [atom for value in values for atom in atoms_of(value)]
    while waiting:
        atom = waiting.pop()
        if atom not in found:
            found.add(atom)
            if not is_leaf(atom):
                waiting += [inner for operand in atom.operands for inner in atoms_of(operand)]
    return sorted(found)
