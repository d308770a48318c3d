"""The ``hermite detect`` command, which finds the Hermite orders in each frame."""

from collections.abc import Iterator

from hermite_model.config.keys import ValueKind, keys_with
from hermite_model.errors import counted
from hermite_model.inputs import LoadedInput
from hermite_model.jobs.detect import DetectedFile, DetectOptions, EngineDetection, detect_file

from ..command import Answer
from ..extra_outputs import FramePicture
from ..output import aligned, progress
from ..reports.components import format_components, format_number, frame_cells, frame_heading


def detect(options: DetectOptions, picture: FramePicture) -> Answer:
    """Find the Hermite orders in each frame: steps 1 to 7 of the paper.

    \b
    Example:
      hermite detect frames.csv --engine rtl --json
    """
    picture.check()
    result = detect_file(options, _in_rtl)
    if picture.plot:
        frame = picture.frame_among(len(result.frames))
        real = result.real
        picture.draw(
            f"{options.engine} engine",
            samples=result.frames[frame],
            coefficients=real.coefficients[frame],
            threshold=real.threshold[frame],
            support=real.detected[frame],
        )
    data = {
        "config": result.config.to_dict(),
        "kappa": result.shown.kappa,
        "frames": result.records(),
        "failures": result.failures,
    }
    return Answer(data, _lines(options.engine, result), passed=not result.failures)


def _in_rtl(source: LoadedInput) -> EngineDetection:
    from hermite_cosim.engine import detect_in_rtl  # here, since it is slow to load

    with progress("Building", "Simulating") as advance:
        return detect_in_rtl(source, advance)


def _lines(engine: str, result: DetectedFile) -> Iterator[str]:
    config = result.config
    yield (
        f"{counted(len(result.frames), 'frame')} of {config.length} samples, {engine} engine, "
        f"kappa {format_number(result.shown.kappa)}"
    )
    if engine != "golden":
        formats = keys_with(kinds=[ValueKind.FORMAT])
        yield from aligned({key: text for key, text in config.describe().items() if key in formats})
    heading = frame_heading(result.pulses)
    yield f"\n{heading}  {'available':>9}  {'threshold':>11}  detected (order: coefficient)"
    for frame, record in enumerate(result.records()):
        support = record["support"]
        listed = format_components(support, [record["coefficients"][order] for order in support])
        flag = "  (overflow)" if record["overflow"] else ""
        threshold = format_number(record["threshold"])
        cells = frame_cells(frame, result.pulses)
        yield f"{cells}  {record['available']:>9}  {threshold:>11}  {listed}{flag}"
    yield from (f"FAIL: {failure}" for failure in result.failures)
