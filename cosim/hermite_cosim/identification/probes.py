"""The frames that show a design's arithmetic."""

from collections.abc import Iterator

import numpy as np

from hermite_model import Config, FixedModel

from ..cores import checks_of
from ..stimulus.batch import Batch
from ..stimulus.source import FrameSource
from ..stimulus.values.crosses import ValueCrosses, near_roundings
from ..stimulus.values.frames import masks, of_any_level, sample_codes, with_faint_threshold
from ..stimulus.values.nodes import full_scale_shapes

FEWEST_FOR_EACH_SAMPLE = 8
"""The first probes have at least this many frames for each sample of a frame."""

_FINEST_PRODUCTS = 200_000_000
"""The multiplications that the search for the finest probes may cost."""
_FINEST_TRIES = 400
_FINEST_IN_A_BATCH = 16


def first_probes(config: Config, count: int, rng: np.random.Generator) -> Iterator[Batch]:
    """About that many frames, chosen with no datapath in mind.

    An impulse shows one column of the table and one product in each sum, and a mirrored pair shows
    folding. Dense frames add up what a single product hides. Full-scale ones meet the nodes'
    ranges, and faint ones show the lowest bits on the way to T.
    """
    length = config.length
    share = max(count // FEWEST_FOR_EACH_SAMPLE, length)
    impulses = np.arange(length) == (np.arange(share) % length)[:, None]
    mirrored_pairs = impulses | impulses[:, ::-1]
    for places in (impulses, mirrored_pairs):
        yield _scaled(config, places * rng.uniform(-1, 1, places.shape), rng, octaves=3)
    yield _scaled(config, rng.uniform(-1, 1, (2 * share, length)), rng, octaves=3)
    yield of_any_level(config, share, rng)
    yield faint_frames(FixedModel(config), 2 * share, rng)
    shapes, _ = full_scale_shapes(config, rng)
    chosen = shapes[rng.integers(len(shapes), size=share)]
    yield _scaled(config, chosen / config.sample.highest, rng, octaves=2)


def probes_for(source: FrameSource, count: int) -> Iterator[Batch]:
    """About twice that many frames, aimed at the ties and the edges of the source's datapath."""
    crosses = list(checks_of(source.hardware).value_crosses(ValueCrosses(source)))
    share = min(count / sum(cross.frames for cross in crosses), 1)
    for cross in crosses:
        if cross.size:
            yield cross.take(cross.frames * share, most=count)
    if source.has("output", "threshold") or source.has("output", "detected"):
        yield faint_frames(source.model, count, source.rng)
        yield near_roundings(source.model, count // 16, source.rng)


def finest_probes(model: FixedModel, count: int, rng: np.random.Generator) -> Iterator[Batch]:
    """Frames far nearer to a step of T than those of ``verify``, which must find nothing new."""
    tries = min(_FINEST_PRODUCTS // (count * model.config.length**2) + 1, _FINEST_TRIES)
    for _ in range(0, count, _FINEST_IN_A_BATCH):
        yield near_roundings(model, _FINEST_IN_A_BATCH, rng, tries=tries)


def faint_frames(model: FixedModel, count: int, rng: np.random.Generator) -> Batch:
    """Frames of any count of gaps, whose T is just above the floor."""
    batch = of_any_level(model.config, count, rng)
    return with_faint_threshold(model, batch, np.ones(count, bool), rng)


def _scaled(config: Config, shapes: np.ndarray, rng: np.random.Generator, *, octaves: int) -> Batch:
    """Put each shape at a random level within so many octaves of full scale. Most get some gaps."""
    count, length = shapes.shape
    reals = shapes * config.sample.highest * 2 ** -rng.uniform(0, octaves, (count, 1))
    gap_counts = (length * rng.random(count) ** 3).astype(np.int64) + 1
    # A sparse shape loses only its zeros, and a dense one any sample.
    is_dense = shapes.all(axis=1, keepdims=True)
    missing = masks(length, gap_counts, rng) & ((shapes == 0) | is_dense)
    return Batch.of(config, "", sample_codes(config, reals), missing)
