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
    """For one node, flags by frame."""

    tie: Flags
    above: Flags
    """A rounded value lay above the node's range."""
    below: Flags


def node_events(
    config: Config, datapath: Datapath, samples: Codes, coefficients: Codes, gaps: Codes
) -> dict[str, Events]:
    """Find the events of each node that has a format."""
    names = [name for name in CAST_NODES if name in datapath.nodes()]
    events = {name: Events(*np.zeros((3, len(samples)), bool)) for name in names}

    def note(rows: slice, stages: dict[str, NodeCast]) -> None:
        for name in events.keys() & stages.keys():
            excess = stages[name].excess
            for flags, found in zip(
                events[name], (stages[name].ties, excess > 0, excess < 0), strict=True
            ):
                # The frames run along the second axis, if there is one.
                others = tuple(axis for axis in range(found.ndim) if axis != 1 and found.ndim > 1)
                flags[rows] |= found.any(axis=others)

    if not (step := transform_of(config, datapath)).is_exact:
        for (rows, _), stages in step.blocks(samples):
            note(rows, stages)
    height = _BLOCK_SAMPLES // config.length
    for start in range(0, len(samples), height) if names else ():
        rows = slice(start, start + height)
        note(
            rows,
            noise_stages(
                config, datapath, energy_terms(config, samples, coefficients)[rows], gaps[rows]
            ),
        )
    return events


def noise_stages(
    config: Config, datapath: Datapath, coefficients: Codes, gaps: Codes
) -> dict[str, NodeCast]:
    """The nodes on the way from the coefficients to σ²."""
    stages = energy_stages(config, coefficients, datapath)
    return stages | variance_stages(config, stages["energy"].output[-1], gaps, datapath)


def empty_stages(config: Config, datapath: Datapath) -> dict[str, NodeCast]:
    """Every stage for no frames. These tell which nodes round, and which can overflow."""
    nothing = np.zeros((0, config.length), int)
    later = noise_stages(config, datapath, nothing, np.zeros(0, int))
    return transform_of(config, datapath).empty_stages | later
