"""Amaranth's values as Verilog expressions, each exactly as wide as it is asked to be."""

import operator
import re
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from amaranth import ClockSignal, Const, Signal
from amaranth.hdl._ast import Concat, Operator, Slice, SwitchValue

from .wires import Net, Scope, Wires, overlaps

Patterns = tuple[str, ...] | None
"""What a case matches: strings of 0, 1 and -, the highest bit first. None matches anything."""

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_REDUCTIONS = {"b": "|", "r|": "|", "r&": "&", "r^": "^"}
_RESULTS = {"+": "sum", "-": "difference", "*": "product", "<<": "shifted", ">>": "shifted"}


class Expression(NamedTuple):
    """Verilog text, with its outermost operator if it has one."""

    text: str
    operator: str = ""

    @property
    def operand(self) -> str:
        """The text as part of a larger expression."""
        return f"({self.text})" if self.operator not in ("", "~") else self.text


def literal(value: int, width: int) -> Expression:
    """The lowest ``width`` bits of a number."""
    value %= 1 << width
    digits = f"b{value}" if width == 1 else f"d{value}" if value < 1 << 12 else f"h{value:x}"
    return Expression(f"{width}'{digits}")


LOW, HIGH = literal(0, 1), literal(1, 1)


def select(name: str, size: int, low: int, width: int) -> Expression:
    """Some bits of the vector ``name``, which has ``size`` in all."""
    top = f"{low + width - 1}:" if width > 1 else ""
    return Expression(name if width == size else f"{name}[{top}{low}]")


def choose(condition: Expression, chosen: Expression, other: Expression) -> Expression:
    """A multiplexer, or the gate that it amounts to."""
    if condition == HIGH or chosen == other:
        return chosen
    if condition == LOW:
        return other
    if other == LOW:
        return condition if chosen == HIGH else _binary("&", condition, chosen)
    if chosen == HIGH:
        return _binary("|", condition, other)
    rest = other.text if other.operator == "?" else other.operand
    return Expression(f"{condition.operand} ? {chosen.operand} : {rest}", "?")


