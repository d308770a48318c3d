"""The ``hermite reconstruct`` command, which rebuilds each frame without its gaps."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import typer

from hermite_model import Config, FixedModel, FixedReconstruction, InputError, Reconstruction
from hermite_model.arguments import as_flags
from hermite_model.errors import counted, first_names
from hermite_model.files import write_frames
from hermite_model.files.outputs import check_outputs
from hermite_model.fixed.solver import STATUSES
from hermite_model.fixedpoint.formats import Reals
from hermite_model.golden.solver import SOLVED, Status, counted_statuses
from hermite_model.inputs import Reading
from hermite_model.rebuilding import InputFrames, Rebuilt, failures

from ...command import Answer
from ...options.common import ConfigFlags, FrameFile, PlotFlags
from ...options.reading import ReadingFlags
from ...output import progress
from .detect import Equation, format_components, golden_model


def reconstruct(
    file: FrameFile,
    plot: PlotFlags,
    reading: ReadingFlags,
    settings: ConfigFlags,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="The rebuilt frames: CSV, or .npy."),
    ] = None,
    engine: Annotated[
        Literal["golden", "fixed", "rtl"], typer.Option(help="What computes it.")
    ] = "golden",
    equation: Equation = None,
) -> Answer:
    """Rebuild each frame from its detected orders: steps 1 to 9 of the paper.

    It exits with status 1 if any frame is neither ok nor empty, and still writes its output.

    \b
    Example:
      hermite reconstruct frames.csv -o rebuilt.csv
    """
    if engine != "golden" and equation == "53":
        raise InputError("--equation 53 needs --engine golden")
    check_outputs(output, plot.plot)
    source = InputFrames.read(
        Reading(**vars(reading)), file, settings.given(), quantized=engine != "golden"
    )
    config, frames = source.config, source.frames
    if settings.keywords()["residual"] is not None and config.method != "iterated":
        raise InputError("--residual needs --method iterated")
    plot.check(len(frames))
    model: Reconstruction | FixedReconstruction
    if engine == "golden":
        model = golden_model(config, equation).reconstruct(frames)
    else:
        model = FixedModel(config).reconstruct(frames)
    computed = _rtl(config, frames, Rebuilt.of(model)) if engine == "rtl" else Rebuilt.of(model)
    result = source.restored(computed)
    # The reconstructor has no port for the coefficients or T, so a plot takes the model's.
    level = np.full(len(frames), np.nan) if config.prior else model.threshold
    plot.draw(
        f"{engine} engine, {config.method} method: {result.status[plot.plot_frame]}",
        *(frames, model.coefficients, level, computed.support),
        rebuilt=(computed.amplitudes, computed.signal),
    )
    if output:
        write_frames(output, source.to_write(result))
    problems = [as_flags(failure) for failure in failures(config, result)]
    data = {"config": config.to_dict(), "frames": _records(result), "failures": problems}
    lines = chain(_lines(source, result, output), (f"FAIL: {each}." for each in problems))
    return Answer(data, lines, passed=not problems)


def _rtl(config: Config, frames: Reals, modelled: Rebuilt) -> Rebuilt:
    """Run the core. Its ports do not say why a frame is doubtful, so that is the model's word."""
    from hermite_cosim.engine import run_core
    from hermite_hdl.cores.hardware import Hardware

    with progress("Building", "Simulating") as advance:
        words, _ = run_core(Hardware(config, "reconstructor"), frames, advance)
    output, pairs = words["output"], words["pairs"]
    statuses, shape = np.array(STATUSES), (len(frames), config.order_count)
    solved = np.isin(statuses[pairs["status"]], SOLVED)
    places = (np.cumsum(pairs["last"]) - pairs["last"])[solved], pairs["order"][solved]
    support, amplitudes = np.zeros(shape, bool), np.zeros(shape)
    support[places], amplitudes[places] = True, config.amplitude.real(pairs["amplitude"][solved])
    return Rebuilt(
        support=support,
        amplitudes=amplitudes,
        signal=config.signal.real(output["signal"]).reshape(frames.shape),
        status=statuses[output["status"][:: config.length]],
        doubt=modelled.doubt,
        misfit=output["misfit"][:: config.length] if config.prior else None,
    )


def _records(result: Rebuilt) -> Iterator[dict[str, Any]]:
    for frame, detected in enumerate(result.support):
        yield {
            "support": np.flatnonzero(detected).tolist(),
            "amplitudes": result.amplitudes[frame, detected].tolist(),
            "signal": result.signal[frame].tolist(),
            "status": str(result.status[frame]),
            "doubt": str(result.doubt[frame]) or None,
            **({} if result.misfit is None else {"misfit": result.misfit[frame].item()}),
        }


def _lines(source: InputFrames, result: Rebuilt, output: Path | None) -> Iterator[str]:
    if result.misfit is not None and not output:
        yield f"{'frame':>6}  {'status':<15}  misfit"
        for frame, record in enumerate(_records(result)):
            yield f"{frame:>6}  {record['status']:<15}  {record['misfit']:.0f}"
    elif not output:
        yield f"{'frame':>6}  {'status':<15}  components (order: amplitude)"
        for frame, record in enumerate(_records(result)):
            listed = format_components(record["support"], record["amplitudes"])
            yield f"{frame:>6}  {record['status']:<15}  {listed}"
    if dropped := int(source.dropped.sum()):
        yield f"Took {counted(dropped, 'sample')} at an end of {source.config.sample} as missing."
    if result.misfit is not None:
        worst = int(result.misfit.argmax())
        yield (
            f"The median misfit is {np.median(result.misfit):.0f}, and the largest "
            f"{result.misfit[worst]:.0f}, in frame {worst}."
        )
    tally = counted_statuses(Counter(result.status.tolist()))
    wrote = f" Wrote {output}." if output else ""
    yield f"{counted(len(result.status), 'frame')}: {tally}.{wrote}"
    if empty := [str(row) for row in np.flatnonzero(result.status == Status.EMPTY)]:
        yield f"Nothing stood above the threshold in these frames: {first_names(empty, 10)}."
