"""The verdict on a design: the scoreboard's report, and the gates that the user set on it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

from hermite_hdl.cores.hardware import Hardware
from hermite_model import FixedModel, InputError
from hermite_model.arguments import as_flags, real_argument, real_number, whole_argument
from hermite_model.errors import counted
from hermite_model.golden.solver import counted_statuses
from hermite_model.limits import MAX_RUN_FRAMES, MAX_TIMEOUT
from hermite_model.own_model import replaced_steps
from hermite_model.results import json_object

from ..design.sources import Netlist
from .report import NOT_BACK_TO_BACK, PlotData, Report


@dataclass(frozen=True)
class Gate:
    """One limit on a figure, and why it was missed if it was."""

    name: str
    failure: str | None


@dataclass(frozen=True)
class Gates:
    """The limits that a design's figures must keep to."""

    min_sqnr: float | None = None
    min_agreement: float | None = None
    max_overflows: int | None = None
    max_latency: int | None = None
    max_cycles: int | None = None
    max_failed: int | None = None

    def __post_init__(self) -> None:
        for name in ("min_sqnr", "min_agreement"):
            if (limit := getattr(self, name)) is not None and not math.isfinite(real_number(limit)):
                raise InputError(f"`{name}` must be a finite number")
        real_argument("min_agreement", self.min_agreement or 0, 0, 1)
        for name in ("max_overflows", "max_failed"):
            whole_argument(name, min(getattr(self, name) or 0, MAX_RUN_FRAMES), 0, MAX_RUN_FRAMES)
        for name in ("max_latency", "max_cycles"):
            whole_argument(name, getattr(self, name) or 0, 0, MAX_TIMEOUT)

    def for_input(self, hardware: Hardware) -> "Gates":
        """On a user's own frames, none may overflow or fail unless a limit says so."""
        gates = replace(self, max_overflows=self.max_overflows or 0)
        if "signal" in hardware.streams["output"]:
            gates = replace(gates, max_failed=self.max_failed or 0)
        return gates

    def applied(self, report: Report) -> Iterator[Gate]:
        """Each gate that is set. A figure that could not be measured does not pass."""
        for key, title, value in (
            ("min_sqnr", "the SQNR", report.accuracy.sqnr_db),
            ("min_agreement", "the support agreement", report.accuracy.support_agreement),
            ("max_overflows", "the count of overflows", report.overflows),
            ("max_failed", "the count of failed frames", report.failed_frames),
            ("max_latency", "the longest latency", report.worst_latency),
            ("max_cycles", "the count of cycles a frame", report.cycles_per_frame),
        ):
            if (limit := getattr(self, key)) is None:
                continue
            name = f"`{key}={limit:.10g}`"
            if value is None:
                yield Gate(name, f"{title} could not be measured, so it fails {name}")
            else:
                passed = value >= limit if key.startswith("min") else value <= limit
                failure = f"{title} is {value:.6g}, which fails {name}{_cause(key, report)}"
                yield Gate(name, None if passed else failure)
        if self.max_overflows is None and report.overflows == report.frames > 0:
            failure = "every frame is out of range, so none was held to the golden model"
            yield Gate("a frame in range", f"{failure}: send more `frames`, or widen the formats")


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


