"""Frames to send: the caller's, ordinary signals, and random ones of every level."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from hermite_model import Config, FixedDetection, FixedModel
from hermite_model.fixed.samples import quantize
from hermite_model.fixedpoint.formats import Codes, Flags, Reals
from hermite_model.frames import Frames
from hermite_model.golden.transform import basis_of
from hermite_model.signals import EXAMPLE_3, EXAMPLE_5

from ..batch import Batch, Counts

_MAX_ORDERS = 6
_FLOAT_BITS = 52


class _OrdinaryKind(NamedTuple):
    """A kind of ordinary signal, with the range of the share of its samples that are missing."""

    label: str
    least_missing: float
    most_missing: float


_EXAMPLE_5 = _OrdinaryKind("the paper's Example 5", 0.15, 0.5)
_EXAMPLE_3 = _OrdinaryKind("the paper's Example 3", 0.1, 0.6)
_SPARSE = _OrdinaryKind("a sparse signal", 0, 0.7)
_NOISE = _OrdinaryKind("noise", 0, 1)
_ORDINARY_KINDS = (_EXAMPLE_5, _EXAMPLE_3, _SPARSE, _NOISE)


class _Shape(IntEnum):
    """The shapes of frames of any level. Sparse signals come twice as often as the others."""

    RANDOM_SIGNS = 0
    MIXED_SIZES = 1
    ONE_SIGN = 2
    UNIFORM_NOISE = 3
    SPARSE = 4
    ALSO_SPARSE = 5


@dataclass(frozen=True, eq=False)
class Frame:
    """One frame that a search found, as codes."""

    label: str
    samples: Codes
    missing: Flags


def from_reals(config: Config, label: str, reals: Reals) -> Frame:
    """Quantize one frame, in which NaN is missing."""
    frames = Frames.of(reals, config.length)
    codes, _ = quantize(frames, config.sample)
    return Frame(label, codes[0], frames.missing[0])


def batch_of(config: Config, found: Iterable[Frame]) -> Batch:
    """Put frames that a search found into one burst."""
    frames = list(found)
    samples = np.array([frame.samples for frame in frames], object).reshape(-1, config.length)
    missing = np.array([frame.missing for frame in frames], bool).reshape(samples.shape)
    return Batch.of(config, [frame.label for frame in frames], samples, missing)


def real_batch(config: Config, label: Any, frames: Frames) -> Batch:
    """Quantize real frames, and put them into one burst."""
    codes, _ = quantize(frames, config.sample)
    return Batch.of(config, label, codes, frames.missing, reals=frames.real)


def sample_codes(config: Config, reals: Reals) -> Codes:
    """Quantize real frames, and give only their codes."""
    codes, _ = quantize(Frames(reals), config.sample)
    return codes


def detection(model: FixedModel, batch: Batch) -> FixedDetection:
    """What the fixed model makes of a batch's rows, if they are sent whole."""
    samples = np.where(batch.missing, 0, batch.samples)
    return model.run(Frames(samples, batch.missing, model.config.sample))


def fitted(config: Config, signals: Reals, share: float = 0.9) -> Reals:
    """Scale each signal to that share of the level at which it would clip or overflow."""
    coefficients = signals @ basis_of(config).forward.T
    range_used = np.maximum(
        np.abs(signals).max(axis=-1, keepdims=True) / config.sample.highest,
        np.abs(coefficients).max(axis=-1, keepdims=True) / config.coefficient.highest,
    )
    return share * signals / np.where(range_used > 0, range_used, 1)


def ranks(values: np.ndarray) -> Counts:
    """The place that each value would have if its row were sorted."""
    return values.argsort().argsort()


def lowest_rows(where: Flags, key: np.ndarray, count: int) -> Counts:
    """Among the flagged rows, at most ``count`` with the lowest keys."""
    rows = np.flatnonzero(where)
    return rows[np.argsort(key[rows], kind="stable")][:count]


def masks(length: int, gaps: Counts, rng: np.random.Generator) -> Flags:
    """For each count, flag that many samples at random places as missing."""
    return rng.permuted(np.arange(length) < np.asarray(gaps)[:, None], axis=1)


def masks_with_runs(length: int, gaps: Counts, run_share: float, rng: np.random.Generator) -> Flags:
    """For each count, flag that many samples: in one run in that share of rows, or scattered."""
    column = len(gaps), 1
    centres = rng.uniform(0, length, column)
    runs = ranks(np.abs(np.arange(length) - centres)) < gaps[:, None]
    is_run = rng.random(column) < run_share
    return np.where(is_run, runs, masks(length, gaps, rng))


def wrapped_runs(length: int, starts: Counts, sizes: np.ndarray | int) -> Flags:
    """Flag a run of samples from each start in a column, which may go round the frame's end."""
    return (np.arange(length) - starts) % length < sizes


def sparse_signals(config: Config, counts: Counts, rng: np.random.Generator) -> Reals:
    """For each count, make a sum of that many Hermite functions, of like size."""
    shape = len(counts), config.order_count
    amplitudes = rng.uniform(0.5, 1, shape) * np.sign(rng.random(shape) - 0.5)
    amplitudes *= masks(config.order_count, counts, rng)
    return amplitudes @ basis_of(config).inverse.T


