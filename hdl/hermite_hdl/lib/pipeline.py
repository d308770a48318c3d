"""Registers for datapaths that never stall."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value


def delayed(m: Module, value: Any, cycles: int = 1, *, name: str, reset: bool = False) -> Any:
    """Delay ``value`` by that many clock cycles. Only control signals need ``reset``."""
    for stage in range(cycles):
        register = Signal(value.shape(), name=f"{name}_{stage}", reset_less=not reset)
        m.d.sync += register.eq(value)
        value = register
    return value


def registered_product(m: Module, a: Value, b: Value, *, name: str) -> Value:
    """Multiply ``a`` by ``b``, with two registers behind the product.

    Yosys 0.69 moves both registers into an iCE40's DSP block, and then drops the multiplier without
    a word, unless the first is kept.
    """
    first = delayed(m, a * b, name=f"{name}_first")
    first.attrs["keep"] = 1
    return delayed(m, first, name=name)


def constant_product(value: Value, constant: int) -> Value:
    """Multiply an unsigned word by a constant of at least 1, with adders and no multiplier.

    A run of three or more ones in the constant costs only one subtraction.
    """
    terms, rest = [], constant
    for bit in range(constant.bit_length() + 1):
        if rest >> bit & 0b111 == 0b111:
            terms.append((bit, True))
            rest += 1 << bit
        elif rest >> bit & 1:
            terms.append((bit, False))
    total = value.shift_left(terms.pop()[0])
    for bit, is_subtracted in reversed(terms):
        total = total - value.shift_left(bit) if is_subtracted else total + value.shift_left(bit)
    return total[: len(value) + constant.bit_length()]


def add_or_subtract(total: Value, term: Value, minus: Value) -> Value:
    """Add the signed ``term`` to ``total``, or if ``minus`` subtract it, with one adder.

    The carry that completes the negation enters through an extra lowest bit.
    """
    return (Cat(minus, total) + Cat(minus, Mux(minus, ~term, term)).as_signed())[1:]


def tree_latency(terms: int) -> int:
    """The cycles that :func:`tree_sum` takes for that many terms."""
    return (terms - 1).bit_length()


def tree_sum(m: Module, terms: Sequence[Value], *, name: str) -> Value:
    """Add ``terms`` in a pipelined tree, two at a time, in :func:`tree_latency` cycles."""
    for level in range(tree_latency(len(terms))):
        pairs = (terms[i : i + 2] for i in range(0, len(terms), 2))
        terms = [
            delayed(m, sum(pair[1:], pair[0]), name=f"{name}_{level}_{i}")
            for i, pair in enumerate(pairs)
        ]
    return terms[0]


def accumulate(
    m: Module, total: Signal, grown: Value, adding: Value, closed: Value, *, to: Signal, rests: bool
) -> None:
    """Let ``total`` become ``grown`` with each term. ``to`` has the sum a cycle after ``closed``.

    If the caller ``rests`` for a cycle after each sum, that needs no second register.
    """
    if rests:
        m.d.comb += to.eq(total)
    else:
        m.d.sync += to.eq(grown)
    with m.If(delayed(m, closed, name="clearing", reset=True) if rests else closed):
        m.d.sync += total.eq(0)
    with m.Elif(adding):
        m.d.sync += total.eq(grown)
