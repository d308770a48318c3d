"""All nine steps on a user's file, in either model or in the RTL.

First the rails and the offset are taken out. Afterwards they are accounted for, and each frame
that is not ``ok`` is named with what would help.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..config import Config
from ..config.keys import Fill
from ..config.settings import Settings
from ..config.usage import Usage
from ..errors import first_names
from ..files.outputs import check_outputs
from ..files.writing import write_frames
from ..fixed.front_end import Pulses
from ..fixed.model import FixedModel
from ..fixed.results import FixedReconstruction
from ..fixed.samples import warn_if_clipped
from ..fixedpoint.formats import Flags, Reals
from ..golden.doubt import Doubt, keeps_rail
from ..golden.results import Reconstruction
from ..golden.solver import FAILURES, Status
from ..inputs import LoadedInput, Reading
from ..methods import method_of
from ..methods.iterated import LONG_GAP_ADVICE
from ..methods.single import noise_advice
from ..options import group, option
from ..rails import Rails
from .engines import ENGINES, EngineOptions

INSIDE_RAIL = "a clipped sample that is rebuilt inside its rail"

_NAMED_FRAMES = 10
# A sample that only just reached its rail may be rebuilt this share of the rail inside it, and this
# many times the noise.
_RAIL_SHARE = 0.01
_RAIL_NOISE = 3


@dataclass(frozen=True)
class Rebuilt:
    """The results of steps 8 and 9 by frame, in one form for both models and the RTL."""

    support: Flags
    amplitudes: Reals
    signal: Reals
    status: NDArray[np.str_]
    doubt: NDArray[np.str_]
    misfit: np.ndarray | None

    @classmethod
    def of(cls, result: Any) -> Self:
        """Take the results from either model's reconstruction."""
        return cls(
            support=result.support,
            amplitudes=result.amplitudes,
            signal=result.signal,
            status=result.status,
            doubt=result.doubt,
            misfit=result.misfit,
        )

    @property
    def failed(self) -> Flags:
        """Flag the frames that held a signal, and lost it."""
        return np.isin(self.status, FAILURES)

    def doubting(self, frames: Flags, doubt: str) -> Self:
        """Make those of these frames that are ``ok`` doubtful."""
        changed = frames & (self.status == Status.OK)
        status = np.where(changed, Status.DOUBTFUL.value, self.status)
        return replace(self, status=status, doubt=np.where(changed, doubt, self.doubt))


@dataclass(frozen=True, kw_only=True)
class InputFrames:
    """A user's frames as they were read, and as they go into a model or a core."""

    config: Config
    raw: Reals
    dropped: Flags
    """The samples at a rail that are taken as missing."""
    offsets: Reals
    """What was subtracted from each frame, which is 0 without ``remove_offset``."""
    frames: Reals
    """What a model or a core is given."""
    pulses: Pulses | None = None

    @classmethod
    def read(cls, reading: Reading, source: Any, given: dict[str, Any], *, quantized: bool) -> Self:
        """Read an input. Unless ``rails`` is ``keep``, the samples at a rail become missing.

        Samples that pass the default format's rails show that those are no converter's.
        """
        config, raw, pulses = reading.read_raw(source, given)
        if pulses:
            reading.give_advice(raw, config, given)
            return cls.of_pulses(pulses)
        rails = Rails.of(config.sample)
        has_rails = reading.rails == "missing" or reading.has_own_format(config) or rails.hold(raw)
        if has_rails and reading.rails != "keep":
            rail_rule = "missing"
            dropped = rails.reached(raw)
        else:
            rail_rule = "keep"
            dropped = np.zeros(raw.shape, bool)
        if dropped.any():
            warn_if_clipped(raw, config.sample)
        frames, offsets = reading.preprocess(raw, config, rail_rule=rail_rule)
        if quantized:
            reading.check_sample_format(frames, config)
        reading.give_advice(frames, config, given)
        return cls(config=config, raw=raw, dropped=dropped, offsets=offsets, frames=frames)

    @classmethod
    def of_pulses(cls, pulses: Pulses) -> Self:
        """Take the frames of a stream. As in a core, their baselines are not put back."""
        return cls(
            config=pulses.config,
            raw=pulses.windows - pulses.baseline[:, None],
            dropped=pulses.clipped,
            offsets=np.zeros(len(pulses)),
            frames=pulses.frames,
            pulses=pulses,
        )

    @property
    def available(self) -> Reals:
        """The samples as they were read, with NaN for all that are to be rebuilt."""
        return np.where(self.dropped, np.nan, self.raw)

    def restored(self, result: Rebuilt) -> Rebuilt:
        """Put the offsets back, and make the frames doubtful that may still be clipped.

        Those keep a sample at a rail, or have a clipped sample that is rebuilt inside its rail.
        """
        config = self.config
        available = self.available
        is_passed_on = (config.fill is Fill.GAPS) & ~np.isnan(available)
        has_value = ~result.failed[:, None] | is_passed_on
        signal = np.where(has_value, result.signal + self.offsets[:, None], result.signal)

        rails = Rails.of(config.sample)
        slack = _RAIL_SHARE * rails.high + _RAIL_NOISE * config.noise_rms + rails.step
        baseline = self.pulses.baseline[:, None] if self.pulses else 0
        level = signal + baseline
        is_inside = np.where(
            self.raw + baseline > 0, level < rails.high - slack, level > rails.low + slack
        )
        rebuilt_inside = np.asarray((self.dropped & is_inside).any(axis=1))
        result = replace(result, signal=signal)
        result = result.doubting(keeps_rail(config.framed, available), Doubt.RAIL)
        return result.doubting(rebuilt_inside, INSIDE_RAIL)

    def to_write(self, result: Rebuilt) -> Reals:
        """The rebuilt frames for a file. One that failed keeps its samples, and its gaps."""
        return np.where(result.failed[:, None], self.available, result.signal)


