"""Learning a prior from whole frames."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..arguments import AnyPath
from ..config import Config
from ..config.keys import MethodName
from ..config.prior import Prior
from ..config.settings import ConfigSource, Settings, settings_group
from ..config.usage import Usage
from ..errors import InputError, counted
from ..files.folders import check_folder, write_folder
from ..files.outputs import check_outputs, transaction, write_file
from ..fixed.samples import warn_if_clipped
from ..fixedpoint.formats import Reals
from ..golden.transform import basis_of
from ..inputs import Reading, frame_file_argument
from ..limits import MAX_SOLVER_COMPONENTS
from ..methods import METHODS
from ..methods.prior_words import words_file
from ..options import Options, group, output_option
from ..results import json_object

MIN_FRAMES = 10
_ADVISED_FRAMES = 30
_WORDS_SUFFIX = ".mem"
# The covariance is moved by this share toward its own diagonal.
_SHRINKAGE = 0.1
# Under this share of the frames' own size, a spread is only float64's rounding.
_NO_SPREAD = 1e-12


@dataclass(frozen=True)
class Training:
    """What :func:`train` learnt, and the files that it wrote."""

    config: Config
    """The configuration that rebuilds frames with the prior."""
    left_over: float
    """The share of the frames' norm that the P orders cannot describe."""
    files: list[Path]
    skipped: int = 0
    """The count of frames that were left out for their gaps."""

    @property
    def prior(self) -> Prior:
        """The prior itself."""
        assert self.config.prior
        return self.config.prior

    def to_dict(self) -> dict[str, Any]:
        """The object that ``hermite train --json`` prints."""
        return json_object(
            frames=self.prior.frames,
            skipped=self.skipped,
            orders=len(self.prior.mean),
            left_over=self.left_over,
            files=list(map(str, self.files)),
            config=self.config.to_dict(),
        )


_USAGE = Usage(METHODS[MethodName.PRIOR].steps)


@dataclass(frozen=True, kw_only=True)
class TrainOptions(Options):
    """The options of ``hermite train``."""

    input: Any = frame_file_argument()
    output: AnyPath | None = output_option("The prior, as TOML.", "FILE")
    reading: Reading = group(Reading)
    settings: Settings = settings_group(_USAGE)


def train(
    input: Any, config: ConfigSource = None, *, output: AnyPath | None = None, **options: Any
) -> Training:
    """Learn a prior from the whole frames of an input.

    ``output`` gets it, and a ``.mem`` beside that its words. ``options`` are those that say how the
    input is read, and configuration keys.
    """
    return run_training(TrainOptions.of(input=input, config=config, output=output, **options))


@transaction()
def run_training(options: TrainOptions) -> Training:
    """Do what :func:`train` does."""
    if "prior" in options.settings.keys:
        raise InputError("prior: this job makes one; name its file with `output`")
    # The same file may then configure the training and the core that uses its result.
    given = options.settings.given(ignored=("method", "prior"))
    given.pop("method", None)
    output = None if options.output is None else Path(options.output)
    if output is not None:
        _check_output(output)

    plain, frames, _ = options.reading.read_as_is(options.input, given)
    most = min(MAX_SOLVER_COMPONENTS, plain.length - 1) - 1
    highest = given.get("highest_order", most)
    if highest > most:
        raise InputError(f"highest_order: at most {most} for a prior of this length, not {highest}")
    is_whole = ~np.isnan(frames).any(axis=1)
    skipped = int(np.sum(~is_whole))
    frames = frames[is_whole]
    _check_count(len(frames), skipped)

    prior, left_over = _learn(plain.replace(highest_order=highest), frames)
    config = plain.replace(prior=prior)
    _USAGE.warn("the prior method", config, among=options.settings.keys)
    warn_if_clipped(frames, plain.framed.sample)
    files = [] if output is None else _write(config, output)
    return Training(config=config, left_over=left_over, files=files, skipped=skipped)


def _check_count(whole: int, skipped: int) -> None:
    count = counted(whole, "frame")
    if whole < MIN_FRAMES:
        others = f", beside {skipped:,} with gaps; record more without loss" if skipped else ""
        raise InputError(
            f"a prior needs at least {MIN_FRAMES} whole frames, and there are only {count}{others}"
        )
    if whole < _ADVISED_FRAMES:
        message = f"a prior from only {count} is poor; {_ADVISED_FRAMES} or more do better"
        warnings.warn(message, stacklevel=3)


def _learn(config: Config, frames: Reals) -> tuple[Prior, float]:
    """Learn a prior from whole frames, and give the share of their norm that its orders leave."""
    basis = basis_of(config)
    length = config.length
    orders = config.order_count
    coefficients = frames @ basis.forward.T
    mean_square = np.mean((frames - coefficients @ basis.inverse.T) ** 2)
    noise_variance = float(mean_square) * length / (length - orders)
    covariance = np.atleast_2d(np.cov(coefficients.T))
    least = (_NO_SPREAD * np.abs(frames).max()) ** 2
    constant = np.flatnonzero(np.diag(covariance) <= least)
    if len(constant):
        raise InputError(f"order {constant[0]} is the same in all frames, so they show no spread")
    if noise_variance <= least:
        raise InputError(
            f"{orders} orders describe the frames exactly, so they show no noise to weigh the "
            "prior against; quantize them, or lower highest_order"
        )
    covariance = (1 - _SHRINKAGE) * covariance + _SHRINKAGE * np.diag(np.diag(covariance))
    precision = noise_variance * np.linalg.inv(covariance)
    prior = Prior(
        length=length,
        grid=config.grid,
        scale=config.scale,
        frames=len(frames),
        noise_variance=noise_variance,
        mean=tuple(coefficients.mean(axis=0).tolist()),
        precision=tuple(tuple(row[: i + 1]) for i, row in enumerate(precision.tolist())),
    )
    checked = Prior.of(prior.to_dict())  # as its file would be
    return checked, float(np.sqrt(mean_square / np.mean(frames**2)))


def _words_path(output: Path) -> Path:
    """The file of a prior's words, which lies beside its TOML file."""
    return output.with_suffix(_WORDS_SUFFIX)


def _check_output(output: Path) -> None:
    """Refuse an output at which the prior, or its words, could not be written."""
    if not output.name or output.suffix == _WORDS_SUFFIX:
        raise InputError(f"`output` must name a TOML file, not {output}")
    words = _words_path(output)
    check_outputs(output, words)
    check_folder(words.parent, [words.name])


def _write(config: Config, output: Path) -> list[Path]:
    """Write the prior, and beside it its words if a core can hold them. Returns the files."""
    assert config.prior
    words = _words_path(output)
    write_file(output, config.prior.to_toml())
    files = {}
    try:
        files[words.name] = words_file(config.framed)
    except InputError as error:
        warnings.warn(f"{error}. Only the golden model can use it", stacklevel=3)
    return [output, *write_folder(output.parent, files, obsolete=[words.name])]
