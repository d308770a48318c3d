"""Options for any command that gives a verdict: tolerances, gates and report files."""

import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hermite_model.errors import InputError, quoted
from hermite_model.files.outputs import check_outputs

from ..command import Answer
from .rtl import assignments

if TYPE_CHECKING:
    from hermite_cosim import Verdict


@dataclass(frozen=True)
class VerdictFlags:
    """The flags that say how strict a verdict is, and where it is written."""

    HEADING = "Tolerances, gates and reports"

    tolerance: Annotated[
        list[str] | None,
        typer.Option(metavar="SIGNAL=LSB", help="Let coefficient or threshold be off. It repeats."),
    ] = None
    min_sqnr: Annotated[
        float | None,
        typer.Option(metavar="DB", help="Fail under this SQNR."),
    ] = None
    min_agreement: Annotated[
        float | None,
        typer.Option(min=0, max=1, metavar="SHARE", help="Fail under this support agreement."),
    ] = None
    max_overflows: Annotated[
        int | None,
        typer.Option(
            min=0, metavar="N", help="Fail if more frames clip or overflow. With --input: 0."
        ),
    ] = None
    max_failed: Annotated[
        int | None,
        typer.Option(
            min=0,
            metavar="N",
            help="Fail if a reconstructor gives up on more frames. With --input: 0.",
        ),
    ] = None
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write JUnit XML.")] = None
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Write an HTML page.")] = None

    _started: float = field(default_factory=time.monotonic, init=False)

    def check_outputs(self, *more: Path | None) -> None:
        """Refuse the reports, or ``more`` outputs, before the run if they cannot be written."""
        check_outputs(self.junit, self.report, *more)

    def keywords(self) -> dict[str, Any]:
        """The tolerances and the gates, as the library takes them."""
        values = assignments("--tolerance", self.tolerance)
        for signal, text in values.items():
            if not (text.isascii() and text.isdigit() and len(text) < 30):
                raise InputError(
                    f"--tolerance {signal} takes a whole number of LSBs, not {quoted(text)}"
                )
        keys = "min_sqnr", "min_agreement", "max_overflows", "max_failed"
        gates = {key: getattr(self, key) for key in keys}
        return gates | {"tolerance": {signal: int(text) for signal, text in values.items()}}

    def conclude(self, verdict: "Verdict") -> Answer:
        """Write the report files that were asked for, and return the command's outcome."""
        from ..reports.verdict import lines
        from ..reports.verdict_files import write_verdict

        write_verdict(verdict, self.junit, self.report, time.monotonic() - self._started)
        return Answer(verdict.to_dict(), lines(verdict), verdict.passed)