def ordinary(config: Config, count: int, rng: np.random.Generator) -> Batch:
    """The paper's examples, sparse signals and noise in turn, each with a gap and a sample."""
    length = config.length
    kinds = np.arange(count) % len(_ORDINARY_KINDS)
    labels = np.array([kind.label for kind in _ORDINARY_KINDS], object)[kinds]
    signals = rng.normal(size=(count, length))
    signals[labels == _EXAMPLE_5.label] = EXAMPLE_5.at(length).samples(config)
    signals[labels == _EXAMPLE_3.label] = EXAMPLE_3.at(length).samples(config)
    is_sparse = labels == _SPARSE.label
    order_counts = rng.integers(1, _MAX_ORDERS + 1, is_sparse.sum())
    signals[is_sparse] = sparse_signals(config, order_counts, rng)

    least = np.array([kind.least_missing for kind in _ORDINARY_KINDS])[kinds]
    most = np.array([kind.most_missing for kind in _ORDINARY_KINDS])[kinds]
    gaps = np.clip(np.rint(rng.uniform(least, most) * length), 1, length - 1)
    missing = masks(length, gaps, rng)
    reals = fitted(config, signals * ~missing) * rng.uniform(0.5, 1, (count, 1))
    return real_batch(config, labels, Frames(reals, missing))


def at_levels(config: Config, signals: Reals, rng: np.random.Generator) -> Codes:
    """Quantize the signals, each at a random level from one LSB to full scale.

    Half are spread evenly over the octaves, and half lie near the top of the coefficients' range.
    """
    fmt = config.sample
    column = len(signals), 1
    peaks = np.abs(signals).max(axis=1, keepdims=True, initial=1e-300)
    anywhere = signals / peaks * fmt.lsb * 2 ** rng.uniform(-0.5, fmt.width - 0.5, column)
    near_top = fitted(config, signals) * 2 ** rng.uniform(-3, 0.4, column)
    reals = np.where(rng.random(column) < 0.5, anywhere, near_top)
    codes, _ = quantize(Frames(reals, np.zeros(reals.shape, bool)), fmt)
    if fmt.width > _FLOAT_BITS:  # a float leaves the lowest bits 0
        low_bits = rng.integers(1 << (fmt.width - _FLOAT_BITS), size=codes.shape)
        codes = codes ^ (low_bits * (codes != 0))
    return codes


def of_any_level(
    config: Config, count: int, rng: np.random.Generator, missing: Flags | None = None
) -> Batch:
    """Frames of many shapes and every level, by default with any count of gaps."""
    signals = _of_any_shape(config, count, rng)
    if missing is None:
        missing = masks(config.length, _any_gap_counts(config.length, count, rng), rng)
    return Batch.of(config, "a random level", at_levels(config, signals * ~missing, rng), missing)


def with_faint_threshold(
    model: FixedModel, batch: Batch, rows: Flags, rng: np.random.Generator
) -> Batch:
    """Scale those rows of a batch down, in place, until T is just above the floor.

    There the lowest bits of σ² count.
    """
    config = model.config
    levels = detection(FixedModel(config), batch).raw("threshold")[rows].astype(float)
    wanted = max(config.floor_code, 1) * 2 ** rng.uniform(0.2, 5, len(levels))
    gains = np.minimum(wanted / np.maximum(levels, 1), 1)
    batch.samples[rows] = sample_codes(config, batch.reals[rows] * gains[:, None])
    batch.reals = config.sample.real(batch.samples)
    return batch


def _of_any_shape(config: Config, count: int, rng: np.random.Generator) -> Reals:
    shapes = rng.integers(len(_Shape), size=count)
    signals = rng.uniform(-1, 1, (count, config.length))

    rows = shapes == _Shape.RANDOM_SIGNS
    signals[rows] = np.sign(signals[rows])
    rows = shapes == _Shape.MIXED_SIZES
    signals[rows] *= 2 ** -rng.uniform(0, config.sample.width, signals[rows].shape)
    rows = shapes == _Shape.ONE_SIGN
    signals[rows] = np.abs(signals[rows]) * np.sign(signals[rows, :1])
    rows = shapes >= _Shape.SPARSE
    signals[rows] = sparse_signals(config, _log_uniform(config.length, rows.sum(), rng), rng)
    return signals


def _any_gap_counts(length: int, count: int, rng: np.random.Generator) -> Counts:
    """Draw counts of gaps: a quarter few, a quarter nearly all, and half from the whole range."""
    few = _log_uniform(length + 1, count, rng) - 1
    nearly_all = length - 1 - few // 2
    uniform = rng.integers(length + 1, size=count)
    return np.choose(rng.integers(4, size=count), [few, nearly_all, uniform, uniform])


def _log_uniform(most: int, count: Any, rng: np.random.Generator) -> Counts:
    """Draw counts from 1 to ``most``, spread evenly over the octaves."""
    return ((most + 1) ** rng.random(count)).astype(np.int64)