@dataclass(frozen=True, kw_only=True)
class ReconstructOptions(EngineOptions):
    """The options of ``hermite reconstruct``."""

    output: Path | None = option(
        None, "The rebuilt frames: CSV, or .npy.", metavar="FILE", word=Path, aliases=("-o",)
    )
    engine: str = option("golden", "What computes it.", choices=ENGINES)
    settings: Settings = group(Settings)


@dataclass(frozen=True, kw_only=True)
class RebuiltFile:
    """What became of a file's frames."""

    source: InputFrames
    model: Reconstruction | FixedReconstruction
    """The result of the engine's model, which also has the coefficients and the threshold."""
    computed: Rebuilt
    """What the engine gave."""
    result: Rebuilt
    """The engine's result with the offsets put back, and the rails accounted for."""

    @property
    def failures(self) -> list[str]:
        """The frames that are neither ``ok`` nor ``empty``, by cause, with what would help."""
        return list(_failures(self.source.config, self.result))

    def records(self) -> Iterator[dict[str, Any]]:
        """Each frame's results, as the JSON has them."""
        result = self.result
        pulses = self.source.pulses
        for frame, support in enumerate(result.support):
            record = pulses.record(frame) if pulses else {}
            record |= {
                "support": np.flatnonzero(support).tolist(),
                "amplitudes": result.amplitudes[frame, support].tolist(),
                "signal": result.signal[frame].tolist(),
                "status": str(result.status[frame]),
                "doubt": str(result.doubt[frame]) or None,
            }
            if result.misfit is not None:
                record["misfit"] = result.misfit[frame].item()
            yield record


def rebuild_file(
    options: ReconstructOptions, in_rtl: Callable[[LoadedInput, Rebuilt], Rebuilt]
) -> RebuiltFile:
    """Rebuild each frame of a file, and write ``output`` if that is given.

    ``in_rtl`` is the RTL engine, which is also handed what the fixed model gave.
    """
    check_outputs(options.output)
    is_golden = options.engine == "golden"
    given = options.settings.given()
    source = InputFrames.read(options.reading, options.file, given, quantized=not is_golden)
    config = source.config
    method = method_of(config)
    Usage(method.steps).warn(method.title, config)

    engine = options.golden_model(config) if is_golden else FixedModel(config)
    model = engine.reconstruct(source.frames)
    computed = Rebuilt.of(model)
    if options.engine == "rtl":
        computed = in_rtl(LoadedInput(config, source.frames, source.pulses), computed)
    result = source.restored(computed)
    if options.output:
        write_frames(options.output, source.to_write(result))
    return RebuiltFile(source=source, model=model, computed=computed, result=result)


def _failures(config: Config, result: Rebuilt) -> Iterator[str]:
    """Yield a line for each cause of failure or doubt, with its frames and its remedy."""
    causes = np.where(result.status == Status.DOUBTFUL, result.doubt, result.status)
    for cause, remedy in _remedies(config).items():
        if rows := np.flatnonzero(causes == cause).tolist():
            names = first_names([str(row) for row in rows], _NAMED_FRAMES)
            frames = f"frame {names} is" if len(rows) == 1 else f"frames {names} are"
            status = cause if cause in FAILURES else f"{Status.DOUBTFUL}, for {cause}"
            yield f"{frames} {status}: {remedy}"


def _remedies(config: Config) -> dict[str, str]:
    noise = noise_advice(config)
    return {
        Doubt.POOR_FIT: method_of(config).poor_fit_advice(config),
        Doubt.FEW_SAMPLES: "many signals would fit so few, so only more samples help",
        Doubt.FAINT: "give sample, amplitude and signal more fraction bits, or turn the input up",
        Doubt.RAIL: "it may be clipped; `rails='missing'` rebuilds it, or give a wider `sample`",
        INSIDE_RAIL: "too little of the peak is left, so lower the gain or give a wider `sample`",
        Status.TOO_MANY: f"{noise}; `excess='largest'` keeps only the orders that have room",
        Status.ILL_CONDITIONED: (
            f"the available samples cannot tell the orders apart; {LONG_GAP_ADVICE}"
        ),
        Status.OVERFLOW: "give coefficient, amplitude and signal more integer bits",
    }
