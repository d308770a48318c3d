"""The ``hermite identify`` command, which works out where a design rounds."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hermite_model.arguments import as_flags
from hermite_model.errors import counted

from ...command import Answer, common
from ...options.common import ConfigFlags, CoreFlags, InputFile
from ...options.reading import ReadingFlags
from ...options.rtl import RtlFlags
from ...options.run import RunFlags
from ...options.verdict import VerdictFlags
from ...output import aligned, progress

if TYPE_CHECKING:
    from hermite_cosim import Identification
    from hermite_cosim.identification.result import Figures


@common("output", "rtl", "top", "ports", "config_file", "seed")
def identify(
    rtl: RtlFlags,
    run: RunFlags,
    judging: VerdictFlags,
    core: CoreFlags,
    reading: ReadingFlags,
    settings: ConfigFlags,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="The datapath to write.")
    ] = None,
    input_file: InputFile = None,
) -> Answer:
    """Work out from its outputs where your RTL rounds, and write that as a datapath for verify.

    \b
    Example:
      hermite identify --rtl my_detector.v --top my_detector --ports ports.toml -o datapath.toml
    """
    import hermite_cosim

    judging.check_outputs(output, run.code_coverage)
    options = rtl.keywords() | vars(run) | judging.keywords() | vars(core) | vars(reading)
    with progress("Searching", "Confirming") as advance:
        result = hermite_cosim.identify(
            settings.config_file,
            output=output,
            input=input_file,
            progress=advance,
            **options | settings.keywords(),
        )
    if result.verdict:
        judging.conclude(result.verdict)
    source = "of the input" if input_file else "of ordinary signals"
    return Answer(result.to_dict(), _lines(result, source), result.passed)


def _lines(result: "Identification", source: str) -> Iterator[str]:
    if result.explained:
        yield "Found"
        exact = "each value is exact until the step's one rounding, as in our own cores"
        yield from (f"  {finding}" for finding in result.findings or [exact])
    # Ordinary frames may not reach an overflow, and would then make it look free.
    if result.accuracy and result.exact_accuracy and not result.has_overflow_bug:
        yield f"Against the golden model, on {counted(result.accuracy.frames, 'frame')} {source}"
        both = {"this datapath": result.accuracy, "with none": result.exact_accuracy}
        rows = {name: _figures(figures, result.explained) for name, figures in both.items()}
        cost = result.exact_accuracy.sqnr_db - result.accuracy.sqnr_db
        yield from aligned(rows | {"cost": f"{cost:z.1f} dB of SQNR" if cost == cost else None})
    if result.files:
        yield f"Wrote {' and '.join(map(str, result.files))}."
    yield ""
    yield result.headline
    yield from (f"  {as_flags(problem)}" for problem in result.problems)


def _figures(figures: "Figures", explained: list[str]) -> str:
    support = f", the golden support in {figures.support_agreement:.1%} of frames"
    overflows = f"; {figures.overflows:,} clip or overflow" * bool(figures.overflows)
    return f"SQNR {figures.sqnr_db:.1f} dB{support * ('threshold' in explained)}{overflows}"
