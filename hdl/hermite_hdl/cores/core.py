"""What each core is: its component, its output streams, and the words that belong on them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hermite_model import Config, FixedDetection, FixedReconstruction, Format
from hermite_model.fixed.solver import STATUSES, solver_of
from hermite_model.fixedpoint.formats import Codes, Flags

from ..reconstruction.support import STATUS_BITS
from .detector import Detector
from .reconstructor import Reconstructor
from .transform import TransformCore

ORDER_BITS = 12
ZERO = "zero"
"""How the name of a field starts if it is always 0."""


@dataclass(frozen=True)
class Stream:
    """How a stream of a component travels on AXI4-Stream."""

    prefix: str
    data: str
    """The signal in TDATA."""
    user: Callable[[Config], dict[str, int]]
    """The signals in TUSER from bit 0 up, with their widths."""


Words = dict[str, Codes]
"""For each signal of a stream, its values in the shape (frames, words)."""


def word_mask(words: Words) -> Flags:
    """Which of the places hold a word: a frame ends at its ``last``, maybe short of the rest."""
    last = words["last"]
    return np.asarray(np.arange(last.shape[1]) <= last.argmax(axis=1)[:, None])


@dataclass(frozen=True)
class Core:
    name: str
    component: Callable[..., Any]
    """From a configuration, and ``tlast``."""
    outputs: Mapping[str, Stream]
    """By the name of the component's member."""
    expect: Callable[[Any, Flags], dict[str, Words]]
    """The words on each output, from the model's result and each frame's framing error."""
    results: tuple[str, ...] = ("coefficient", "detected", "threshold")
    """The signals of the output that depend on the samples' values."""
    thresholds: bool = True
    """It has a threshold, which ``runtime_threshold`` puts under a control port."""
    rebuilds: bool = False
    """It goes on to steps 8 and 9, so the model's result is a reconstruction."""

    def formats(self, config: Config) -> dict[str, Format]:
        """Of each signal that is a fixed-point number."""
        keys = "sample", "coefficient", "threshold", "amplitude", "signal"
        return {key: getattr(config, key) for key in keys}


INPUT = Stream("s_axis", "sample", lambda config: {"missing": 1})


_FLAGS_AND_ORDER = {"overflow": 1, "framing_error": 1, f"{ZERO}_bit3": 1, "order": ORDER_BITS}


def _transform_user(config: Config) -> dict[str, int]:
    return {f"{ZERO}_bit0": 1, **_FLAGS_AND_ORDER}


def _detector_user(config: Config) -> dict[str, int]:
    return {"detected": 1, **_FLAGS_AND_ORDER, "threshold": config.threshold.width}


def _coefficient_words(result: FixedDetection, framing_error: Flags) -> dict[str, Words]:
    order = np.arange(result.config.length)
    signals = {
        "coefficient": result.raw("coefficients"),
        "threshold": result.raw("threshold")[:, None],
        "detected": result.detected.astype(int),
        "overflow": result.overflow[:, None].astype(int),
        "framing_error": framing_error[:, None].astype(int),
        "order": order,
        "last": (order == order[-1]).astype(int),
    }
    shape = result.detected.shape
    return {"output": {name: np.broadcast_to(value, shape) for name, value in signals.items()}}


_STATUS = {"status": STATUS_BITS, "framing_error": 1}


def _rebuilt_words(result: FixedReconstruction, framing_error: Flags) -> dict[str, Words]:
    config, support = result.config, result.support
    status = np.argmax(result.status[:, None] == np.array(STATUSES), axis=1)
    flags = {"status": status[:, None], "framing_error": framing_error[:, None].astype(int)}
    places, counts = np.arange(solver_of(config).size), support.sum(axis=1, keepdims=True)
    orders = np.argsort(~support, axis=1, kind="stable")[:, places] * (places < counts)
    streams = {
        "output": {
            "signal": result.raw("signal"),
            "last": np.arange(config.length) == config.length - 1,
        },
        "pairs": {
            "order": orders,
            "amplitude": np.take_along_axis(result.raw("amplitudes"), orders, axis=1),
            "last": places == np.maximum(counts - 1, 0),
        },
    }
    words = {}
    for name, signals in streams.items():
        signals = flags | signals | {"last": signals["last"].astype(int)}
        words[name] = dict(zip(signals, np.broadcast_arrays(*signals.values()), strict=True))
    return words


CORES = {
    core.name: core
    for core in [
        Core(
            "detector",
            Detector,
            {"output": Stream("m_axis", "coefficient", _detector_user)},
            _coefficient_words,
        ),
        Core(
            "transform",
            TransformCore,
            {"output": Stream("m_axis", "coefficient", _transform_user)},
            _coefficient_words,
            thresholds=False,
        ),
        Core(
            "reconstructor",
            Reconstructor,
            {
                "output": Stream("m_axis", "signal", lambda config: _STATUS),
                "pairs": Stream(
                    "m_axis_pairs", "amplitude", lambda config: _STATUS | {"order": ORDER_BITS}
                ),
            },
            _rebuilt_words,
            results=("signal",),
            rebuilds=True,
        ),
    ]
}
