"""Steps 1 to 7 on a user's file, in either model or in the RTL."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..config import Config
from ..config.keys import DETECTION_STEPS
from ..config.settings import Settings, settings_group
from ..config.usage import Usage
from ..errors import InputError, counted
from ..fixed.front_end import Pulses
from ..fixed.nodes.overflows import find_harm
from ..fixed.results import FixedDetection
from ..fixedpoint.formats import Flags, Reals
from ..frames import Frames
from ..golden.model import GoldenModel
from ..inputs import LoadedInput
from ..options import group, option
from ..own_model import ModelOptions
from .engines import EngineOptions

_USAGE = Usage(DETECTION_STEPS)


@dataclass(frozen=True, kw_only=True)
class DetectOptions(EngineOptions):
    """The options of ``hermite detect``."""

    raw: bool = option(False, "Integers in LSBs, not real values.")
    arithmetic: ModelOptions = group(ModelOptions)
    settings: Settings = settings_group(_USAGE)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.raw and self.engine == "golden":
            raise InputError("`raw` needs `engine` fixed or rtl: the golden model has no LSBs")
        if self.engine != "fixed":
            self.arithmetic.refuse("only `engine='fixed'` can follow it")


@dataclass(frozen=True, kw_only=True)
class EngineDetection:
    """The results of steps 2 to 7 by frame, in one form for the golden, fixed and RTL engines."""

    kappa: float
    coefficients: np.ndarray
    sigma: np.ndarray | None
    """None from the RTL, which has no port for it."""
    threshold: np.ndarray
    detected: Flags
    overflow: Flags

    def in_real_units(self, config: Config) -> Self:
        """Turn codes into real values."""
        return replace(
            self,
            kappa=self.kappa * config.kappa.lsb,
            coefficients=config.coefficient.real(self.coefficients),
            sigma=None if self.sigma is None else config.sigma.real(self.sigma),
            threshold=config.threshold.real(self.threshold),
        )


@dataclass(frozen=True, kw_only=True)
class DetectedFile:
    """What was found in a file's frames."""

    config: Config
    frames: Reals
    pulses: Pulses | None
    real: EngineDetection
    """The results as real values."""
    shown: EngineDetection
    """The results as they are printed: real values, or with ``raw`` codes."""
    failures: list[str]

    def records(self) -> Iterator[dict[str, Any]]:
        """Each frame's results, as the JSON has them."""
        found = self.shown
        available = np.isfinite(self.frames).sum(axis=1)
        for frame, coefficients in enumerate(found.coefficients):
            pulse = self.pulses.record(frame) if self.pulses else {}
            yield pulse | {
                "available": available.item(frame),
                "coefficients": coefficients.tolist(),
                "sigma": None if found.sigma is None else found.sigma.item(frame),
                "threshold": found.threshold.item(frame),
                "support": np.flatnonzero(found.detected[frame]).tolist(),
                "overflow": found.overflow.item(frame),
            }


def detect_file(
    options: DetectOptions, in_rtl: Callable[[LoadedInput], EngineDetection]
) -> DetectedFile:
    """Find the orders in each frame of a file. ``in_rtl`` gives the RTL engine's codes."""
    reading = options.reading
    read = reading.read if options.engine == "golden" else reading.read_to_quantize
    source = read(options.file, options.settings.given())
    config, frames, pulses = source
    _USAGE.warn("detection", config, among=options.settings.keys)

    if options.engine == "golden":
        real = _golden(options.golden_model(config), frames)
        return DetectedFile(
            config=config, frames=frames, pulses=pulses, real=real, shown=real, failures=[]
        )
    if options.engine == "fixed":
        result = options.arithmetic.fixed_model(config).detect(frames)
        codes = _codes_of(result)
        failures = _overflow_failures(result, frames)
    else:
        codes = in_rtl(source)
        failures = []
    real = codes.in_real_units(config)
    shown = codes if options.raw else real
    return DetectedFile(
        config=config, frames=frames, pulses=pulses, real=real, shown=shown, failures=failures
    )


def _golden(model: GoldenModel, frames: Reals) -> EngineDetection:
    result = model.detect(frames)
    return EngineDetection(
        kappa=model.kappa,
        coefficients=result.coefficients,
        sigma=result.sigma,
        threshold=result.threshold,
        detected=result.detected,
        overflow=result.overflow,
    )


def _codes_of(result: FixedDetection) -> EngineDetection:
    return EngineDetection(
        kappa=int(result.raw("kappa")[0]),
        coefficients=result.raw("coefficients"),
        sigma=result.raw("sigma"),
        threshold=result.raw("threshold"),
        detected=result.detected,
        overflow=result.overflow,
    )


def _overflow_failures(result: FixedDetection, frames: Reals) -> list[str]:
    """Report the frames that an overflow inside the datapath spoils, since it sets no flag."""
    harm = find_harm(result, Frames.of(frames, result.config.length))
    first = harm.first()
    if first is None:
        return []
    count = counted(int(harm.frames.sum()), "frame")
    return [f"the datapath spoils {count}. In frame {first}, {harm.cause(first)}"]
