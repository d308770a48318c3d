"""Frames to send: the caller's, ordinary signals, and random ones of every level."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hermite_model import Config, FixedDetection, FixedModel
from hermite_model.fixed.samples import quantize
from hermite_model.fixedpoint.formats import Codes, Flags, Reals
from hermite_model.frames import Frames
from hermite_model.golden.transform import basis_of
from hermite_model.signals import EXAMPLE_3, EXAMPLE_5

from ..batch import Batch, Counts

_KINDS = ("the paper's Example 5", "the paper's Example 3", "a sparse signal", "noise")
_MAX_ORDERS = 6
_FLOAT_BITS = 52


@dataclass(frozen=True, eq=False)
class Frame:
    """One frame that a search found, as codes."""

    label: str
    samples: Codes
    missing: Flags


def from_reals(config: Config, label: str, reals: Reals) -> Frame:
    """Quantize one frame, in which NaN is missing."""
    frames = Frames.of(reals, config.length)
    return Frame(label, quantize(frames, config.sample)[0][0], frames.missing[0])


def batch_of(config: Config, found: Iterable[Frame]) -> Batch:
    """The frames, in one burst."""
    frames = list(found)
    samples = np.array([frame.samples for frame in frames], object).reshape(-1, config.length)
    missing = np.array([frame.missing for frame in frames], bool).reshape(samples.shape)
    return Batch.of(config, [frame.label for frame in frames], samples, missing)


def real_batch(config: Config, label: Any, frames: Frames) -> Batch:
    """Real frames, quantized, in one burst."""
    return Batch.of(config, label, quantize(frames, config.sample)[0], frames.missing, frames.real)


def detection(model: FixedModel, batch: Batch) -> FixedDetection:
    """What the fixed model makes of a batch's rows, if they are sent whole."""
    samples = np.where(batch.missing, 0, batch.samples)
    return model.run(Frames(samples, batch.missing, model.config.sample))


def fitted(config: Config, signals: Reals, share: float = 0.9) -> Reals:
    """Each signal, scaled to that share of the level at which it would clip or overflow."""
    coefficients = signals @ basis_of(config).forward.T
    shares = np.maximum.reduce(
        [
            np.abs(values).max(axis=-1, keepdims=True) / fmt.highest
            for values, fmt in ((signals, config.sample), (coefficients, config.coefficient))
        ]
    )
    return share * signals / np.where(shares > 0, shares, 1)


def masks(length: int, gaps: Counts, rng: np.random.Generator) -> Flags:
    """For each count, that many missing samples at random places."""
    return rng.permuted(np.arange(length) < np.asarray(gaps)[:, None], axis=1)


def sparse_signals(config: Config, counts: Counts, rng: np.random.Generator) -> Reals:
    """For each count, a sum of that many Hermite functions, of like size."""
    shape = len(counts), config.order_count
    amplitudes = rng.uniform(0.5, 1, shape) * np.sign(rng.random(shape) - 0.5)
    amplitudes *= masks(config.order_count, counts, rng)
    return amplitudes @ basis_of(config).inverse.T


def ordinary(config: Config, count: int, rng: np.random.Generator) -> Batch:
    """The paper's examples, sparse signals and noise in turn, each with a gap and a sample."""
    length, kinds = config.length, np.arange(count) % len(_KINDS)
    signals = rng.normal(size=(count, length))
    for kind, example in enumerate((EXAMPLE_5, EXAMPLE_3)):
        signals[kinds == kind] = example.at(length).samples(config)
    orders = rng.integers(1, _MAX_ORDERS + 1, np.sum(kinds == 2))
    signals[kinds == 2] = sparse_signals(config, orders, rng)
    shares = rng.uniform(np.array([0.15, 0.1, 0, 0])[kinds], np.array([0.5, 0.6, 0.7, 1])[kinds])
    missing = masks(length, np.clip(np.rint(shares * length), 1, length - 1), rng)
    reals = fitted(config, signals * ~missing) * rng.uniform(0.5, 1, (count, 1))
    return real_batch(config, np.array(_KINDS, object)[kinds], Frames(reals, missing))


def at_levels(config: Config, signals: Reals, rng: np.random.Generator) -> Codes:
    """Codes of the signals, each at a random level from one LSB to full scale.

    Half are spread evenly over the octaves, and half lie near the top of the coefficients' range.
    """
    fmt, shape = config.sample, (len(signals), 1)
    peaks = np.abs(signals).max(axis=1, keepdims=True, initial=1e-300)
    anywhere = signals / peaks * fmt.lsb * 2 ** rng.uniform(-0.5, fmt.width - 0.5, shape)
    near_top = fitted(config, signals) * 2 ** rng.uniform(-3, 0.4, shape)
    reals = np.where(rng.random(shape) < 0.5, anywhere, near_top)
    codes, _ = quantize(Frames(reals, np.zeros(reals.shape, bool)), fmt)
    if fmt.width > _FLOAT_BITS:  # a float leaves the lowest bits 0
        codes = codes ^ rng.integers(1 << fmt.width - _FLOAT_BITS, size=codes.shape) * (codes != 0)
    return codes


def of_any_level(
    config: Config, count: int, rng: np.random.Generator, missing: Flags | None = None
) -> Batch:
    """Frames of many shapes and every level, by default with any count of gaps."""
    length, kinds = config.length, rng.integers(6, size=count)
    signals = rng.uniform(-1, 1, (count, length))
    signals[kinds == 0] = np.sign(signals[kinds == 0])
    signals[kinds == 1] *= 2 ** -rng.uniform(0, config.sample.width, signals[kinds == 1].shape)
    signals[kinds == 2] = np.abs(signals[kinds == 2]) * np.sign(signals[kinds == 2, :1])
    signals[kinds > 3] = sparse_signals(config, _few(length, np.sum(kinds > 3), rng), rng)
    if missing is None:
        few, even = _few(length + 1, count, rng) - 1, rng.integers(length + 1, size=count)
        gaps = np.choose(rng.integers(4, size=count), [few, length - 1 - few // 2, even, even])
        missing = masks(length, gaps, rng)
    return Batch.of(config, "a random level", at_levels(config, signals * ~missing, rng), missing)


def with_faint_threshold(
    model: FixedModel, batch: Batch, rows: Flags, rng: np.random.Generator
) -> Batch:
    """The same batch, after turning those rows down until T is just above the floor.

    There the lowest bits of σ² count.
    """
    config = model.config
    levels = detection(FixedModel(config), batch).raw("threshold")[rows].astype(float)
    wanted = max(config.floor_code, 1) * 2 ** rng.uniform(0.2, 5, len(levels))
    reals = batch.reals[rows] * np.minimum(wanted / np.maximum(levels, 1), 1)[:, None]
    batch.samples[rows] = real_batch(config, "", Frames(reals)).samples
    batch.reals = config.sample.real(batch.samples)
    return batch


def _few(most: int, count: Any, rng: np.random.Generator) -> Counts:
    """Counts from 1 to ``most``, spread evenly over the octaves."""
    return ((most + 1) ** rng.random(count)).astype(np.int64)