class Expressions:
    """Writes the expressions of one module.

    Verilog cannot select bits of a sum, so such a result gets a wire, named after its first use.
    """

    def __init__(self, scope: Scope, wires: Wires, on_read: Callable[[Net], None]) -> None:
        self._scope, self._wires, self._on_read = scope, wires, on_read
        self._inline_widths: dict[int, int] = {}
        self._results: dict[int, Any] = {}
        self.target = ""
        """The name of what is being assigned."""

    def results(self) -> list[tuple[str, int, Expression]]:
        """The name, the width and the value of each result that has a wire."""
        return [
            (self._scope.claim(key, ""), len(value), self._compute(value, len(value)))
            for key, value in list(self._results.items())
        ]

    def read(self, wire: Net, low: int = 0, width: int | None = None) -> Expression:
        """Some bits of a wire, or all."""
        self._on_read(wire)
        return select(self._scope.name_of(wire), wire.width, low, width or wire.width)

    def assigned(self, value: Any, low: int, width: int) -> Expression:
        """Like :meth:`bits`, for the whole right side of an assignment, where a product can go."""
        is_whole = (low, width) == (0, len(value)) and id(value) not in self._results
        if is_whole and isinstance(value, Operator) and value.operator == "*":
            return self._compute(value, width)
        return self.bits(value, low, width)

    def bits(self, value: Any, low: int, width: int) -> Expression:
        """``width`` bits of a value from bit ``low`` on. Past its top, it extends by its sign."""
        if isinstance(value, ClockSignal):
            return self.read(self._wires.clock)
        if isinstance(value, Const):
            return literal(value.value >> low, width)
        if isinstance(value, SwitchValue):
            return self._multiplexer(value, low, width)
        if low + width > len(value):
            return self._extended(value, low, width)
        if isinstance(value, Slice):
            return self.bits(value.value, value.start + low, width)
        if isinstance(value, Signal):
            found = overlaps(self._wires.of(value, self._scope), low, width)
            return _concatenate([self.read(wire, at, size) for wire, at, size, _ in found])
        if isinstance(value, Concat):
            found = overlaps(value.parts, low, width)
            return _concatenate([self.bits(part, at, size) for part, at, size, _ in found])
        if isinstance(value, Operator):
            return self._operation(value, low, width)
        raise NotImplementedError(f"no Verilog for {value!r}")

    def matches(self, test: Any, patterns: Patterns) -> Expression:
        """The bit that is high when ``test`` matches one of the patterns."""
        found = HIGH if patterns is None else LOW
        for pattern in patterns or ():
            every = HIGH
            for run in re.finditer("[01]+", pattern[::-1]):
                every = _binary("&", every, self._equals(test, run.start(), run[0][::-1]))
            found = _binary("|", found, every)
        return found

    def constant(self, value: Any, code: int, width: int) -> Expression:
        """A constant to compare ``value`` with, by its name if that is a state."""
        wires = self._wires.of(value, self._scope) if isinstance(value, Signal) else []
        if len(wires) == 1 and code in wires[0].states:
            return Expression(self._scope.claim((wires[0], code), wires[0].states[code]))
        return literal(code, width)

    def _equals(self, test: Any, low: int, digits: str) -> Expression:
        bits = self.bits(test, low, len(digits))
        if len(digits) == 1:
            return bits if digits == "1" else _inverted(bits)
        return _binary("==", bits, self.constant(test, int(digits, 2), len(digits)))

    def _multiplexer(self, value: Any, low: int, width: int) -> Expression:
        result = literal(0, width)
        for patterns, case in reversed(value.cases):
            condition, chosen = self.matches(value.test, patterns), self.bits(case, low, width)
            if patterns == ("0",):  # as in a Mux
                result = choose(self.bits(value.test, 0, 1), result, chosen)
            else:
                result = choose(condition, chosen, result)
        return result

    def _extended(self, value: Any, low: int, width: int) -> Expression:
        own = max(len(value) - low, 0)
        if value.shape().signed:
            above = [self.bits(value, len(value) - 1, 1)] * (width - own)
        else:
            above = [literal(0, width - own)]
        return _concatenate([self.bits(value, low, own), *above] if own else above)

    def _operation(self, value: Any, low: int, width: int) -> Expression:
        symbol, (first, *rest) = value.operator, value.operands
        if symbol in ("s", "u") or (symbol == "+" and not rest):
            return self.bits(first, low, width)
        if symbol == "~":
            return _inverted(self.bits(first, low, width))
        if symbol in ("&", "|", "^"):
            return _binary(symbol, *(self.bits(each, low, width) for each in value.operands))
        if symbol in _REDUCTIONS:
            if len(first) < 2:
                return self.bits(first, 0, 1) if len(first) else literal(symbol == "r&", 1)
            return Expression(_REDUCTIONS[symbol] + _primary(self._whole(first)), "reduction")
        if symbol in ("==", "!=", *_ORDERINGS):
            return self._comparison(symbol, first, *rest)
        # Written out at two widths, one sum would become two adders.
        is_alike = self._inline_widths.setdefault(id(value), width) == width
        if symbol in ("+", "-") and not low and is_alike and id(value) not in self._results:
            return self._compute(value, width)
        if id(value) not in self._results:
            self._compute(value, len(value))  # which reads its operands, and names their results
            self._results[id(value)] = value
        name = self._scope.claim(id(value), f"{self.target}_{_RESULTS[symbol]}")
        return select(name, len(value), low, width)

    def _compute(self, value: Any, width: int) -> Expression:
        symbol, operands = value.operator, value.operands
        if symbol == "*":
            # Synthesis sizes a multiplier by its operands, so they are not extended.
            if not value.shape().signed:
                return _binary("*", *(_sealed(self._whole(each)) for each in operands))
            sizes = (len(each) + (not each.shape().signed) for each in operands)
            return _binary("*", *map(self._signed, operands, sizes))
        if symbol in ("<<", ">>"):
            shifted, count = operands
            if symbol == ">>" and shifted.shape().signed:
                return _binary(">>>", self._signed(shifted, width), self._whole(count))
            return _binary(symbol, self.bits(shifted, 0, width), self._whole(count))
        if symbol not in ("+", "-"):
            raise NotImplementedError(f"no Verilog for {value!r}")
        terms = [self.bits(each, 0, width) for each in operands]
        return _binary(symbol, *terms) if terms[1:] else Expression(f"-{_primary(*terms)}", "minus")

    def _comparison(self, symbol: str, *operands: Any) -> Expression:
        is_signed = any(each.shape().signed for each in operands)
        width = max(1, *(len(each) + (is_signed > each.shape().signed) for each in operands))
        if symbol in _ORDERINGS:
            left, right = map(_extremes, operands)
            outcomes = {_ORDERINGS[symbol](a, b) for a in left for b in right}
            if len(outcomes) == 1:
                return literal(outcomes.pop(), 1)
            if is_signed:
                return _binary(symbol, *(self._signed(each, width) for each in operands))
        return _binary(symbol, *(self.bits(each, 0, width) for each in operands))

    def _whole(self, value: Any) -> Expression:
        return self.bits(value, 0, max(len(value), 1))

    def _signed(self, value: Any, width: int) -> Expression:
        return Expression(f"$signed({self.bits(value, 0, width).text})")


def _extremes(value: Any) -> tuple[int, int]:
    if isinstance(value, Const):
        return value.value, value.value
    low = -(1 << len(value) - 1) if value.shape().signed else 0
    return low, low + (1 << len(value)) - 1


def _primary(value: Expression) -> str:
    """The text after a unary operator, where Verilog allows no second one."""
    return f"({value.text})" if value.operator else value.text


def _sealed(value: Expression) -> Expression:
    """The expression at its own width, in a place where Verilog would compute it wider."""
    return Expression(f"{{{value.text}}}") if value.operator else value


def _inverted(value: Expression) -> Expression:
    if value in (LOW, HIGH):
        return literal(value == LOW, 1)
    return Expression(f"~{_primary(value)}", "~")


def _binary(symbol: str, left: Expression, right: Expression) -> Expression:
    neutral = {"&": HIGH, "|": LOW}.get(symbol)
    if neutral in (left, right):
        return right if left == neutral else left
    chains = left.operator == symbol and symbol in ("&", "|", "^", "+")
    return Expression(f"{left.text if chains else left.operand} {symbol} {right.operand}", symbol)


def _concatenate(parts: Sequence[Expression]) -> Expression:
    """Join expressions, which come with the lowest bits first."""
    if len(parts) == 1:
        return parts[0]
    runs = [(part.text, len(list(same))) for part, same in groupby(reversed(parts))]
    texts = [f"{{{count}{{{text}}}}}" if count > 1 else text for text, count in runs]
    return Expression(f"{{{', '.join(texts)}}}" if texts[1:] else texts[0])
