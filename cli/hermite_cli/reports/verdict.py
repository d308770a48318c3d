"""A report on a design, for people and for scripts."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from hermite_cosim.checking.report import PlotData, Report
from hermite_hdl.cores.hardware import Hardware

from ..command import Outcome
from ..options.verdict import Gate, VerdictOptions
from ..output import aligned, counted


@dataclass(frozen=True)
class Verdict:
    name: str
    hardware: Hardware
    report: Report
    gates: list[Gate]
    facts: Mapping[str, Any]
    """How the run was made."""

    @property
    def passed(self) -> bool:
        return self.report.passed and not any(gate.failure for gate in self.gates)

    @property
    def problems(self) -> list[str]:
        return self.report.problems + [gate.failure for gate in self.gates if gate.failure]

    @property
    def headline(self) -> str:
        report, frames = self.report, counted(self.report.frames, "frame")
        skipped = (
            f" Skipped, and not compared: {', '.join(report.skipped)}." if report.skipped else ""
        )
        if not report.passed:
            mismatches = f", with {counted(report.mismatches, 'mismatch')}" * bool(
                report.mismatches
            )
            return f"FAIL: {self.name} is wrong after {frames}{mismatches}.{skipped}"
        allowed = ", ".join(
            f"{signal} {d.tolerance} LSB" for signal, d in report.deviations.items()
        )
        fixed = (
            f"is within its tolerance ({allowed}) of the fixed model"
            if allowed
            else "equals the fixed model bit for bit"
        )
        if not self.passed:
            return f"FAIL: {self.name} {fixed} on {frames}, but misses a gate.{skipped}"
        golden = (
            "and is within the derived bounds of the golden model"
            if report.overflows < report.frames
            else "but every frame is out of range, so none was held to the golden model"
        )
        # A short run, or a sparse port map, passes on little.
        reach = f" Coverage: {self._hit}." if report.coverage else ""
        return f"PASS: {self.name} {fixed} on {frames}, {golden}.{skipped}{reach}"

    @property
    def _hit(self) -> str:
        bins = self.report.coverage
        return f"{sum(corner.hits > 0 for corner in bins)} of {len(bins)} bins"

    @property
    def configuration(self) -> dict[str, str]:
        """The lanes are our core's, and say nothing of another design."""
        keys, ours = self.hardware.describe(), self.name == self.hardware.module
        return {key: value for key, value in keys.items() if ours or key != "lanes"}

    @property
    def figures(self) -> dict[str, Any]:
        report, accuracy = self.report, self.report.accuracy

        def error(largest: float | None, bound: float) -> str | None:
            return None if largest is None else f"at most {largest:.3g} (bound {bound:.3g})"

        def shown(value: float | None, form: str) -> str | None:
            return None if value is None else form.format(value, accuracy.worst_sqnr_db)

        rows = {
            key.replace("_", " "): value for key, value in self.facts.items() if key != "replay"
        }
        rows |= {
            "frames": f"{report.frames:,}, of which {report.overflows:,} clip or overflow",
            f"{self.hardware.definition.outputs['output'].data} error": error(
                accuracy.max_error, accuracy.error_bound
            ),
            "mean error": shown(accuracy.mean_error, "{:.3g}"),
            "threshold error": error(accuracy.max_threshold_error, accuracy.threshold_error_bound),
            "SQNR": shown(accuracy.sqnr_db, "{:.1f} dB (worst frame {:.1f} dB)"),
            "golden support": shown(accuracy.support_agreement, "in {:.1%} of frames"),
            "cycles a frame": shown(report.cycles_per_frame, "{:,}"),
            "latency": shown(report.latency, "{:,} cycles"),
        }
        for signal, d in report.deviations.items():
            rows[f"{signal} off by"] = (
                f"at most {d.largest} LSB from the fixed model, mean {d.mean:+.2f}"
            )
        return {name: value for name, value in rows.items() if value is not None}

    def lines(self) -> Iterator[str]:
        yield "Configuration"
        yield from aligned(self.configuration)
        yield "Result"
        yield from aligned(self.figures)
        if bins := self.report.coverage:
            missed: dict[str, list[str]] = {}
            for corner in (corner for corner in bins if corner.reason):
                missed.setdefault(str(corner.reason), []).append(corner.name)
            yield f"Coverage: {self._hit}"
            yield from (
                f"  Not hit, since {why}: {'; '.join(names)}" for why, names in missed.items()
            )
        yield ""
        yield self.headline
        yield from (f"  {problem}" for problem in self.problems)
        if self.facts.get("replay"):
            yield f"  Replay it with waves: {self.facts['replay']}"

    def data(self) -> dict[str, Any]:
        data = asdict(replace(self.report, plot_data=PlotData()))
        del data["plot_data"]
        data["failures"] += [gate.failure for gate in self.gates if gate.failure]
        data = {"passed": self.passed, **data.pop("accuracy"), **data}
        return data | {"config": self.hardware.config.to_dict(), **self.facts}


def conclude(
    name: str, hardware: Hardware, report: Report, judging: VerdictOptions, facts: Mapping[str, Any]
) -> Outcome:
    """Apply the gates, write the files that were asked for, and say how it went."""
    from .verdict_files import write_verdict

    verdict = Verdict(name, hardware, report, list(judging.gates(report)), facts)
    write_verdict(verdict, judging.junit, judging.report)
    return Outcome(verdict.data(), verdict.lines(), verdict.passed)
