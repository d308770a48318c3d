"""The frames that show a design's arithmetic."""

from collections.abc import Iterator

import numpy as np

from hermite_model import Config, FixedModel
from hermite_model.frames import Frames

from ..cores import checks_of
from ..stimulus.batch import Batch
from ..stimulus.source import FrameSource
from ..stimulus.values.crosses import ValueCrosses, near_roundings
from ..stimulus.values.frames import masks, of_any_level, real_batch, with_faint_threshold
from ..stimulus.values.nodes import loud_shapes

FEWEST_FOR_EACH_SAMPLE = 8
"""The first probes have at least this many frames for each sample of a frame."""

_FINEST_PRODUCTS = 200_000_000
_FINEST_TRIES = 400
_GROUP = 16


def first_probes(config: Config, count: int, rng: np.random.Generator) -> Iterator[Batch]:
    """About that many frames, chosen with no datapath in mind.

    An impulse shows one column of the table and one product in each sum, and a mirrored pair shows
    folding. Dense frames add up what a single product hides. Loud ones meet the nodes' ranges, and
    faint ones show the lowest bits on the way to T.
    """
    length, share = config.length, max(count // FEWEST_FOR_EACH_SAMPLE, config.length)
    places = np.arange(length) == np.arange(share)[:, None] % length
    for where in (places, places | places[:, ::-1]):
        yield _scaled(config, where * rng.uniform(-1, 1, where.shape), 3, rng)
    yield _scaled(config, rng.uniform(-1, 1, (2 * share, length)), 3, rng)
    yield of_any_level(config, share, rng)
    yield faint_frames(FixedModel(config), 2 * share, rng)
    shapes, _ = loud_shapes(config, rng)
    yield _scaled(
        config, shapes[rng.integers(len(shapes), size=share)] / config.sample.highest, 2, rng
    )


def probes_for(source: FrameSource, count: int) -> Iterator[Batch]:
    """About twice that many frames, aimed at the ties and the edges of the source's datapath."""
    crosses = list(checks_of(source.hardware).value_crosses(ValueCrosses(source)))
    share = min(count / sum(cross.frames for cross in crosses), 1)
    yield from (cross.take(cross.frames * share, count) for cross in crosses if cross.size)
    if source.has("output", "threshold") or source.has("output", "detected"):
        yield faint_frames(source.model, count, source.rng)
        yield near_roundings(source.model, count // 16, source.rng)


def finest_probes(model: FixedModel, count: int, rng: np.random.Generator) -> Iterator[Batch]:
    """Frames far nearer to a step of T than those of ``verify``, which must find nothing new."""
    tries = min(_FINEST_PRODUCTS // (count * model.config.length**2) + 1, _FINEST_TRIES)
    for _ in range(0, count, _GROUP):
        yield near_roundings(model, _GROUP, rng, tries)


def faint_frames(model: FixedModel, count: int, rng: np.random.Generator) -> Batch:
    """Frames of any count of gaps, whose T is just above the floor."""
    batch = of_any_level(model.config, count, rng)
    return with_faint_threshold(model, batch, np.ones(count, bool), rng)


def _scaled(config: Config, shapes: np.ndarray, octaves: int, rng: np.random.Generator) -> Batch:
    """Each shape at a random level within so many octaves of full scale. Most have some gaps."""
    count, length = shapes.shape
    reals = shapes * config.sample.highest * 2 ** -rng.uniform(0, octaves, (count, 1))
    gaps = masks(length, (length * rng.random(count) ** 3).astype(np.int64) + 1, rng)
    missing = gaps & ((shapes == 0) | shapes.all(axis=1, keepdims=True))
    return Batch.of(config, "", real_batch(config, "", Frames(reals)).samples, missing)
