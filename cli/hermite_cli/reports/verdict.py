"""A verdict as text for a terminal, as JUnit XML and as a web page."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from hermite_cosim.checking.verdict import Verdict
from hermite_model.files.outputs import write_file
from hermite_model.golden.solver import counted_statuses
from hermite_model.options import as_flags

from ..output import aligned, escape_controls

_LISTED_CODES = 32


def lines(verdict: Verdict) -> Iterator[str]:
    """What the command prints."""
    yield "Configuration"
    yield from aligned(configuration(verdict))
    yield "Result"
    yield from aligned(figures(verdict))
    if verdict.coverage:
        missed: dict[str, list[str]] = {}
        for each in (each for each in verdict.coverage if each.reason):
            missed.setdefault(as_flags(str(each.reason)), []).append(each.name)
        yield f"Coverage: {verdict.bins_hit}"
        yield from (f"  Not hit, since {why}: {'; '.join(names)}" for why, names in missed.items())
    if verdict.report.passed and (unfinished := stimulus(verdict, unfinished=True)):
        yield "Stimulus that was sent only in part"
        yield from aligned(unfinished)
    if verdict.unreached_lines is not None:
        yield "Lines that never ran" + ": none" * (not verdict.unreached_lines)
        yield from aligned(unreached_lines(verdict))
    if verdict.nodes:
        yield "Expected on the way to the first mismatch, in LSBs"
        yield from aligned(nodes(verdict))
    yield ""
    yield verdict.headline
    yield from (f"  {as_flags(problem)}" for problem in verdict.problems)
    if verdict.replay:
        yield f"  Replay it with waves: {verdict.replay}"


def stimulus(verdict: Verdict, *, unfinished: bool = False) -> dict[str, str]:
    """How much of each cross was sent, as rows of a table."""
    crosses = (each for each in verdict.crosses if each.tried < each.cells or not unfinished)
    return {each.name: f"{each.tried:,} of {each.cells:,}" for each in crosses}


def nodes(verdict: Verdict, most: int | None = _LISTED_CODES) -> dict[str, str]:
    """Each node's format and codes, as rows of a table. Past ``most``, a list is cut."""
    rows = {}
    for name, node in verdict.nodes.items():
        codes = list(map(str, node.codes))
        if most and len(codes) > most:
            codes[most // 2 : -most // 2] = [f"({len(codes) - most} more in --json)"]
        rows[f"{name} ({node.format or 'exact'})"] = " ".join(codes)
    return rows


def unreached_lines(verdict: Verdict) -> dict[str, str]:
    """For each source file, its lines that never ran, with neighbours joined in ranges."""

    def ranges(numbers: list[int]) -> Iterator[str]:
        for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
            first, *rest = (number for _, number in run)
            yield f"{first}-{rest[-1]}" if rest else str(first)

    return {file: ", ".join(ranges(each)) for file, each in (verdict.unreached_lines or {}).items()}


def configuration(verdict: Verdict) -> dict[str, str]:
    """The keys, as rows of a table. The lanes are our core's, and say nothing of another design."""
    keys, ours = verdict.hardware.describe(), verdict.name == verdict.hardware.module
    rows = {key: value for key, value in keys.items() if ours or key != "lanes"}
    for name, node in verdict.model.datapath.to_dict().items():
        if isinstance(node, dict):
            values = [key if value is True else str(value) for key, value in node.items()]
        else:
            values = [str(node).lower()]
        rows[f"datapath {name}"] = ", ".join(values)
    return rows


def figures(verdict: Verdict) -> dict[str, Any]:
    """What was measured, as rows of a table."""
    accuracy, main = verdict.accuracy, verdict.hardware.definition.outputs["output"].data

    def error(largest: float | None, bound: float) -> str | None:
        return None if largest is None else f"at most {largest:.3g} (bound {bound:.3g})"

    def shown(value: float | None, form: str) -> str | None:
        return None if value is None else form.format(value, accuracy.worst_sqnr_db)

    rows = {key.replace("_", " "): value for key, value in verdict.facts.items() if key != "replay"}
    if netlist := verdict.netlist:
        rows["netlist"] = f"{netlist.family.name}, from Yosys {netlist.yosys}"
    rows |= {
        "frames": f"{verdict.frames:,}, of which {verdict.overflows:,} clip or overflow",
        f"{main} error": error(accuracy.max_error, accuracy.error_bound),
        "mean error": shown(accuracy.mean_error, "{:.3g}"),
        "threshold error": error(accuracy.max_threshold_error, accuracy.threshold_error_bound),
        "SQNR": shown(accuracy.sqnr_db, "{:.1f} dB (worst frame {:.1f} dB)"),
        "statuses": counted_statuses(verdict.statuses) or None,
        "SQNR without the failed": shown(
            accuracy.sqnr_without_failed_db if verdict.report.failed_frames else None, "{:.1f} dB"
        ),
        "golden support": shown(accuracy.support_agreement, "in {:.1%} of frames"),
        "cycles a frame": shown(verdict.cycles_per_frame, "{:,}"),
        "latency": shown(verdict.latency, "{:,} cycles"),
    }
    if verdict.latency is not None and (verdict.worst_latency or 0) > verdict.latency:
        rows["latency"] += f", and at most {verdict.worst_latency:,}"
    for signal, d in verdict.deviations.items():
        rows[f"{signal} off by"] = (
            f"at most {d.largest} LSB from the fixed model, mean {d.mean:+.2f}"
        )
    return {name: value for name, value in rows.items() if value is not None}


def write_verdict(verdict: Verdict, junit: Path | None, page: Path | None, seconds: float) -> None:
    """Write whichever of the two files was asked for. The run took that many ``seconds``."""
    if junit:
        write_file(junit, escape_controls(_junit(verdict, seconds)))
    if page:
        write_file(page, _page(verdict))


def _junit(verdict: Verdict, seconds: float) -> str:
    report = verdict.report
    checks = {"equals the models": as_flags("\n".join(verdict.design_problems))}
    checks |= {as_flags(gate.name): as_flags(gate.failure or "") for gate in verdict.gates}
    counts = {
        "tests": str(len(checks) + len(report.skipped)),
        "failures": str(sum(map(bool, checks.values()))),
        "errors": "0",
        "time": f"{seconds:.3f}",
    }
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(
        root, "testsuite", counts, name=verdict.subject, skipped=str(len(report.skipped))
    )
    for name, failure in checks.items():
        case = ElementTree.SubElement(suite, "testcase", classname=verdict.subject, name=name)
        case.set("time", counts["time"] if len(suite) == 1 else "0")
        if failure:
            ElementTree.SubElement(case, "failure", message=failure.split("\n")[0]).text = failure
    for signal in report.skipped:
        case = ElementTree.SubElement(
            suite, "testcase", classname=verdict.subject, name=signal, time="0"
        )
        ElementTree.SubElement(case, "skipped", message="this output was not compared")
    ElementTree.SubElement(suite, "system-out").text = "\n".join(lines(verdict))
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n"


def _page(verdict: Verdict) -> str:
    from ..plots.verdict import error_figure, frame_figure
    from .pages import render_page

    tables = {"figures": figures(verdict), "configuration": configuration(verdict)}
    tables |= {"stimulus": stimulus(verdict), "unreached": unreached_lines(verdict)}
    tables |= {"nodes": nodes(verdict, None)}
    pictures = {"errors": error_figure(verdict), "frame": frame_figure(verdict)}
    return render_page("verdict.html", verdict=verdict, **tables, **pictures)
