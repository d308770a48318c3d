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
    """Every array has one row for each frame."""

    samples: Codes
    """With zeros in the gaps."""
    missing: Flags
    words: Words
    """Those of the design's outputs that depend on its arithmetic."""

    def __len__(self) -> int:
        return len(self.samples)

    def __add__(self, other: "Evidence") -> "Evidence":
        return _joined([self, other])

    def without_threshold(self) -> "Evidence":
        """The same frames, with only those outputs that come before the threshold."""
        words = {s: w for s, w in self.words.items() if s in ("coefficient", "overflow")}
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
        return np.any([(expected[s] != words).any(axis=1) for s, words in self.words.items()], 0)


def ask(bench: Bench, batches: Iterable[Batch]) -> Evidence:
    """Send the batches' frames whole, and with no idle, stall or reset among them."""
    config, ports, parts = bench.wiring.hardware.config, bench.design.ports, []
    for outcome in bench.play(_plain(config, batches)):
        if failures := protocol_failures(ports, outcome, np.arange(len(outcome.batch))):
            raise BrokenDesign(failures[0])
        words, batch = outcome.outputs["output"].words, outcome.batch
        shown = {s: integers(words[s], config.coefficient.width + 2) for s in SIGNALS if s in words}
        parts.append(Evidence(batch.samples, batch.missing, shown))
    return _joined(parts)


def _plain(config: Config, batches: Iterable[Batch]) -> Iterator[Batch]:
    frames, step = Batch.joined(list(batches)), max(_BATCH_SAMPLES // config.length, 1)
    for start in range(0, len(frames), step):
        samples, missing = (
            frames.samples[start : start + step],
            frames.missing[start : start + step],
        )
        yield Batch.of(config, "", np.where(missing, 0, samples), missing)


def _joined(parts: list[Evidence]) -> Evidence:
    return Evidence(
        np.concatenate([part.samples for part in parts]),
        np.concatenate([part.missing for part in parts]),
        {s: np.concatenate([part.words[s] for part in parts]) for s in parts[0].words},
    )
