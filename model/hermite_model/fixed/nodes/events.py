"""What happened at a datapath's inner nodes in each frame: ties and overflows."""

from typing import NamedTuple

import numpy as np

from ...config import Config
from ...datapath import CAST_NODES, Datapath
from ...fixedpoint.formats import Codes, Flags
from ...fixedpoint.values import NodeCast
from ..sigma import energy_stages, energy_terms, variance_stages
from ..transform import transform_of

_BLOCK_SAMPLES = 1 << 18


class Events(NamedTuple):
    """What happened at one node, as a flag for each frame."""

    tie: Flags
    """A value lay halfway between two codes."""
    above: Flags
    """A rounded value lay above the node's range."""
    below: Flags
    """A rounded value lay below the node's range."""


def node_events(
    config: Config, datapath: Datapath, *, samples: Codes, coefficients: Codes, gaps: Codes
) -> dict[str, Events]:
    """Find the events of each node that has a format."""
    count = len(samples)
    events = {
        name: Events(np.zeros(count, bool), np.zeros(count, bool), np.zeros(count, bool))
        for name in CAST_NODES
        if name in datapath.nodes()
    }
    if not events:
        return events

    def record(rows: slice, stages: dict[str, NodeCast]) -> None:
        for name in events.keys() & stages.keys():
            excess = stages[name].excess
            events[name].tie[rows] |= _any_in_frame(stages[name].ties)
            events[name].above[rows] |= _any_in_frame(excess > 0)
            events[name].below[rows] |= _any_in_frame(excess < 0)

    step = transform_of(config, datapath)
    if not step.is_exact:
        for (rows, _), stages in step.blocks(samples):
            record(rows, stages)
    terms = energy_terms(config, samples, coefficients)
    height = _BLOCK_SAMPLES // config.length
    for start in range(0, count, height):
        rows = slice(start, start + height)
        record(rows, noise_stages(config, datapath, terms[rows], gaps[rows]))
    return events


def _any_in_frame(flags: Flags) -> Flags:
    """Reduce a stage's flags to one for each frame. The frames run along its second axis if any."""
    if flags.ndim == 1:
        return flags
    other_axes = (0, *range(2, flags.ndim))
    return np.asarray(flags.any(axis=other_axes))


def noise_stages(
    config: Config, datapath: Datapath, terms: Codes, gaps: Codes
) -> dict[str, NodeCast]:
    """The nodes on the way from the :func:`energy_terms` to σ²."""
    stages = energy_stages(config, terms, datapath)
    return stages | variance_stages(config, stages["energy"].output[-1], gaps, datapath)


def empty_stages(config: Config, datapath: Datapath) -> dict[str, NodeCast]:
    """The stages for an empty batch, which tell which nodes round and which can overflow."""
    no_terms = np.zeros((0, config.length), int)
    no_gaps = np.zeros(0, int)
    sigma_stages = noise_stages(config, datapath, no_terms, no_gaps)
    return transform_of(config, datapath).empty_stages | sigma_stages
