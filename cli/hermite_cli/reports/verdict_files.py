"""A verdict as JUnit XML and as a web page."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from hermite_model.files.atomic import replacing

from ..output import escape_controls

if TYPE_CHECKING:
    from .verdict import Verdict


def write_verdict(verdict: "Verdict", junit: Path | None, page: Path | None) -> None:
    with ExitStack() as stack:
        for path, render in ((junit, _junit), (page, _page)):
            if path:
                stack.enter_context(replacing(path)).write(
                    escape_controls(render(verdict)).encode()
                )


def _junit(verdict: "Verdict") -> str:
    report = verdict.report
    checks = {"equals the models": "\n".join(report.problems)}
    checks |= {gate.name: gate.failure or "" for gate in verdict.gates}
    counts = {
        "tests": str(len(checks) + len(report.skipped)),
        "failures": str(sum(map(bool, checks.values()))),
        "errors": "0",
        "skipped": str(len(report.skipped)),
    }
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", counts, name=verdict.name)
    for name, failure in checks.items():
        case = ElementTree.SubElement(suite, "testcase", classname=verdict.name, name=name)
        if failure:
            ElementTree.SubElement(case, "failure", message=failure.split("\n")[0]).text = failure
    for signal in report.skipped:
        case = ElementTree.SubElement(suite, "testcase", classname=verdict.name, name=signal)
        ElementTree.SubElement(case, "skipped", message="this output was not compared")
    ElementTree.SubElement(suite, "system-out").text = "\n".join(verdict.lines())
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n"


def _page(verdict: "Verdict") -> str:
    from ..plots.verdict import error_figure, frame_figure
    from .pages import render_page

    report = verdict.report
    return render_page(
        "verdict.html", verdict=verdict, errors=error_figure(report), frame=frame_figure(report)
    )
