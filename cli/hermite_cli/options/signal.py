"""A sparse signal, described on the command line."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from hermite_model.errors import InputError, quoted
from hermite_model.limits import MAX_MAGNITUDE

if TYPE_CHECKING:
    from hermite_model.signals import SparseSignal

Number = TypeVar("Number", int, float)


@dataclass(frozen=True)
class SignalOptions:
    orders: Annotated[
        str | None, typer.Option(metavar="P,...", help="The orders of a signal's components.")
    ] = None
    amplitudes: Annotated[str | None, typer.Option(metavar="A,...", help="Their amplitudes.")] = (
        None
    )
    available: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Samples left in a frame, at random.")
    ] = None

    def signal(self, length: int) -> "SparseSignal":
        """Unless it is described, the paper's Example 5."""
        from hermite_model.signals import EXAMPLE_5, SparseSignal

        if self.available is not None and self.available > length:
            raise InputError(f"--available is at most the length, {length}, not {self.available}")
        if self.orders is None and self.amplitudes is None:
            return EXAMPLE_5.at(length)
        if self.orders is None or self.amplitudes is None:
            raise InputError("--orders and --amplitudes go together")
        orders = _numbers("--orders", self.orders, int)
        amplitudes = _numbers("--amplitudes", self.amplitudes, float)
        if len(orders) != len(amplitudes):
            raise InputError(
                f"--orders lists {len(orders)} values, but --amplitudes {len(amplitudes)}"
            )
        if len(set(orders)) < len(orders) or not all(0 <= order < length for order in orders):
            raise InputError(f"--orders must all differ, and run from 0 to {length - 1}")
        if not all(1 / MAX_MAGNITUDE <= math.fabs(value) <= MAX_MAGNITUDE for value in amplitudes):
            raise InputError(
                f"--amplitudes must be {1 / MAX_MAGNITUDE:g} to {MAX_MAGNITUDE:g} in size"
            )
        return SparseSignal(tuple(orders), tuple(amplitudes))


def _numbers(flag: str, text: str, kind: Callable[[str], Number]) -> list[Number]:
    try:
        return [kind(item) for item in text.split(",")]
    except ValueError:
        noun = "whole numbers" if kind is int else "numbers"
        raise InputError(
            f"{flag} takes {noun} with commas between them, not {quoted(text)}"
        ) from None
