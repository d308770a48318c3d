"""The verdict on a design: the scoreboard's report, with the gates and the facts of the run."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from hermite_hdl.cores.hardware import Hardware
from hermite_model import FixedModel
from hermite_model.errors import counted
from hermite_model.golden.solver import counted_statuses
from hermite_model.options import as_flags
from hermite_model.own_model import replaced_steps
from hermite_model.results import json_object

from ..design.sources import Netlist
from ..proof.result import Proof
from .gates import Gate
from .report import Report

NOT_BACK_TO_BACK = (
    "Frames back to back were not tried, since the port map has no input ready and no frame_gap."
)


_LISTED_FRAMES = 6


@dataclass(frozen=True, kw_only=True)
class ShrunkFailure:
    """The few frames on which a design fails from power-up, as it did in a whole run."""

    file: str
    """Where they are kept, for a replay."""
    frames: list[str]
    """What each is, and what happens to it."""
    problem: str
    """What goes wrong with them, by their own numbers and cycles."""

    def lines(self) -> Iterator[str]:
        """The account that follows a verdict's problems."""
        yield f"Shrunk to {counted(len(self.frames), 'frame')} from power-up:"
        yield from (f"  {frame}" for frame in self.frames[:_LISTED_FRAMES])
        if len(self.frames) > _LISTED_FRAMES:
            yield f"  and {len(self.frames) - _LISTED_FRAMES:,} more"
        yield f"  In their waves: {self.problem.removeprefix('First mismatch: ')}"


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What is said of a named design. Each field of its ``report`` is its attribute too."""

    report: Report
    name: str
    hardware: Hardware = field(repr=False)
    model: FixedModel = field(repr=False)
    gates: list[Gate]
    simulator: str | None = None
    seed: int | None = None
    waves: str | None = None
    """The file of waves that was written."""
    replay: str | None = None
    """The command that runs a failure again, with waves."""
    shrunk: ShrunkFailure | None = None
    is_replay: bool = False
    """Whether only the frames of an earlier failure were sent."""
    ghdl_frames: int | None = None
    """If Verilator ran a conversion of VHDL, the frames that GHDL ran of the design itself."""
    capture: Mapping[str, int | None] = field(default_factory=dict)
    """For recorded output, its ``first_frame`` and its count of ``partial_frames``."""
    netlist: Netlist | None = None
    """Set if what was simulated is a synthesized netlist."""
    datapath_diagnosis: str | None = None
    """How the design's own arithmetic explains its mismatches, if a search found that it does."""
    hints: Sequence[str] = ()
    """What may help to understand a failure."""
    unreached_lines: dict[str, list[int]] | None = None
    """For each source file, the lines that never ran, if code coverage was asked for."""

    proof: Proof | None = None
    """How far the proof for every frame came, if one was tried."""
    why_no_proof: str | None = None
    """Set if a proof was due, but proofs do not take such a design."""
    core_alone: "Verdict | None" = None
    """For our own core with a front end, the verdict on that core when it is built without."""

    def __getattr__(self, name: str) -> Any:
        if name not in Report.__dataclass_fields__:
            raise AttributeError(f"a Verdict has no attribute {name!r}")
        return getattr(self.report, name)

    @property
    def passed(self) -> bool:
        """Whether the design is right, and within every gate."""
        return self.report.passed and not self._missed_gates

    @property
    def diagnosis(self) -> str | None:
        """The likely cause of the mismatches, if one was found."""
        return self.datapath_diagnosis or self.report.diagnosis

    @property
    def design_problems(self) -> list[str]:
        """All that is wrong with the design itself, as sentences."""
        return [*self.report.problems_with(self.diagnosis), *self.hints]

    @property
    def problems(self) -> list[str]:
        """All that went wrong, as sentences."""
        return self.design_problems + self._missed_gates

    @property
    def facts(self) -> dict[str, Any]:
        """How the run was made, by the names that the JSON has."""
        run = {"simulator": self.simulator, "seed": self.seed, "waves": self.waves}
        return {**run, "replay": self.replay, **self.capture}

    @property
    def subject(self) -> str:
        """What was judged: the design's name, and which netlist of it if it was one."""
        if not self.netlist:
            return self.name
        return (
            f"the {self.netlist.family.title} netlist of {self.name} (Yosys {self.netlist.yosys})"
        )

    @property
    def own_model(self) -> str | None:
        """The name of the user's subclass of the fixed model, if the design was held to one."""
        return type(self.model).__name__ if replaced_steps(self.model) else None

    @property
    def bins_hit(self) -> str:
        """How many of the coverage's bins were hit, in words."""
        bins = self.report.coverage
        return f"{sum(each.hits > 0 for each in bins)} of {len(bins)} bins"

    @property
    def proof_note(self) -> str | None:
        """What is proved and what is not, or why no proof was tried, in sentences."""
        if self.proof:
            return self.proof.account
        if self.core_alone and self.core_alone.proof:
            account = self.core_alone.proof.account
            return f"No proof takes a front end, so this is of the core without it. {account}"
        return self.why_no_proof and f"None was tried, since {self.why_no_proof}."

    @property
    def headline(self) -> str:
        """The verdict in one line, which starts with PASS or FAIL and names what limits a PASS."""
        sentences = [self._judgement(), *self._remarks()]
        if self.passed:
            sentences += self._limits()
        return " ".join(sentences)

    @property
    def timing_tried(self) -> str | None:
        """The cycles in which each event of the timing was tried, if the run finished that."""
        report = self.report
        if not self._is_timing_swept:
            return None
        *others, last = report.timing_events
        events = f"{', '.join(others)} and {last}" if others else last
        rare = report.rare_cycles
        if report.phases_tried == 1:
            return f"{events} in every cycle of a frame"
        if not rare or not rare.found:
            return None
        tried = f"{events} in {counted(rare.tried, 'chosen cycle')} of a frame"
        if rare.tried < rare.found:
            return f"{tried}; `soak` tries {rare.found - rare.tried:,} more that matter"
        return tried

    def raise_if_failed(self) -> None:
        """Raise an ``AssertionError`` that holds the verdict, unless it is PASS."""
        __tracebackhide__ = True  # pytest then shows the caller's line
        if not self.passed:
            shrunk = self.shrunk.lines() if self.shrunk else ()
            raise AssertionError("\n  ".join([self.headline, *self.problems, *shrunk]))

    def to_dict(self) -> dict[str, Any]:
        """The object that the command prints with ``--json``."""
        report = self.report
        failures = [*map(str, report.failures), *self.hints, *self._missed_gates]
        netlist = {"netlist": self.netlist.to_dict()} if self.netlist else {}
        return json_object(
            passed=self.passed,
            **asdict(report.accuracy),
            frames=report.frames,
            mismatches=report.mismatches,
            overflows=report.overflows,
            first_mismatch=asdict(report.first_mismatch) if report.first_mismatch else None,
            failures=[as_flags(text) for text in failures],
            skipped=report.skipped,
            proof=self.proof.statuses if self.proof else None,
            proof_note=as_flags(self.proof_note) if self.proof_note else None,
            cycles_per_frame=report.cycles_per_frame,
            latency=report.latency,
            diagnosis=as_flags(self.diagnosis) if self.diagnosis else None,
            deviations={signal: asdict(each) for signal, each in report.deviations.items()},
            coverage=[asdict(each) for each in report.coverage],
            crosses=[asdict(each) for each in report.crosses],
            phases_tried=report.phases_tried,
            rare_cycles=asdict(report.rare_cycles) if report.rare_cycles else None,
            frames_without_reset=report.frames_without_reset,
            short_run=report.short_run,
            ghdl_frames=self.ghdl_frames,
            shrunk=asdict(self.shrunk) if self.shrunk else None,
            unreached_lines=self.unreached_lines,
            nodes={name: asdict(each) for name, each in report.nodes.items()},
            worst_latency=report.worst_latency,
            back_to_back=report.back_to_back,
            clocks=report.clocks.to_dict() if report.clocks else None,
            longest_packet=report.longest_packet,
            lost_pulses=report.lost_pulses,
            core_alone=self.core_alone.to_dict() if self.core_alone else None,
            statuses=report.statuses,
            failed_frames=report.failed_frames,
            datapath=self.model.datapath.to_dict(),
            model=self.own_model,
            **netlist,
            config=self.hardware.whole_config.to_dict(),
            **self.facts,
        )

    def _judgement(self) -> str:
        report = self.report
        frames = counted(report.frames, "frame")
        if not report.passed:
            count = f", with {counted(report.mismatches, 'mismatch')}" if report.mismatches else ""
            return f"FAIL: {self.subject} is wrong after {frames}{count}."
        found = f"{self.subject} {self._against_the_fixed_model()} on {frames}"
        if not self.passed:
            return f"FAIL: {found}, but misses a gate."
        if report.overflows < report.frames:
            return f"PASS: {found}, and is within the derived bounds of the golden model."
        allowed = "" if self.is_replay else ", as the gate allows"
        return f"PASS: {found}, but every frame is out of range{allowed}."

    def _against_the_fixed_model(self) -> str:
        model = f"the model {self.own_model}" if self.own_model else "the fixed model"
        if self.model.datapath:
            model += " of its datapath"
        deviations = self.report.deviations
        if not deviations:
            return f"equals {model} bit for bit"
        allowed = ", ".join(f"{signal} {each.tolerance} LSB" for signal, each in deviations.items())
        return f"is within its tolerance ({allowed}) of {model}"

    def _remarks(self) -> Iterator[str]:
        if self.is_replay:
            yield "This was only a replay of an earlier failure's frames."
        if self.ghdl_frames and self.report.passed:
            yield (
                f"Verilator ran it as converted to Verilog, which agreed with GHDL on the first "
                f"{self.ghdl_frames} frames."
            )
        elif self.ghdl_frames:
            yield "Verilator found this in its conversion to Verilog, and GHDL confirmed it."
        if self.report.skipped:
            yield f"Skipped, and not compared: {', '.join(self.report.skipped)}."
        if self.report.lost_pulses and self.report.passed:
            lost = counted(self.report.lost_pulses, "more pulse")
            yield f"It was sent {lost} while it was full, and counted each."
        if self.report.statuses:
            yield f"Statuses: {counted_statuses(self.report.statuses)}."
        if self.netlist and self.netlist.own_models:
            cells = " and ".join(self.netlist.own_models)
            yield f"It ran on our own models of {cells}, not the vendor's."

    @property
    def _is_timing_swept(self) -> bool:
        """Whether events were aimed at single cycles, which an unrelated clock does not allow."""
        report = self.report
        return report.phases_tried is not None and not (report.clocks and report.clocks.ratios)

    def _limits(self) -> Iterator[str]:
        """What a PASS leaves open. A short run, or one with a sparse port map, passes on little."""
        report = self.report
        is_partial = self.timing_tried is None
        if is_partial and report.coverage:
            yield f"Coverage: {self.bins_hit}."
        if report.clocks:
            yield from report.clocks.sentences()
        if is_partial and self._is_timing_swept:
            yield _partial_timing(report)
        if self.simulator and report.lost_pulses == 0 and report.cycles_per_frame is None:
            yield "The stream waited for each frame, so this does not show that the core keeps up."
        if report.back_to_back is False:
            yield NOT_BACK_TO_BACK
        if report.longest_packet:
            yield store_and_forward(report.longest_packet)

    @property
    def _missed_gates(self) -> list[str]:
        return [gate.failure for gate in self.gates if gate.failure]


def store_and_forward(longest_packet: int) -> str:
    """The sentence for a design that holds its input until TLAST."""
    return (
        "It holds its input until TLAST, as a store-and-forward FIFO does, so TLAST always came "
        f"within {longest_packet:,} words."
    )


def _partial_timing(report: Report) -> str:
    """Say how few of the timing phases a run has tried."""
    assert report.phases_tried is not None
    phases = f"{math.floor(100 * report.phases_tried)}% of the timing phases"
    if report.short_run:
        return f"This simulator is slow, so the run was short: it tried {phases}."
    return f"It tried {phases}; a longer run tries more."
