"""The wiring of a netlist: where the bits of a port come from, and in which order to compute."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from .cells import Nets, Reader


class Part(NamedTuple):
    """Neighbouring nets that come from one slot, or that are all constant or all undefined."""

    slot: int | None
    low: int | None
    """The lowest of the slot's bits, or the constant, or None if they are undefined."""
    width: int
    repeats: bool = False


def parts_of(nets: Nets, drivers: Mapping[int | str, tuple[int, int]]) -> list[Part]:
    """Group some nets into as few parts as will do. ``drivers`` has each net's slot and bit."""
    parts: list[Part] = []
    for net in nets:
        constant = int(net) if net in ("0", "1") else None
        slot, low = drivers.get(net, (None, constant))
        longer = _extended(parts[-1], slot, low) if parts else None
        if longer:
            parts[-1] = longer
        else:
            parts.append(Part(slot, low, 1))
    return parts


def _extended(part: Part, slot: int | None, low: int | None) -> Part | None:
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


@dataclass(frozen=True, eq=False)
class Gate:
    """A cell or a memory's read port, before it has a slot."""

    inputs: Nets
    outputs: Nets
    make_rule: Callable[[], Reader]


def inputs_first(gates: list[Gate]) -> list[Gate]:
    """Order the gates so that each follows those that it reads, wherever no loop prevents that."""
    drivers = {net: gate for gate in gates for net in gate.outputs}
    ordered = []
    seen = set()

    def visit(gate: Gate) -> None:
        seen.add(gate)
        for net in gate.inputs:
            if net in drivers and drivers[net] not in seen:
                visit(drivers[net])
        ordered.append(gate)

    for gate in gates:
        if gate not in seen:
            visit(gate)
    return ordered
