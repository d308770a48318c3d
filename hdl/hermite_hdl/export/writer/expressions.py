"""Amaranth's values as Verilog expressions, each exactly as wide as it is asked to be."""

import operator
import re
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from amaranth import ClockSignal, Const, Signal
from amaranth.hdl._ast import Concat, Operator, Slice, SwitchValue

from .wires import Scope, SignalWire, Wires, overlaps

Patterns = tuple[str, ...] | None
"""What a case matches: strings of 0, 1 and -, the highest bit first. None matches anything."""

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_REDUCTIONS = {"b": "|", "r|": "|", "r&": "&", "r^": "^"}
_RESULTS = {"+": "sum", "-": "difference", "*": "product", "<<": "shifted", ">>": "shifted"}
"""The end of the name of a wire that holds an operator's result."""
_LEAST_HEXADECIMAL = 1 << 12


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
    if width == 1:
        return Expression(f"1'b{value}")
    if value < _LEAST_HEXADECIMAL:
        return Expression(f"{width}'d{value}")
    return Expression(f"{width}'h{value:x}")


LOW = literal(0, 1)
HIGH = literal(1, 1)


def replication(count: int, text: str) -> str:
    """Verilog's ``{count{text}}``."""
    return "{" + str(count) + "{" + text + "}}"


def select(name: str, size: int, low: int, width: int) -> Expression:
    """Some bits of the vector ``name``, which has ``size`` in all."""
    if width == size:
        return Expression(name)
    if width > 1:
        return Expression(f"{name}[{low + width - 1}:{low}]")
    return Expression(f"{name}[{low}]")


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

    def __init__(self, scope: Scope, wires: Wires, on_read: Callable[[SignalWire], None]) -> None:
        self._scope = scope
        self._wires = wires
        self._on_read = on_read
        self._inline_widths: dict[int, int] = {}
        """The width at which each arithmetic result was first asked for, by its value's ``id``."""
        self._results: dict[int, Any] = {}
        """The values that have a wire of their own, by their ``id``."""
        self.target = ""
        """The name of what is being assigned."""

    def results(self) -> list[tuple[str, int, Expression]]:
        """The name, the width and the value of each result that has a wire."""
        return [
            (self._scope.claim(key, ""), len(value), self._compute(value, len(value)))
            for key, value in list(self._results.items())
        ]

    def read(self, wire: SignalWire, low: int = 0, width: int | None = None) -> Expression:
        """Some bits of a wire, or all."""
        self._on_read(wire)
        return select(self._scope.name_of(wire), wire.width, low, width or wire.width)

    def assigned(self, value: Any, low: int, width: int) -> Expression:
        """Like :meth:`bits`, for the whole right side of an assignment, where a product can go."""
        is_whole = low == 0 and width == len(value)
        is_product = isinstance(value, Operator) and value.operator == "*"
        if is_whole and is_product and id(value) not in self._results:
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
            return _concatenate([self.read(each.part, each.low, each.width) for each in found])
        if isinstance(value, Concat):
            found = overlaps(value.parts, low, width)
            return _concatenate([self.bits(each.part, each.low, each.width) for each in found])
        if isinstance(value, Operator):
            return self._operation(value, low, width)
        raise NotImplementedError(f"no Verilog for {value!r}")

    def matches(self, test: Any, patterns: Patterns) -> Expression:
        """The bit that is high when ``test`` matches one of the patterns."""
        if patterns is None:
            return HIGH
        any_pattern = LOW
        for pattern in patterns:
            every_run = HIGH
            # Reversed, a place in the pattern is the number of a bit.
            for run in re.finditer("[01]+", pattern[::-1]):
                digits = run[0][::-1]
                every_run = _binary("&", every_run, self._equals(test, run.start(), digits))
            any_pattern = _binary("|", any_pattern, every_run)
        return any_pattern

    def constant(self, value: Any, code: int, width: int) -> Expression:
        """A constant to compare ``value`` with, by its name if that is a state."""
        if isinstance(value, Signal):
            wires = self._wires.of(value, self._scope)
            if len(wires) == 1 and code in wires[0].states:
                state = wires[0]
                return Expression(self._scope.claim((state, code), state.states[code]))
        return literal(code, width)

    def _equals(self, test: Any, low: int, digits: str) -> Expression:
        """The bit that is high when the bits of ``test`` from ``low`` on equal these digits."""
        bits = self.bits(test, low, len(digits))
        if len(digits) == 1:
            return bits if digits == "1" else _inverted(bits)
        return _binary("==", bits, self.constant(test, int(digits, 2), len(digits)))

    def _multiplexer(self, value: Any, low: int, width: int) -> Expression:
        result = literal(0, width)
        for patterns, case in reversed(value.cases):
            condition = self.matches(value.test, patterns)
            chosen = self.bits(case, low, width)
            if patterns == ("0",):  # as in a Mux
                result = choose(self.bits(value.test, 0, 1), result, chosen)
            else:
                result = choose(condition, chosen, result)
        return result

    def _extended(self, value: Any, low: int, width: int) -> Expression:
        """Bits of a value that reach past its top, where they are its sign or zeros."""
        own = max(len(value) - low, 0)
        if value.shape().signed:
            above = [self.bits(value, len(value) - 1, 1)] * (width - own)
        else:
            above = [literal(0, width - own)]
        if not own:
            return _concatenate(above)
        return _concatenate([self.bits(value, low, own), *above])

    def _operation(self, value: Any, low: int, width: int) -> Expression:
        """Some bits of an operator's result, none of them past its top."""
        symbol = value.operator
        first = value.operands[0]
        is_unary = len(value.operands) == 1
        # "s" and "u" are as_signed and as_unsigned.
        if symbol in ("s", "u") or (symbol == "+" and is_unary):
            return self.bits(first, low, width)
        if symbol == "~":
            return _inverted(self.bits(first, low, width))
        if symbol in ("&", "|", "^"):
            left, right = (self.bits(each, low, width) for each in value.operands)
            return _binary(symbol, left, right)
        if symbol in _REDUCTIONS:
            return self._reduction(symbol, first)
        if symbol in ("==", "!=", *_ORDERINGS):
            return self._comparison(symbol, value.operands)
        return self._arithmetic(value, low, width)

    def _reduction(self, symbol: str, operand: Any) -> Expression:
        if len(operand) == 0:
            return HIGH if symbol == "r&" else LOW
        if len(operand) == 1:
            return self.bits(operand, 0, 1)
        return Expression(_REDUCTIONS[symbol] + _primary(self._whole(operand)), "reduction")

    def _arithmetic(self, value: Any, low: int, width: int) -> Expression:
        """Some bits of an arithmetic result: written in place if it can be, or else from a wire."""
        key = id(value)
        # Written out at two widths, one sum would become two adders.
        first_width = self._inline_widths.setdefault(key, width)
        if key not in self._results:
            if value.operator in ("+", "-") and low == 0 and width == first_width:
                return self._compute(value, width)
            self._compute(value, len(value))  # which reads its operands, and names their results
            self._results[key] = value
        name = self._scope.claim(key, f"{self.target}_{_RESULTS[value.operator]}")
        return select(name, len(value), low, width)

    def _compute(self, value: Any, width: int) -> Expression:
        """Write out the lowest ``width`` bits of a product, a shift, a sum or a difference."""
        symbol = value.operator
        if symbol == "*":
            return self._product(value)
        if symbol in ("<<", ">>"):
            shifted, count = value.operands
            if symbol == ">>" and shifted.shape().signed:
                return _binary(">>>", self._signed(shifted, width), self._whole(count))
            return _binary(symbol, self.bits(shifted, 0, width), self._whole(count))
        if symbol not in ("+", "-"):
            raise NotImplementedError(f"no Verilog for {value!r}")
        terms = [self.bits(each, 0, width) for each in value.operands]
        if len(terms) == 1:
            return Expression(f"-{_primary(terms[0])}", "minus")
        return _binary(symbol, *terms)

    def _product(self, value: Any) -> Expression:
        # Synthesis sizes a multiplier by its operands, so they are not extended.
        if value.shape().signed:
            left, right = (self._signed(each, _signed_width(each)) for each in value.operands)
        else:
            left, right = (_self_sized(self._whole(each)) for each in value.operands)
        return _binary("*", left, right)

    def _comparison(self, symbol: str, operands: Sequence[Any]) -> Expression:
        is_signed = any(each.shape().signed for each in operands)
        widths = [_signed_width(each) if is_signed else len(each) for each in operands]
        width = max(1, *widths)
        if symbol in _ORDERINGS:
            # If the operands' ranges decide the outcome, it is a constant.
            left, right = map(_extremes, operands)
            outcomes = {_ORDERINGS[symbol](a, b) for a in left for b in right}
            if len(outcomes) == 1:
                return HIGH if outcomes.pop() else LOW
            if is_signed:
                return _binary(symbol, *(self._signed(each, width) for each in operands))
        return _binary(symbol, *(self.bits(each, 0, width) for each in operands))

    def _whole(self, value: Any) -> Expression:
        return self.bits(value, 0, max(len(value), 1))

    def _signed(self, value: Any, width: int) -> Expression:
        return Expression(f"$signed({self.bits(value, 0, width).text})")


