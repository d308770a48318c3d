"""Options for any command that gives a verdict: tolerances, gates and report files."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hermite_model.errors import InputError, quoted

from .common import check_outputs
from .rtl import assignments

if TYPE_CHECKING:
    from hermite_cosim.checking.report import Report


@dataclass(frozen=True)
class Gate:
    name: str
    failure: str | None


@dataclass(frozen=True)
class VerdictOptions:
    tolerance: Annotated[
        list[str] | None,
        typer.Option(metavar="SIGNAL=LSB", help="Let coefficient or threshold be off. It repeats."),
    ] = None
    min_sqnr: Annotated[float | None, typer.Option(metavar="DB", help="Fail under this SQNR.")] = (
        None
    )
    min_agreement: Annotated[
        float | None,
        typer.Option(min=0, max=1, metavar="SHARE", help="Fail under this support agreement."),
    ] = None
    max_overflows: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Fail if more frames clip or overflow.")
    ] = None
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write JUnit XML.")] = None
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Write an HTML page.")] = None

    def __post_init__(self) -> None:
        for flag, value in (("--min-sqnr", self.min_sqnr), ("--min-agreement", self.min_agreement)):
            if value is not None and not math.isfinite(value):
                raise InputError(f"{flag} must be a finite number")

    def check_outputs(self, *inputs: Path | None) -> None:
        check_outputs((self.junit, self.report), *inputs)

    @property
    def lsbs(self) -> dict[str, int]:
        values = assignments("--tolerance", self.tolerance)
        for signal, text in values.items():
            if not (text.isascii() and text.isdigit() and len(text) < 30):
                raise InputError(
                    f"--tolerance {signal} takes a whole number of LSBs, not {quoted(text)}"
                )
        return {signal: int(text) for signal, text in values.items()}

    def gates(self, report: "Report") -> Iterator[Gate]:
        """A figure that could not be measured does not pass its gate."""
        for flag, title, value, limit in (
            ("--min-sqnr", "the SQNR", report.accuracy.sqnr_db, self.min_sqnr),
            (
                "--min-agreement",
                "the support agreement",
                report.accuracy.support_agreement,
                self.min_agreement,
            ),
            ("--max-overflows", "the count of overflows", report.overflows, self.max_overflows),
        ):
            if limit is None:
                continue
            name = f"{flag} {limit:g}"
            if value is None:
                yield Gate(name, f"{title} could not be measured, so it fails {name}")
            else:
                passed = value >= limit if flag.startswith("--min") else value <= limit
                yield Gate(name, None if passed else f"{title} is {value:.6g}, which fails {name}")
