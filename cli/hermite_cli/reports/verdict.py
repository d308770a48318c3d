"""A verdict as text for a terminal, as JUnit XML and as a web page."""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from hermite_cosim.checking.verdict import Verdict
from hermite_model.files.outputs import write_file
from hermite_model.options import as_flags

from ..output import aligned, escape_controls

_LISTED_CODES = 32
_LINE_WIDTH = 100


def lines(verdict: Verdict) -> Iterator[str]:
    """What a command prints: what was checked and proved, the accuracy, and then the verdict."""
    report = verdict.report
    if not verdict.passed:
        yield "Configuration"
        yield from aligned(configuration(verdict))
    yield "Checked"
    yield from aligned(checked(verdict))
    # Corner cases are the aim of our own stimulus, and not of a replay or of given frames.
    if report.passed and report.crosses:
        for reason, names in _missed_bins(verdict).items():
            yield from _wrapped(f"Not hit, since {reason}: {'; '.join(names)}.")
    if verdict.unreached_lines is not None:
        yield "Lines that never ran" if verdict.unreached_lines else "Lines that never ran: none"
        yield from aligned(unreached_lines(verdict))
    if report.passed and verdict.proof_note:
        yield "Proof"
        yield from _wrapped(as_flags(verdict.proof_note))
    if measured := accuracy(verdict):
        yield "Accuracy against the floating-point golden model"
        yield from aligned(measured)
    if report.nodes:
        yield "Expected on the way to the first mismatch, in LSBs"
        yield from aligned(nodes(verdict, most=_LISTED_CODES))
    yield ""
    yield verdict.headline
    yield from (f"  {as_flags(problem)}" for problem in verdict.problems)
    if verdict.shrunk:
        yield from (f"  {as_flags(line)}" for line in verdict.shrunk.lines())
    if verdict.replay:
        yield f"  Replay it with waves: {verdict.replay}"


def nodes(verdict: Verdict, *, most: int | None) -> dict[str, str]:
    """Each node's format and codes, as rows of a table.

    A list of more than ``most`` codes loses its middle.
    """
    rows = {}
    for name, node in verdict.report.nodes.items():
        codes = [str(code) for code in node.codes]
        if most and len(codes) > most:
            half = most // 2
            codes = [*codes[:half], f"({len(codes) - most} more in --json)", *codes[-half:]]
        rows[f"{name} ({node.format or 'exact'})"] = " ".join(codes)
    return rows


def unreached_lines(verdict: Verdict) -> dict[str, str]:
    """For each source file, its lines that never ran, with neighbours joined in ranges."""
    by_file = verdict.unreached_lines or {}
    return {file: _as_ranges(numbers) for file, numbers in by_file.items()}


def configuration(verdict: Verdict) -> dict[str, str]:
    """The keys, as rows of a table. The lanes are our core's, and say nothing of another design."""
    is_our_core = verdict.name == verdict.hardware.module
    keys = verdict.hardware.describe()
    rows = {key: value for key, value in keys.items() if is_our_core or key != "lanes"}
    for name, node in verdict.model.datapath.to_dict().items():
        if isinstance(node, dict):
            values = [key if value is True else str(value) for key, value in node.items()]
        else:
            values = [str(node).lower()]
        rows[f"datapath {name}"] = ", ".join(values)
    return rows


def checked(verdict: Verdict) -> dict[str, Any]:
    """What was run and how far it went, as rows of a table."""
    report = verdict.report
    config = verdict.hardware.whole_config
    rows = {"design": f"{verdict.name}, on frames of {config.length:,} samples in {config.sample}"}
    for key, value in verdict.facts.items():
        if key != "replay" and value is not None:
            rows[key.replace("_", " ")] = value
    if netlist := verdict.netlist:
        rows["netlist"] = f"{netlist.family.name}, from Yosys {netlist.yosys}"
    rows["frames"] = f"{report.frames:,}, of which {report.overflows:,} clip or overflow"
    if alone := verdict.core_alone:
        rows["without its front end"] = f"{alone.report.frames:,} frames, and {alone.bins_hit}"
    if report.cycles_per_frame is not None:
        rows["cycles a frame"] = f"{report.cycles_per_frame:,}"
    if report.latency is not None:
        rows["latency"] = f"{report.latency:,} cycles"
        if report.worst_latency is not None and report.worst_latency > report.latency:
            rows["latency"] += f", and at most {report.worst_latency:,}"
    for signal, deviation in report.deviations.items():
        rows[f"{signal} off by"] = (
            f"at most {deviation.largest} LSB from the fixed model, mean {deviation.mean:+.2f}"
        )
    if report.passed and verdict.timing_tried:
        rows["timing"] = as_flags(verdict.timing_tried)
    if report.coverage:
        rows["coverage"] = verdict.bins_hit
    return rows