def _signed_width(value: Any) -> int:
    """The width that holds a value as a signed number."""
    return len(value) if value.shape().signed else len(value) + 1


def _extremes(value: Any) -> tuple[int, int]:
    """The lowest and the highest number that a value can be."""
    if isinstance(value, Const):
        return value.value, value.value
    low = -(1 << (len(value) - 1)) if value.shape().signed else 0
    return low, low + (1 << len(value)) - 1


def _primary(value: Expression) -> str:
    """The text after a unary operator, where Verilog allows no second one."""
    return f"({value.text})" if value.operator else value.text


def _self_sized(value: Expression) -> Expression:
    """The expression at its own width, in a place where Verilog would compute it wider."""
    return Expression("{" + value.text + "}") if value.operator else value


def _inverted(value: Expression) -> Expression:
    if value == LOW:
        return HIGH
    if value == HIGH:
        return LOW
    return Expression(f"~{_primary(value)}", "~")


def _binary(symbol: str, left: Expression, right: Expression) -> Expression:
    neutral = {"&": HIGH, "|": LOW}.get(symbol)
    if left == neutral:
        return right
    if right == neutral:
        return left
    # A chain of one associative operator needs no parentheses.
    chains = left.operator == symbol and symbol in ("&", "|", "^", "+")
    left_text = left.text if chains else left.operand
    return Expression(f"{left_text} {symbol} {right.operand}", symbol)


def _concatenate(parts: Sequence[Expression]) -> Expression:
    """Join expressions, which come with the lowest bits first."""
    if len(parts) == 1:
        return parts[0]
    texts = []
    for part, run in groupby(reversed(parts)):
        count = len(list(run))
        texts.append(replication(count, part.text) if count > 1 else part.text)
    if len(texts) == 1:
        return Expression(texts[0])
    return Expression("{" + ", ".join(texts) + "}")
