"""A verdict as JUnit XML and as a web page."""

from pathlib import Path
from xml.etree import ElementTree

from hermite_cosim.checking.verdict import Verdict
from hermite_model.files.outputs import write_file
from hermite_model.options import as_flags

from ..output import escape_controls
from .verdict import configuration, figures, lines, nodes, stimulus, unreached_lines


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
