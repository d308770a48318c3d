"""The ``hermite reconstruct`` command, which rebuilds each frame without its gaps."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import typer

from hermite_model import Config, FixedModel, FixedReconstruction, InputError, Reconstruction
from hermite_model.errors import counted
from hermite_model.files import write_frames
from hermite_model.files.atomic import check_outputs
from hermite_model.fixed.solver import STATUSES
from hermite_model.fixedpoint.formats import Flags, Reals

from ...command import Outcome
from ...options.common import ConfigFlags, FrameFile, PlotFlags
from ...options.reading import ReadingFlags
from ...output import progress
from .detect import Equation, format_components, golden_model


@dataclass(frozen=True)
class EngineReconstruction:
    """The results of steps 8 and 9 by frame, in one form for the golden, fixed and RTL engines."""

    support: Flags
    amplitudes: Reals
    signal: Reals
    status: np.ndarray
    misfit: np.ndarray | None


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
) -> Outcome:
    """Rebuild each frame from its detected orders: steps 1 to 9 of the paper.

    \b
    Example:
      hermite reconstruct frames.csv -o rebuilt.csv
    """
    if engine != "golden" and equation == "53":
        raise InputError("--equation 53 needs --engine golden")
    check_outputs((output, plot.plot), file, settings.config_file)
    config, frames = settings.with_frames(file, reading)
    if settings.keywords()["residual"] is not None and config.method != "iterated":
        raise InputError("--residual needs --method iterated")
    plot.check(len(frames))
    model: Reconstruction | FixedReconstruction
    if engine == "golden":
        model = golden_model(config, equation).reconstruct(frames)
    else:
        model = FixedModel(config).reconstruct(frames)
    result = EngineReconstruction(
        model.support, model.amplitudes, model.signal, model.status, model.misfit
    )
    if engine == "rtl":
        result = _rtl(config, frames)
    # The reconstructor has no port for the coefficients or T, so a plot takes the model's.
    level = np.full(len(frames), np.nan) if config.prior else model.threshold
    shown = frames, model.coefficients, level, result.support
    plot.draw(
        f"{engine} engine, {config.method} method",
        *shown,
        rebuilt=(result.amplitudes, result.signal),
    )
    if output:
        write_frames(output, result.signal)
    return Outcome({"config": config.to_dict(), "frames": _records(result)}, _lines(result, output))


def _rtl(config: Config, frames: Reals) -> EngineReconstruction:
    from hermite_cosim.engine import run_core
    from hermite_hdl.cores.hardware import Hardware

    with progress("Building", "Simulating") as advance:
        words, _ = run_core(Hardware(config, "reconstructor"), frames, advance)
    output, pairs = words["output"], words["pairs"]
    ok, shape = pairs["status"] == 0, (len(frames), config.order_count)
    places = (np.cumsum(pairs["last"]) - pairs["last"])[ok], pairs["order"][ok]
    support, amplitudes = np.zeros(shape, bool), np.zeros(shape)
    support[places], amplitudes[places] = True, config.amplitude.real(pairs["amplitude"][ok])
    signal = config.signal.real(output["signal"]).reshape(frames.shape)
    status = np.array(STATUSES)[output["status"][:: config.length]]
    misfit = output["misfit"][:: config.length] if config.prior else None
    return EngineReconstruction(support, amplitudes, signal, status, misfit)


def _records(result: EngineReconstruction) -> Iterator[dict[str, Any]]:
    for frame, detected in enumerate(result.support):
        yield {
            "support": np.flatnonzero(detected).tolist(),
            "amplitudes": result.amplitudes[frame, detected].tolist(),
            "signal": result.signal[frame].tolist(),
            "status": str(result.status[frame]),
            **({} if result.misfit is None else {"misfit": result.misfit[frame].item()}),
        }


def _lines(result: EngineReconstruction, output: Path | None) -> Iterator[str]:
    if result.misfit is not None and not output:
        yield f"{'frame':>6}  {'status':<15}  misfit"
        for frame, record in enumerate(_records(result)):
            yield f"{frame:>6}  {record['status']:<15}  {record['misfit']:.0f}"
    elif not output:
        yield f"{'frame':>6}  {'status':<15}  components (order: amplitude)"
        for frame, record in enumerate(_records(result)):
            listed = format_components(record["support"], record["amplitudes"])
            yield f"{frame:>6}  {record['status']:<15}  {listed}"
    statuses = zip(*np.unique(result.status, return_counts=True), strict=True)
    tally = ", ".join(f"{count:,} {status}" for status, count in statuses)
    if result.misfit is not None:
        worst = int(result.misfit.argmax())
        yield (
            f"The median misfit is {np.median(result.misfit):.0f}, and the largest "
            f"{result.misfit[worst]:.0f}, in frame {worst}."
        )
    wrote = f" Wrote {output}." if output else ""
    yield f"{counted(len(result.status), 'frame')}: {tally}.{wrote}"