def accuracy(verdict: Verdict) -> dict[str, str]:
    """The figures against the golden model, as rows of a table."""
    report = verdict.report
    measured = report.accuracy
    is_our_stimulus = bool(report.crosses)
    rows = {}
    if measured.max_error is not None:
        main = verdict.hardware.definition.outputs["output"].data
        rows[f"{main} error"] = _error(measured.max_error, measured.error_bound)
    if measured.max_threshold_error is not None:
        rows["threshold error"] = _error(
            measured.max_threshold_error, measured.threshold_error_bound
        )
    if measured.sqnr_db is not None:
        rows["SQNR"] = f"{measured.sqnr_db:.1f} dB"
        # Our own worst frame is one LSB high, and says nothing of the formats.
        if not is_our_stimulus:
            rows["SQNR"] += f" (worst frame {measured.worst_sqnr_db:.1f} dB)"
    if report.failed_frames and measured.sqnr_without_failed_db is not None:
        rows["SQNR without the failed"] = f"{measured.sqnr_without_failed_db:.1f} dB"
    if measured.support_agreement is not None:
        rows["same orders found"] = f"in {measured.support_agreement:.1%} of frames"
        if is_our_stimulus:
            rows["same orders found"] += "; many test frames lie on the threshold on purpose"
    return rows


def write_verdict(
    verdict: Verdict, *, junit: Path | None, page: Path | None, seconds: float
) -> None:
    """Write whichever of the two files was asked for. The run took that many ``seconds``."""
    if junit:
        write_file(junit, escape_controls(_junit(verdict, seconds)))
    if page:
        write_file(page, _page(verdict))


def _missed_bins(verdict: Verdict) -> dict[str, list[str]]:
    """The names of the coverage bins that were not hit, grouped by the reason."""
    missed: dict[str, list[str]] = {}
    for each in verdict.report.coverage:
        if each.reason:
            missed.setdefault(as_flags(each.reason), []).append(each.name)
    return missed


def _wrapped(text: str) -> list[str]:
    """Sentences as indented lines that fit a terminal."""
    return textwrap.wrap(
        text,
        width=_LINE_WIDTH,
        initial_indent="  ",
        subsequent_indent="    ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _as_ranges(numbers: list[int]) -> str:
    """Write rising numbers with the consecutive ones joined, as in ``3-5, 9``."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][-1] == number - 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _error(largest: float, bound: float) -> str:
    return f"at most {largest:.3g} (bound {bound:.3g})"


def _junit(verdict: Verdict, seconds: float) -> str:
    """A test suite with one case for the design, one for each gate and each skipped output."""
    skipped = verdict.report.skipped
    # The text of each check's failure, which is empty if it passed.
    failures = {"equals the models": as_flags("\n".join(verdict.design_problems))}
    failures |= {as_flags(gate.name): as_flags(gate.failure or "") for gate in verdict.gates}
    counts = {
        "tests": str(len(failures) + len(skipped)),
        "failures": str(sum(1 for failure in failures.values() if failure)),
        "errors": "0",
        "time": f"{seconds:.3f}",
    }
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(
        root, "testsuite", counts, name=verdict.subject, skipped=str(len(skipped))
    )

    def add_case(name: str, time: str) -> ElementTree.Element:
        return ElementTree.SubElement(
            suite, "testcase", classname=verdict.subject, name=name, time=time
        )

    for position, (name, failure) in enumerate(failures.items()):
        # The first case takes the whole run's time, so that the cases add up to the suite's.
        case = add_case(name, time=counts["time"] if position == 0 else "0")
        if failure:
            first_line = failure.split("\n")[0]
            ElementTree.SubElement(case, "failure", message=first_line).text = failure
    for signal in skipped:
        case = add_case(signal, time="0")
        ElementTree.SubElement(case, "skipped", message="this output was not compared")
    ElementTree.SubElement(suite, "system-out").text = "\n".join(lines(verdict))
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n"


def _accuracy_details(verdict: Verdict) -> dict[str, str]:
    """The rows that only the page has room for."""
    measured = verdict.report.accuracy
    return {} if measured.mean_error is None else {"mean error": f"{measured.mean_error:.3g}"}


def _stimulus(verdict: Verdict) -> dict[str, str]:
    """How much of each cross was sent, as rows of a table."""
    report = verdict.report
    rows = {cross.name: f"{cross.tried:,} of {cross.cells:,}" for cross in report.crosses}
    if rows:
        rows["frames in a row with no reset"] = f"{report.frames_without_reset:,}"
    return rows


def _page(verdict: Verdict) -> str:
    from ..plots.verdict import error_figure, output_figure
    from .pages import render_page

    # The page's title already says PASS or FAIL.
    _, _, summary = verdict.headline.partition(": ")
    return render_page(
        "verdict.html",
        verdict=verdict,
        summary=summary,
        checked=checked(verdict),
        accuracy=accuracy(verdict) | _accuracy_details(verdict),
        configuration=configuration(verdict),
        stimulus=_stimulus(verdict),
        unreached=unreached_lines(verdict),
        nodes=nodes(verdict, most=None),
        errors=error_figure(verdict),
        frame=output_figure(verdict),
    )
