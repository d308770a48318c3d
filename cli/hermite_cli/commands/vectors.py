"""The ``hermite vectors`` command, which writes a testbench that needs no Python."""

from collections.abc import Iterator

from hermite_cosim.jobs import run_vectors
from hermite_cosim.options import VectorsOptions
from hermite_cosim.vectors.vector_set import VectorSet
from hermite_model.errors import counted

from ..command import Answer, common
from ..output import progress


@common("output", "rtl", "top", "ports", "config", "input", "frames", "seed")
def vectors(options: VectorsOptions) -> Answer:
    """Write verify's stimulus and expected words as hex, with a Verilog testbench for them.

    \b
    Example:
      hermite vectors -o vectors --length 64
      hermite vectors -o vectors --top my_detector --ports ports.toml
    """
    with progress("Generating", "Generating") as advance:
        written = run_vectors(options, advance)
    return Answer(written.to_dict(), _lines(options, written))


def _lines(options: VectorsOptions, written: VectorSet) -> Iterator[str]:
    frames = counted(written.frames, "frame")
    top = written.target.wiring.top
    yield f"Wrote {frames} and a testbench for {top} to {options.output}."
    if written.skipped:
        yield f"Skipped, and not compared: {', '.join(written.skipped)}."
    if options.design.top and not options.design.has_sources:
        source = written.target.run_commands.sources
        yield f"These commands take its source to be {source}; see --rtl."
    for simulator, commands in written.commands.items():
        yield f"Run it with {simulator.title()}:"
        yield from (f"  {command}" for command in commands)
