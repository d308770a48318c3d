"""The ``hermite identify`` command, which works out where a design rounds."""

import math
from collections.abc import Iterator

from hermite_cosim.identification.result import Figures, Identification
from hermite_cosim.jobs import run_identification
from hermite_cosim.options import IdentifyOptions
from hermite_model.errors import counted
from hermite_model.options import as_flags

from ..command import Answer, common
from ..extra_outputs import ReportFiles
from ..output import aligned, progress


@common("output", "rtl", "top", "ports", "config", "seed")
def identify(options: IdentifyOptions, reports: ReportFiles) -> Answer:
    """Work out from its outputs where your RTL rounds, and write that as a datapath for verify.

    \b
    Example:
      hermite identify --rtl my_detector.v --top my_detector --ports ports.toml -o datapath.toml
    """
    reports.check_beside(options.output, options.run.code_coverage)
    with progress("Searching", "Confirming") as advance:
        result = run_identification(options, advance)
    if result.verdict:
        reports.write(result.verdict)
    source = "of the input" if options.run.input else "of ordinary signals"
    return Answer(result.to_dict(), _lines(result, source), result.passed)


def _lines(result: Identification, source: str) -> Iterator[str]:
    if result.explained:
        yield "Found"
        yield from (f"  {finding}" for finding in result.findings)
        if not result.findings:
            yield "  each value is exact until the step's one rounding, as in our own cores"
    # Ordinary frames may not reach an overflow, and would then make it look free.
    if result.accuracy and result.exact_accuracy and not result.has_overflow_bug:
        yield f"Against the golden model, on {counted(result.accuracy.frames, 'frame')} {source}"
        rows = {
            "this datapath": _figures(result.accuracy, result.explained),
            "rounded once": _figures(result.exact_accuracy, result.explained),
        }
        cost = result.exact_accuracy.sqnr_db - result.accuracy.sqnr_db
        if not math.isnan(cost):  # as it is if both are infinite
            rows["cost"] = f"{cost:z.1f} dB of SQNR"
        yield from aligned(rows)
    if result.files:
        yield f"Wrote {' and '.join(map(str, result.files))}."
    yield ""
    yield result.headline
    yield from (f"  {as_flags(problem)}" for problem in result.problems)


def _figures(figures: Figures, explained: list[str]) -> str:
    text = f"SQNR {figures.sqnr_db:.1f} dB"
    if "threshold" in explained:
        text += f", the same orders found in {figures.support_agreement:.1%} of frames"
    if figures.overflows:
        text += f"; {figures.overflows:,} clip or overflow"
    return text
