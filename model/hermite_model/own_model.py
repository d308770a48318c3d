"""The fixed model of a user's own design: with their datapath, or with steps of their own."""

import runpy
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from .config import Config
from .datapath import DatapathSource, datapath_of
from .errors import HermiteError, InputError, quoted, suggestion
from .files.outputs import note_input
from .fixed.model import FixedModel
from .fixed.results import FixedDetection
from .fixedpoint.formats import Codes, Flags
from .fixedpoint.integers import exact_integers, integers
from .options import Options, option

STEPS = ("transform", "noise_level", "threshold", "detected")
OUR_CORES = "our own cores round each exact value once, and can follow no other arithmetic"


@dataclass(frozen=True, kw_only=True)
class DatapathOptions(Options):
    """Where a design rounds, if not as our own cores do."""

    HEADING = "Your own arithmetic"

    datapath: DatapathSource = option(
        None, "Where your design rounds; hermite identify writes it.", metavar="FILE", word=Path
    )

    def refuse(self, reason: str) -> None:
        """Raise ``InputError`` if any option of the group is given."""
        for name, value in vars(self).items():
            if value is not None:
                raise InputError(f"`{name}` describes your own RTL: {reason}")


@dataclass(frozen=True, kw_only=True)
class ModelOptions(DatapathOptions):
    """How a design's arithmetic differs from that of our own cores."""

    model: type[FixedModel] | str | None = option(
        None, "A FixedModel with a step of your own.", metavar="FILE.py:Class"
    )

    def fixed_model(self, config: Config) -> FixedModel:
        """Make the model. An error in a subclass's code becomes an ``InputError``."""
        datapath = datapath_of(self.datapath)
        if self.model is None or self.model is FixedModel:
            return FixedModel(config, datapath)
        own = _load(self.model) if isinstance(self.model, str) else self.model
        if not (isinstance(own, type) and issubclass(own, FixedModel)):
            raise InputError(f"`model` must be a subclass of FixedModel, not {quoted(own)}")
        checked = type(own.__name__, (_Checked, own), {"own": own})
        with _running(own.__name__):
            model: FixedModel = checked(config, datapath) if datapath else checked(config)
        if not hasattr(model, "datapath"):
            raise InputError(f"`model`: {own.__name__}.__init__ must call super().__init__")
        return model


def replaced_steps(model: FixedModel) -> set[str]:
    """The steps that a model's class overrides.

    A subclass that overrides none of them may change any result, and so counts as overriding all.
    """
    own = model.own if isinstance(model, _Checked) else type(model)
    steps = {step for step in STEPS if getattr(own, step) is not getattr(FixedModel, step)}
    if steps or own is FixedModel:
        return steps
    return set(STEPS)


def replaces_threshold(model: FixedModel) -> bool:
    """Whether a model computes σ or T in its own way."""
    return bool(replaced_steps(model) & {"noise_level", "threshold"})


class _Checked(FixedModel):
    """A mixin that goes before a user's subclass, and checks what each step returns.

    What ``noise_level`` and ``threshold`` hand on need not fit their formats: it may be a square.
    """

    own: type[FixedModel]

    def run(self, *arguments: Any, **keywords: Any) -> FixedDetection:
        with _running(self.own.__name__):
            return super().run(*arguments, **keywords)

    def transform(self, samples: Codes) -> tuple[Codes, Flags]:
        name = f"{self.own.__name__}.transform"
        with _running(name):
            result = super().transform(samples.copy())
        if not (isinstance(result, tuple) and len(result) == 2):
            raise InputError(f"`model`: {name} must return the codes, and a flag for each frame")
        coefficients, overflow = result
        codes = _returned_codes(name, coefficients, samples.shape)
        fmt = self.config.coefficient
        if codes.min(initial=0) < fmt.min_code or codes.max(initial=0) > fmt.max_code:
            raise InputError(f"`model`: {name} returned a code that {fmt} does not hold")
        return integers(codes, fmt.width), _returned_codes(name, overflow, samples.shape[:1]) != 0

    def noise_level(self, coefficients: Codes, gaps: Codes) -> Codes:
        name = f"{self.own.__name__}.noise_level"
        with _running(name):
            return _returned_codes(
                name, super().noise_level(coefficients.copy(), gaps.copy()), gaps.shape
            )

    def threshold(self, sigma: Codes) -> Codes:
        name = f"{self.own.__name__}.threshold"
        with _running(name):
            return _returned_codes(name, super().threshold(sigma.copy()), sigma.shape)

    def detected(self, coefficients: Codes, threshold: Codes) -> Flags:
        name = f"{self.own.__name__}.detected"
        with _running(name):
            flags = super().detected(coefficients.copy(), threshold.copy())
            return _returned_codes(name, flags, coefficients.shape) != 0


def _returned_codes(step: str, result: Any, shape: tuple[int, ...]) -> Codes:
    """Check that what a user's step returned is whole numbers in this shape, and give the codes."""
    array = result if isinstance(result, np.ndarray) else np.array(result, object)
    if array.shape != shape:
        raise InputError(f"`model`: {step} must return the shape {shape}, not {array.shape}")
    if array.dtype.kind in "bi":
        return array.astype(np.int64)
    values = array.ravel().tolist()
    if not all(isinstance(v, Integral | np.bool_) or float(v).is_integer() for v in values):
        raise InputError(f"`model`: {step} must return integer codes")
    return exact_integers(list(map(int, values))).reshape(shape)


def _load(spelled: str) -> Any:
    """Run the file of ``FILE.py:Class``, and return what it defines under that name."""
    file, _, name = spelled.rpartition(":")
    if not file or not name:
        raise InputError(f"`model` takes FILE.py:Class, not {quoted(spelled)}")
    if not Path(file).is_file():
        raise InputError(f"`model`: there is no file {file}")
    note_input(Path(file))
    # As for a script, so that the file can import those beside it.
    folder = str(Path(file).resolve().parent)
    sys.path.insert(0, folder)
    try:
        with _running(file):
            names = runpy.run_path(file, run_name=Path(file).stem)
    finally:
        sys.path.remove(folder)
    if name not in names:
        classes = [key for key, value in names.items() if isinstance(value, type)]
        advice = suggestion(name, classes) if classes else "it defines no class"
        raise InputError(f"`model`: {file} has no {quoted(name)}; {advice}")
    return names[name]


@contextmanager
def _running(what: str) -> Iterator[None]:
    """Run a user's code. What it prints goes to standard error, clear of a command's JSON."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (HermiteError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        libraries = (str(Path(__file__).parent), sys.prefix, sys.base_prefix, "<")
        user_frames = [frame for frame in frames if not frame.filename.startswith(libraries)]
        where = f" at {user_frames[-1].filename}:{user_frames[-1].lineno}" if user_frames else ""
        raise InputError(
            f"`model`: {what} raised {type(error).__name__}{where}: {error}"
        ) from error
