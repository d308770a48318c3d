"""A report on a design, for people and for scripts."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

from hermite_cosim.report import Report
from hermite_model import Config

from .command import Outcome
from .output import aligned, counted


def verdict(name: str, config: Config, report: Report, facts: Mapping[str, Any]) -> Outcome:
    """``facts`` say how the run was made."""
    data = asdict(report)
    data = {"passed": report.passed, **data.pop("accuracy"), **data}
    data |= {"config": config.to_dict(), **facts}
    return Outcome(data, _lines(name, config, report, facts), report.passed)


def _lines(name: str, config: Config, report: Report, facts: Mapping[str, Any]) -> Iterator[str]:
    yield "Configuration"
    yield from aligned(config.describe())
    yield "Result"
    yield from aligned({k: v for k, v in facts.items() if k != "replay"} | _figures(report))
    yield ""
    yield _headline(name, report)
    if report.first_mismatch:
        yield f"  First mismatch: {report.first_mismatch}"
    yield from (f"  {failure}" for failure in report.failures)
    if facts.get("replay"):
        yield f"  Replay it with waves: {facts['replay']}"


def _headline(name: str, report: Report) -> str:
    frames = counted(report.frames, "frame")
    skipped = f" Not compared: {', '.join(report.skipped)}." if report.skipped else ""
    if not report.passed:
        mismatches = f", with {counted(report.mismatches, 'mismatch')}" if report.mismatches else ""
        return f"FAIL: {name} is wrong after {frames}{mismatches}.{skipped}"
    golden = (
        "and is within the derived bounds of the golden model"
        if report.overflows < report.frames
        else "but every frame is out of range, so none was held to the golden model"
    )
    return f"PASS: {name} equals the fixed model bit for bit on {frames}, {golden}.{skipped}"


def _figures(report: Report) -> dict[str, str | None]:
    accuracy = report.accuracy

    def error(largest: float | None, bound: float) -> str | None:
        return None if largest is None else f"at most {largest:.3g} (bound {bound:.3g})"

    def shown(value: float | None, form: str) -> str | None:
        return None if value is None else form.format(value, accuracy.worst_sqnr_db)

    return {
        "frames": f"{report.frames:,}, of which {report.overflows:,} clip or overflow",
        "coefficient error": error(accuracy.max_error, accuracy.error_bound),
        "threshold error": error(accuracy.max_threshold_error, accuracy.threshold_error_bound),
        "SQNR": shown(accuracy.sqnr_db, "{:.1f} dB (worst frame {:.1f} dB)"),
        "golden support": shown(accuracy.support_agreement, "in {:.1%} of frames"),
        "cycles a frame": shown(report.cycles_per_frame, "{:,}"),
        "latency": shown(report.latency, "{:,} cycles"),
    }
