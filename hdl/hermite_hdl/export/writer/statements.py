"""Amaranth's statements, as writes to single wires and choices between them."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from amaranth import Const, Signal
from amaranth.hdl._ast import Assign, Concat, Operator, Part, Slice, Switch

from .expressions import HIGH, Expression, Expressions, Patterns, choose, literal, select
from .wires import Scope, SignalWire, Wires, overlaps


@dataclass(frozen=True, eq=False, kw_only=True)
class Write:
    """An assignment to part of a wire.

    ``width`` bits of ``wire`` from ``low`` on take those of ``value`` from ``offset`` on.
    """

    wire: SignalWire
    low: int
    width: int
    value: Any
    offset: int


class Case(NamedTuple):
    """One case of a :class:`Choice`: what it matches, and its statements."""

    patterns: Patterns
    body: list["Statement"]


@dataclass(frozen=True, eq=False)
class Choice:
    """A choice between lists of statements. The first case that matches ``test`` takes effect."""

    test: Any
    cases: list[Case]

    @property
    def is_exclusive(self) -> bool:
        """Whether each case names whole values of its own, as those of a state machine do."""
        if len(self.test) <= 1:
            return False
        values: list[str] = []
        for patterns, _ in self.cases:
            if not patterns or "-" in "".join(patterns):
                return False
            values += patterns
        return len(set(values)) == len(values)


Statement = Write | Choice


def lower(statements: Iterable[Any], scope: Scope, wires: Wires) -> list[Statement]:
    """Turn a module's statements of one domain into writes and choices."""
    lowered: list[Statement] = []
    for each in statements:
        if isinstance(each, Assign):
            lowered += _lower_assignment(each, scope, wires)
        elif isinstance(each, Switch):
            cases = [Case(patterns, lower(body, scope, wires)) for patterns, body, _ in each.cases]
            lowered.append(Choice(each.test, cases))
        else:
            raise NotImplementedError(f"no Verilog for {each!r}")
    return lowered


def _lower_assignment(assignment: Any, scope: Scope, wires: Wires) -> Iterator[Statement]:
    """Take an assignment's left side apart, down to single wires."""

    def writes(target: Any, low: int, width: int, offset: int) -> Iterator[Statement]:
        """Give ``width`` bits of ``target`` from ``low`` on the right side's from ``offset`` on."""
        width = min(width, len(target) - low)
        if isinstance(target, Signal):
            for each in overlaps(wires.of(target, scope), low, width):
                yield Write(
                    wire=each.part,
                    low=each.low,
                    width=each.width,
                    value=assignment.rhs,
                    offset=offset + each.offset,
                )
        elif isinstance(target, Concat):
            for each in overlaps(target.parts, low, width):
                yield from writes(each.part, each.low, each.width, offset + each.offset)
        elif isinstance(target, Slice):
            yield from writes(target.value, target.start + low, width, offset)
        elif isinstance(target, Operator):  # as_signed or as_unsigned
            yield from writes(target.operands[0], low, width, offset)
        elif isinstance(target, Part):  # bit_select or word_select, with a case for each place
            index_bits = len(target.offset)
            starts = range(0, len(target.value), target.stride)
            cases = []
            for index, start in enumerate(starts[: 1 << index_bits]):
                pattern = f"{index:0{index_bits}b}"
                body = list(writes(target.value, start + low, width, offset))
                cases.append(Case((pattern,), body))
            yield Choice(target.offset, cases)
        else:
            raise NotImplementedError(f"no Verilog for an assignment to {target!r}")

    return writes(assignment.lhs, low=0, width=len(assignment.lhs), offset=0)


def all_writes(statements: Iterable[Statement]) -> Iterator[Write]:
    """Every write among the statements, at any depth."""
    for each in statements:
        if isinstance(each, Write):
            yield each
        else:
            for _, body in each.cases:
                yield from all_writes(body)


def only(statements: Iterable[Statement], wires: Collection[SignalWire]) -> list[Statement]:
    """The statements without whatever has no effect on ``wires``."""
    kept: list[Statement] = []
    for each in statements:
        if isinstance(each, Write):
            if each.wire in wires:
                kept.append(each)
            continue
        cases = [Case(patterns, only(body, wires)) for patterns, body in each.cases]
        if each.is_exclusive:
            cases = [case for case in cases if case.body]
        # An empty case must stay if it keeps a later one from matching.
        while cases and not cases[-1].body:
            cases.pop()
        if cases:
            kept.append(Choice(each.test, cases))
    return kept


def continuous(wire: SignalWire, statements: list[Statement], text: Expressions) -> Iterator[str]:
    """Yield a combinational wire's ``assign``: one for each part that is written by itself.

    An ``always @*`` that reads nothing would never start in Icarus.
    """

    def value(body: list[Statement], low: int, width: int, result: Expression) -> Expression:
        """What those bits of the wire are after ``body``, if they were ``result`` before it."""
        for each in body:
            if isinstance(each, Choice):
                before = result
                for patterns, case in reversed(each.cases):
                    chosen = value(case, low, width, before)
                    result = choose(text.matches(each.test, patterns), chosen, result)
            elif each.low <= low < each.low + each.width:
                start = each.offset + low - each.low
                if each is statements[-1]:  # so it is the whole right side
                    result = text.assigned(each.value, start, width)
                else:
                    result = text.bits(each.value, start, width)
        return result

    edges = {0, wire.width}
    for write in all_writes(statements):
        edges |= {write.low, write.low + write.width}
    name = text.target
    for low, high in pairwise(sorted(edges)):
        width = high - low
        result = value(statements, low, width, literal(wire.init >> low, width))
        yield f"assign {select(name, wire.width, low, width).text} = {result.text};"


def clocked(statements: Iterable[Statement], scope: Scope, text: Expressions) -> list[str]:
    """The lines of an ``always`` block."""
    lines = []
    for each in statements:
        if isinstance(each, Write):
            wire = each.wire
            text.target = scope.name_of(wire)
            value = text.assigned(each.value, each.offset, each.width)
            if wire.states and isinstance(each.value, Const):
                value = text.constant(wire.signal, each.value.value, wire.width)
            target = select(scope.name_of(wire), wire.width, each.low, each.width)
            lines.append(f"{target.text} <= {value.text};")
        elif each.is_exclusive:
            lines += _case(each, scope, text)
        else:
            lines += _if(each, scope, text)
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
    first_write = next(all_writes([choice]))
    lines: list[str] = []
    for patterns, body in choice.cases:
        text.target = scope.name_of(first_write.wire)
        condition = text.matches(choice.test, patterns)
        head = []
        if lines:
            head.append(f"{lines.pop()} else")  # on the line of the last case's `end`
        if condition != HIGH:
            head.append(f"if ({condition.text})")
        lines += block(" ".join(head), clocked(body, scope, text))
        if condition == HIGH:
            break
    return lines