@dataclass(frozen=True, kw_only=True)
class Verdict(Report):
    """A :class:`Report` on a named design, with its gates and the facts of the run."""

    name: str
    hardware: Hardware = field(repr=False)
    model: FixedModel = field(repr=False)
    gates: list[Gate]
    facts: Mapping[str, Any]
    """How the run was made: the simulator, the seed and the like."""
    netlist: Netlist | None = None
    """Set if what was simulated is a synthesized netlist."""

    @classmethod
    def of(
        cls,
        report: Report,
        name: str,
        hardware: Hardware,
        model: FixedModel,
        gates: Gates,
        **facts: Any,
    ) -> "Verdict":
        """Apply the gates to a report."""
        facts = dict.fromkeys(("simulator", "seed", "waves", "replay")) | facts
        applied = list(gates.applied(report))
        return cls(
            **vars(report), name=name, hardware=hardware, model=model, gates=applied, facts=facts
        )

    @property
    def subject(self) -> str:
        """What was judged: the design's name, and which netlist of it if it was one."""
        if not self.netlist:
            return self.name
        return (
            f"the {self.netlist.family.title} netlist of {self.name} (Yosys {self.netlist.yosys})"
        )

    @property
    def report(self) -> Report:
        """The same without the gates."""
        return Report(**{each.name: getattr(self, each.name) for each in fields(Report)})

    @property
    def passed(self) -> bool:
        """Whether the design is right, and within every gate."""
        return super().passed and not self._missed_gates

    @property
    def problems(self) -> list[str]:
        """All that went wrong, as sentences."""
        return super().problems + self._missed_gates

    @property
    def headline(self) -> str:
        """The verdict in one line, which starts with PASS or FAIL."""
        frames = counted(self.frames, "frame")
        skipped = f" Skipped, and not compared: {', '.join(self.skipped)}." if self.skipped else ""
        skipped += f" Statuses: {counted_statuses(self.statuses)}." if self.statuses else ""
        if self.netlist and (cells := " and ".join(self.netlist.own_models)):
            skipped += f" It ran on our own models of {cells}, not the vendor's."
        if not super().passed:
            mismatches = f", with {counted(self.mismatches, 'mismatch')}" if self.mismatches else ""
            return f"FAIL: {self.subject} is wrong after {frames}{mismatches}.{skipped}"
        allowed = ", ".join(f"{signal} {d.tolerance} LSB" for signal, d in self.deviations.items())
        model = f"the model {self.own_model}" if self.own_model else "the fixed model"
        model += " of its datapath" if self.model.datapath else ""
        fixed = (
            f"is within its tolerance ({allowed}) of {model}"
            if allowed
            else f"equals {model} bit for bit"
        )
        if not self.passed:
            return f"FAIL: {self.subject} {fixed} on {frames}, but misses a gate.{skipped}"
        golden = (
            "and is within the derived bounds of the golden model"
            if self.overflows < self.frames
            else "but every frame is out of range, as the gate allows"
        )
        # A short run, or a sparse port map, passes on little.
        reach = f" Coverage: {self.bins_hit}." if self.coverage else ""
        untried = self._limits + NOT_BACK_TO_BACK * (self.back_to_back is False)
        return f"PASS: {self.subject} {fixed} on {frames}, {golden}.{skipped}{reach}{untried}"

    @property
    def own_model(self) -> str | None:
        """The name of the user's subclass of the fixed model, if the design was held to one."""
        return type(self.model).__name__ if replaced_steps(self.model) else None

    @property
    def bins_hit(self) -> str:
        """How many of the coverage's bins were hit, in words."""
        return f"{sum(each.hits > 0 for each in self.coverage)} of {len(self.coverage)} bins"

    def raise_if_failed(self) -> None:
        """Raise an ``AssertionError`` that holds the verdict, unless it is PASS."""
        __tracebackhide__ = True  # pytest then shows the caller's line
        if not self.passed:
            raise AssertionError("\n  ".join([self.headline, *self.problems]))

    def to_dict(self) -> dict[str, Any]:
        """The object that the command prints with ``--json``."""
        data = asdict(replace(self.report, plot_data=PlotData(), wrong_frames=[]))
        del data["plot_data"], data["wrong_frames"], data["overflow_bug"]
        data["failures"] = [as_flags(text) for text in self.failures + self._missed_gates]
        data["diagnosis"] = self.diagnosis and as_flags(self.diagnosis)
        data["failed_frames"] = self.failed_frames
        accuracy, config = data.pop("accuracy"), self.hardware.config.to_dict()
        data |= {"datapath": self.model.datapath.to_dict(), "model": self.own_model}
        data |= {"netlist": self.netlist.to_dict()} if self.netlist else {}
        return json_object(passed=self.passed, **accuracy, **data, config=config, **self.facts)

    @property
    def _limits(self) -> str:
        """What the run left untried."""
        if self.phases_tried is None:
            return ""
        phases = f"{math.floor(100 * self.phases_tried)}% of the timing phases"
        if self.short_run:
            return f" This simulator is slow, so the run was short: it tried {phases}."
        return f" It tried {phases}; a soak tries more." if self.phases_tried < 1 else ""

    @property
    def _missed_gates(self) -> list[str]:
        return [gate.failure for gate in self.gates if gate.failure]
