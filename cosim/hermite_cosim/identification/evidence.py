"""Frames that were sent to a design, with what it made of them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from hermite_hdl.cores.core import Words
from hermite_hdl.cores.transform import coefficient_words
from hermite_model import Config, FixedModel
from hermite_model.fixed.nodes.overflows import find_harm
from hermite_model.fixedpoint.formats import Codes, Flags
from hermite_model.fixedpoint.integers import integers
from hermite_model.frames import Frames

from ..checking.outcome import protocol_failures
from ..checking.report import Failure
from ..runs import Bench
from ..stimulus.batch import Batch

_BATCH_SAMPLES = 1 << 15
SIGNALS = ("coefficient", "overflow", "threshold", "detected")


class BrokenDesign(Exception):
    """Raised when a design gives no whole answer even to frames that are sent plainly."""

    def __init__(self, failure: Failure) -> None:
        super().__init__(failure.text)
        self.failure = failure


@dataclass(frozen=True, eq=False)
class Evidence:
    """Frames and a design's answers to them. Every array has one row for each frame."""

    samples: Codes
    """The codes that were sent, with zeros in the gaps."""
    missing: Flags
    words: Words
    """Those of the design's outputs that depend on its arithmetic."""

    def __len__(self) -> int:
        return len(self.samples)

    def __add__(self, other: "Evidence") -> "Evidence":
        return _joined([self, other])

    def without_threshold(self) -> "Evidence":
        """The same frames, with only those outputs that come before the threshold."""
        earlier = ("coefficient", "overflow")
        words = {signal: codes for signal, codes in self.words.items() if signal in earlier}
        return Evidence(self.samples, self.missing, words)

    def overflow_bug(self, model: FixedModel) -> str | None:
        """The harmful overflow, if any, in the frames that the design computed as a model does."""
        config = model.config
        frames = Frames(config.sample.real(self.samples), self.missing)
        harm = find_harm(model.run(frames), frames, self.words.keys())
        if not harm.frames.any():
            return None
        row = harm.first(among=~self.refutes(model))
        return None if row is None else f"it has a bug: {harm.cause(row)}"

    def refutes(self, model: FixedModel) -> Flags:
        """Flag the frames in which the design differs from a model."""
        result = model.run(Frames(self.samples, self.missing, model.config.sample))
        expected = coefficient_words(result, np.zeros(len(self), bool))
        differs = [(expected[signal] != codes).any(axis=1) for signal, codes in self.words.items()]
        return np.any(differs, axis=0)


def ask(bench: Bench, batches: Iterable[Batch]) -> Evidence:
    """Send the batches' frames whole, and with no idle, stall or reset among them."""
    config = bench.wiring.hardware.config
    width = config.coefficient.width + 2
    parts = []
    for outcome in bench.play(_plain(config, batches)):
        batch = outcome.batch
        if failures := protocol_failures(bench.design.ports, outcome, np.arange(len(batch))):
            raise BrokenDesign(failures[0])
        words = outcome.outputs["output"].words
        shown = {signal: integers(words[signal], width) for signal in SIGNALS if signal in words}
        parts.append(Evidence(batch.samples, batch.missing, shown))
    return _joined(parts)


def _plain(config: Config, batches: Iterable[Batch]) -> Iterator[Batch]:
    """Put the frames into new batches, without their traffic and with zeros in their gaps."""
    frames = Batch.joined(list(batches))
    size = max(_BATCH_SAMPLES // config.length, 1)
    for start in range(0, len(frames), size):
        rows = slice(start, start + size)
        missing = frames.missing[rows]
        yield Batch.of(config, "", np.where(missing, 0, frames.samples[rows]), missing)


def _joined(parts: list[Evidence]) -> Evidence:
    return Evidence(
        samples=np.concatenate([part.samples for part in parts]),
        missing=np.concatenate([part.missing for part in parts]),
        words={
            signal: np.concatenate([part.words[signal] for part in parts])
            for signal in parts[0].words
        },
    )
