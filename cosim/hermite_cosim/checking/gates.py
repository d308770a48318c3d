"""The tolerances and the limits that a user sets on a design's figures."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

from hermite_hdl.cores.hardware import Hardware
from hermite_model import InputError
from hermite_model.arguments import real_argument, real_number
from hermite_model.errors import quoted
from hermite_model.limits import MAX_TIMEOUT
from hermite_model.options import Options, assignments, option

from .report import Report

_MAX_COUNT = 2**63 - 1


@dataclass(frozen=True)
class Gate:
    """One limit on a figure, and why it was missed if it was."""

    name: str
    failure: str | None


def _tolerances(words: list[str]) -> dict[str, int]:
    lsbs = {}
    for signal, text in assignments(words).items():
        if not (text.isascii() and text.isdigit() and len(text) < 30):
            raise InputError(f"{signal} takes a whole number of LSBs, not {quoted(text)}")
        lsbs[signal] = int(text)
    return lsbs


@dataclass(frozen=True, kw_only=True)
class Gates(Options):
    """How far a design may lie from the models, and the limits that its figures must keep to."""

    HEADING = "Tolerances and gates"

    tolerance: Mapping[str, int] | None = option(
        None,
        "Let coefficient or threshold be off. It repeats.",
        metavar="SIGNAL=LSB",
        repeats=True,
        parse=_tolerances,
    )
    min_sqnr: float | None = option(None, "Fail under this SQNR.", metavar="DB", word=float)
    min_agreement: float | None = option(
        None, "Fail under this support agreement.", metavar="SHARE", word=float
    )
    max_overflows: int | None = option(
        None,
        "Fail if more frames clip or overflow. With --input: 0.",
        metavar="N",
        limits=(0, _MAX_COUNT),
    )
    max_failed: int | None = option(
        None,
        "Fail if a reconstructor gives up on more frames. With --input: 0.",
        metavar="N",
        limits=(0, _MAX_COUNT),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, limit in (("min_sqnr", self.min_sqnr), ("min_agreement", self.min_agreement)):
            if limit is not None and not math.isfinite(real_number(limit)):
                raise InputError(f"`{name}` must be a finite number")
        real_argument("min_agreement", self.min_agreement or 0, 0, 1)

    def for_input(self, hardware: Hardware) -> Self:
        """On a user's own frames, none may overflow or fail unless a limit says so."""
        gates = replace(self, max_overflows=self.max_overflows or 0)
        if "signal" in hardware.streams["output"]:
            gates = replace(gates, max_failed=self.max_failed or 0)
        return gates

    def applied(self, report: Report) -> Iterator[Gate]:
        """Each gate that is set. A figure that could not be measured does not pass."""
        for key, title, value in self._figures(report):
            limit = getattr(self, key)
            if limit is None:
                continue
            name = f"`{key}={limit:.10g}`"
            if value is None:
                yield Gate(name, f"{title} could not be measured, so it fails {name}")
            else:
                passed = value >= limit if key.startswith("min") else value <= limit
                failure = f"{title} is {value:.6g}, which fails {name}{_cause(key, report)}"
                yield Gate(name, None if passed else failure)
        all_out_of_range = report.frames > 0 and report.overflows == report.frames
        if self.max_overflows is None and all_out_of_range:
            failure = "every frame is out of range, so none was held to the golden model"
            yield Gate("a frame in range", f"{failure}: send more `frames`, or widen the formats")

    def _figures(self, report: Report) -> Iterator[tuple[str, str, float | None]]:
        """Each gate's option, the name of its figure, and that figure."""
        yield "min_sqnr", "the SQNR", report.accuracy.sqnr_db
        yield "min_agreement", "the support agreement", report.accuracy.support_agreement
        yield "max_overflows", "the count of overflows", report.overflows
        yield "max_failed", "the count of failed frames", report.failed_frames


@dataclass(frozen=True, kw_only=True)
class SimulationGates(Gates):
    """The gates, with limits on the timing too, which only a simulation shows."""

    max_latency: int | None = option(
        None,
        "Fail if a frame's first word takes longer.",
        metavar="CYCLES",
        limits=(0, MAX_TIMEOUT),
    )
    max_cycles: int | None = option(
        None, "Fail at more cycles a frame.", metavar="CYCLES", limits=(0, MAX_TIMEOUT)
    )

    def _figures(self, report: Report) -> Iterator[tuple[str, str, float | None]]:
        yield from super()._figures(report)
        yield "max_latency", "the longest latency", report.worst_latency
        yield "max_cycles", "the count of cycles a frame", report.cycles_per_frame


def _cause(key: str, report: Report) -> str:
    """What lies behind a missed gate, as the end of its sentence."""
    if key == "max_cycles" and report.back_to_back is False:
        return ": with no frame_gap in the port map, each frame waits"
    if key == "max_overflows" and report.passed:
        return (
            f". The RTL is right, but the formats do not hold {report.overflows:,} of these "
            f"{report.frames:,} frames: widen them, or allow it with "
            f"`max_overflows={report.overflows}`"
        )
    if key == "max_failed" and report.passed:
        return (
            f". The RTL is right, but the method gives up on {report.failed_frames:,} of these "
            f"{report.frames:,} frames: try another `method` or `noise_rms`, or allow it with "
            f"`max_failed={report.failed_frames}`"
        )
    return ""
