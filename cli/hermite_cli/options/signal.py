"""A sparse signal, described on the command line."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

import typer

from hermite_model.errors import InputError, quoted
from hermite_model.limits import MAX_LENGTH

Number = TypeVar("Number", int, float)
Burst = Annotated[
    int,
    typer.Option(min=1, max=MAX_LENGTH, metavar="N", help="Drop samples in runs of this many."),
]


@dataclass(frozen=True)
class SignalFlags:
    """The flags that describe a sparse signal."""

    HEADING = "The signal"

    orders: Annotated[
        str | None, typer.Option(metavar="P,...", help="The orders of a signal's components.")
    ] = None
    amplitudes: Annotated[
        str | None,
        typer.Option(metavar="A,...", help="Their amplitudes."),
    ] = None
    available: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Samples left in a frame, at random.")
    ] = None
    burst: Burst = 1

    def keywords(self) -> dict[str, Any]:
        """These flags as the library takes them."""
        return vars(self) | {
            "orders": _numbers("--orders", self.orders, int),
            "amplitudes": _numbers("--amplitudes", self.amplitudes, float),
        }


def _numbers(flag: str, text: str | None, kind: Callable[[str], Number]) -> list[Number] | None:
    try:
        return None if text is None else [kind(item) for item in text.split(",")]
    except ValueError:
        noun = "whole numbers" if kind is int else "numbers"
        raise InputError(
            f"{flag} takes {noun} with commas between them, not {quoted(text)}"
        ) from None
