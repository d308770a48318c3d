"""Amaranth's statements, as writes to single wires and choices between them."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from amaranth import Const, Signal
from amaranth.hdl._ast import Assign, Concat, Operator, Part, Slice, Switch

from .expressions import HIGH, Expression, Expressions, Patterns, choose, literal, select
from .wires import Net, Scope, Wires, overlaps


@dataclass(frozen=True, eq=False)
class Write:
    """``width`` bits of a wire from ``low`` on take those of ``value`` from ``offset`` on."""

    wire: Net
    low: int
    width: int
    value: Any
    offset: int


@dataclass(frozen=True, eq=False)
class Choice:
    """The first case that matches ``test`` takes effect."""

    test: Any
    cases: list[tuple[Patterns, list["Statement"]]]

    @property
    def is_exclusive(self) -> bool:
        """Whether each case names whole values of its own, as those of a state machine do."""
        patterns = [each for patterns, _ in self.cases for each in patterns or ("-",)]
        is_whole = len(self.test) > 1 and "-" not in "".join(patterns)
        return is_whole and len(set(patterns)) == len(patterns)


Statement = Write | Choice


def lower(statements: Iterable[Any], scope: Scope, wires: Wires) -> list[Statement]:
    """Turn a module's statements of one domain into writes and choices."""

    def writes(target: Any, low: int, width: int, value: Any, offset: int) -> Iterator[Statement]:
        width = min(width, len(target) - low)
        if isinstance(target, Signal):
            for wire, at, size, before in overlaps(wires.of(target, scope), low, width):
                yield Write(wire, at, size, value, offset + before)
        elif isinstance(target, Concat):
            for part, at, size, before in overlaps(target.parts, low, width):
                yield from writes(part, at, size, value, offset + before)
        elif isinstance(target, Slice):
            yield from writes(target.value, target.start + low, width, value, offset)
        elif isinstance(target, Operator):  # as_signed or as_unsigned
            yield from writes(target.operands[0], low, width, value, offset)
        elif isinstance(target, Part):
            bits, starts = len(target.offset), range(0, len(target.value), target.stride)
            cases: list[tuple[Patterns, list[Statement]]] = [
                ((f"{i:0{bits}b}",), list(writes(target.value, start + low, width, value, offset)))
                for i, start in enumerate(starts[: 1 << bits])
            ]
            yield Choice(target.offset, cases)
        else:
            raise NotImplementedError(f"no Verilog for an assignment to {target!r}")

    lowered: list[Statement] = []
    for each in statements:
        if isinstance(each, Assign):
            lowered += writes(each.lhs, 0, len(each.lhs), each.rhs, 0)
        elif isinstance(each, Switch):
            cases = [(patterns, lower(body, scope, wires)) for patterns, body, _ in each.cases]
            lowered.append(Choice(each.test, cases))
        else:
            raise NotImplementedError(f"no Verilog for {each!r}")
    return lowered


def all_writes(statements: Iterable[Statement]) -> Iterator[Write]:
    """Every write among the statements, at any depth."""
    for each in statements:
        if isinstance(each, Write):
            yield each
        else:
            for _, body in each.cases:
                yield from all_writes(body)


def only(statements: Iterable[Statement], wires: Collection[Net]) -> list[Statement]:
    """The statements without whatever has no effect on ``wires``."""
    kept: list[Statement] = []
    for each in statements:
        if isinstance(each, Write):
            kept += [each] if each.wire in wires else []
            continue
        cases = [(patterns, only(body, wires)) for patterns, body in each.cases]
        if each.is_exclusive:
            cases = [case for case in cases if case[1]]
        while cases and not cases[-1][1]:
            cases.pop()
        kept += [Choice(each.test, cases)] if cases else []
    return kept


def continuous(wire: Net, statements: list[Statement], text: Expressions) -> Iterator[str]:
    """Yield a combinational wire's ``assign``: one for each part that is written by itself.

    An ``always @*`` that reads nothing would never start in Icarus.
    """

    def value(body: list[Statement], low: int, width: int, result: Expression) -> Expression:
        for each in body:
            if isinstance(each, Choice):
                before = result
                for patterns, case in reversed(each.cases):
                    chosen = value(case, low, width, before)
                    result = choose(text.matches(each.test, patterns), chosen, result)
            elif each.low <= low < each.low + each.width:
                bits = text.assigned if each in statements[-1:] else text.bits
                result = bits(each.value, each.offset + low - each.low, width)
        return result

    ends = {end for each in all_writes(statements) for end in (each.low, each.low + each.width)}
    name = text.target
    for low, high in pairwise(sorted({0, wire.width} | ends)):
        result = value(statements, low, high - low, literal(wire.init >> low, high - low))
        yield f"assign {select(name, wire.width, low, high - low).text} = {result.text};"


def clocked(statements: Iterable[Statement], scope: Scope, text: Expressions) -> list[str]:
    """The lines of an ``always`` block."""
    lines = []
    for each in statements:
        if isinstance(each, Write):
            wire, text.target = each.wire, scope.name_of(each.wire)
            value = text.assigned(each.value, each.offset, each.width)
            if wire.states and isinstance(each.value, Const):
                value = text.constant(wire.signal, each.value.value, wire.width)
            target = select(scope.name_of(wire), wire.width, each.low, each.width)
            lines.append(f"{target.text} <= {value.text};")
        else:
            lines += (_case if each.is_exclusive else _if)(each, scope, text)
    return lines


def block(head: str, body: list[str]) -> list[str]:
    """Put lines between ``begin`` and ``end``."""
    return [f"{head} begin".lstrip(), *(f"  {line}" for line in body), "end"]


def _case(choice: Choice, scope: Scope, text: Expressions) -> list[str]:
    width = len(choice.test)
    lines = []
    for patterns, body in choice.cases:
        labels = (text.constant(choice.test, int(each, 2), width).text for each in patterns or ())
        lines += block(f"{', '.join(labels)}:", clocked(body, scope, text))
    test = text.bits(choice.test, 0, width).text
    return [f"case ({test})", *(f"  {line}" for line in (*lines, "default: ;")), "endcase"]


def _if(choice: Choice, scope: Scope, text: Expressions) -> list[str]:
    lines: list[str] = []
    for patterns, body in choice.cases:
        text.target = scope.name_of(next(all_writes([choice])).wire)
        condition = text.matches(choice.test, patterns)
        head = [f"{lines.pop()} else"] if lines else []
        head += [f"if ({condition.text})"] if condition != HIGH else []
        lines += block(" ".join(head), clocked(body, scope, text))
        if condition == HIGH:
            break
    return lines
