"""The ``hermite detect`` command, which finds the Hermite orders in each frame."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Annotated, Any, Literal

import numpy as np
import typer

from hermite_model import Config, FixedDetection, Format, GoldenModel, InputError
from hermite_model.errors import counted
from hermite_model.files.outputs import check_outputs
from hermite_model.fixed.nodes.overflows import find_harm
from hermite_model.fixed.samples import warn_if_clipped
from hermite_model.fixedpoint.formats import Flags, Reals
from hermite_model.frames import Frames
from hermite_model.inputs import Reading

from ...command import Answer
from ...options.arithmetic import ArithmeticFlags
from ...options.common import ConfigFlags, FrameFile, PlotFlags
from ...options.reading import ReadingFlags
from ...output import aligned, progress

_LISTED_ORDERS = 12

Equation = Annotated[
    Literal["53", "56"] | None,
    typer.Option(help="The golden model's threshold: 56, the default, or the exact 53."),
]


@dataclass(frozen=True)
class EngineDetection:
    """The results of steps 2 to 7 by frame, in one form for the golden, fixed and RTL engines."""

    kappa: float
    coefficients: np.ndarray
    sigma: np.ndarray | None
    threshold: np.ndarray
    detected: Flags
    overflow: Flags


def detect(
    file: FrameFile,
    arithmetic: ArithmeticFlags,
    plot: PlotFlags,
    reading: ReadingFlags,
    settings: ConfigFlags,
    engine: Annotated[
        Literal["golden", "fixed", "rtl"], typer.Option(help="What computes it.")
    ] = "fixed",
    raw: Annotated[bool, typer.Option("--raw", help="Integers in LSBs, not real values.")] = False,
    equation: Equation = None,
) -> Answer:
    """Find the Hermite orders in each frame: steps 1 to 7 of the paper.

    \b
    Example:
      hermite detect frames.csv --engine rtl --json
    """
    if raw and engine == "golden":
        raise InputError("--raw needs --engine fixed or rtl: the golden model has no LSBs")
    if equation == "53" and engine != "golden":
        raise InputError("--equation 53 needs --engine golden: the hardware uses eq. 56")
    own = arithmetic.options()
    if engine != "fixed":
        own.refuse("only --engine fixed can follow it")
    check_outputs(plot.plot)
    reader = Reading(**vars(reading))
    read = reader.read if engine == "golden" else reader.read_to_quantize
    config, frames = read(file, settings.given())
    plot.check(len(frames))
    failures: list[str] = []
    if engine == "golden":
        found = real = _golden(golden_model(config, equation), frames)
    else:
        if engine == "fixed":
            result = own.fixed_model(config).detect(frames)
            codes, failures = _fixed(result), _overflow_failures(result, frames)
        else:
            codes = _rtl(config, frames)
        real = _real(config, codes)
        found = codes if raw else real
    plot.draw(f"{engine} engine", frames, real.coefficients, real.threshold, real.detected)
    available = config.length - np.isnan(frames).sum(axis=1)
    data = {"config": config.to_dict(), "kappa": found.kappa, "frames": _records(found, available)}
    lines = chain(_lines(config, engine, found, available), (f"FAIL: {f}" for f in failures))
    return Answer(data | {"failures": failures}, lines, passed=not failures)


def golden_model(config: Config, equation: str | None) -> GoldenModel:
    """Make the golden model with the threshold that ``--equation`` chose."""
    return GoldenModel(config, equation=53 if equation == "53" else 56)


def format_components(orders: list[int], values: list[Any]) -> str:
    """List the first few components as ``order: value``, and count the rest."""
    listed = zip(orders[:_LISTED_ORDERS], values, strict=False)
    rest = [f"{len(orders) - _LISTED_ORDERS} more"] * (len(orders) > _LISTED_ORDERS)
    return ", ".join([*(f"{order}: {_number(value)}" for order, value in listed), *rest]) or "none"


def _golden(model: GoldenModel, frames: Reals) -> EngineDetection:
    r = model.detect(frames)
    return EngineDetection(
        model.kappa, r.coefficients, r.sigma, r.threshold, r.detected, r.overflow
    )


def _overflow_failures(result: FixedDetection, frames: Reals) -> list[str]:
    """An overflow inside a datapath sets no flag, so a frame that it spoils must be named."""
    harm = find_harm(result, Frames.of(frames, result.config.length))
    if (first := harm.first()) is None:
        return []
    count = counted(int(harm.frames.sum()), "frame")
    return [f"the datapath spoils {count}. In frame {first}, {harm.cause(first)}"]


def _fixed(result: FixedDetection) -> EngineDetection:
    kappa = int(result.raw("kappa")[0])
    coefficients, sigma, threshold = map(result.raw, ("coefficients", "sigma", "threshold"))
    return EngineDetection(kappa, coefficients, sigma, threshold, result.detected, result.overflow)


def _rtl(config: Config, frames: Reals) -> EngineDetection:
    from hermite_cosim.engine import run_core
    from hermite_hdl.cores.hardware import Hardware

    hardware = Hardware(config)
    warn_if_clipped(frames, config.sample)
    with progress("Building", "Simulating") as advance:
        outputs, kappa = run_core(hardware, frames, advance)
    words = {
        signal: values.reshape(len(frames), -1) for signal, values in outputs["output"].items()
    }
    return EngineDetection(
        kappa,
        words["coefficient"],
        None,
        words["threshold"][:, 0],
        words["detected"] == 1,
        words["overflow"][:, 0] == 1,
    )


def _real(config: Config, codes: EngineDetection) -> EngineDetection:
    return EngineDetection(
        codes.kappa * config.kappa.lsb,
        config.coefficient.real(codes.coefficients),
        None if codes.sigma is None else config.sigma.real(codes.sigma),
        config.threshold.real(codes.threshold),
        codes.detected,
        codes.overflow,
    )


def _records(found: EngineDetection, available: np.ndarray) -> Iterator[dict[str, Any]]:
    for frame, coefficients in enumerate(found.coefficients):
        yield {
            "available": available.item(frame),
            "coefficients": coefficients.tolist(),
            "sigma": None if found.sigma is None else found.sigma.item(frame),
            "threshold": found.threshold.item(frame),
            "support": np.flatnonzero(found.detected[frame]).tolist(),
            "overflow": found.overflow.item(frame),
        }


def _lines(
    config: Config, engine: str, found: EngineDetection, available: np.ndarray
) -> Iterator[str]:
    yield (
        f"{counted(len(available), 'frame')} of {config.length} samples, {engine} engine, "
        f"kappa {_number(found.kappa)}"
    )
    if engine != "golden":
        keys = config.describe().items()
        yield from aligned({k: v for k, v in keys if isinstance(getattr(config, k), Format)})
    yield f"\n{'frame':>6}  {'available':>9}  {'threshold':>11}  detected (order: coefficient)"
    for frame, record in enumerate(_records(found, available)):
        support = record["support"]
        listed = format_components(support, [record["coefficients"][order] for order in support])
        flag = "  (overflow)" if record["overflow"] else ""
        threshold = _number(record["threshold"])
        yield f"{frame:>6}  {record['available']:>9}  {threshold:>11}  {listed}{flag}"


def _number(value: float) -> str:
    return str(value) if isinstance(value, int) else f"{value:.6g}"
