"""What each node from sample to signal held: its range, its unused bits and its error."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hermite_model.fixed.model import FixedModel
from hermite_model.fixed.nodes.codes import NodeCodes, node_codes, solver_codes
from hermite_model.fixed.results import FixedDetection, FixedReconstruction
from hermite_model.fixedpoint.formats import Codes, Format
from hermite_model.frames import Frames
from hermite_model.limits import MAX_NODE_PRODUCTS

from ..design import DesignPoint
from ..workload import Score, Workload

# The nodes that a result has for every frame, with their names in it.
_EDGES = {"sample": "samples", "coefficient": "coefficients", "sigma": "sigma"}
_EDGES |= {"threshold": "threshold", "amplitude": "amplitudes", "signal": "signal"}
_PRODUCTS = MAX_NODE_PRODUCTS // 8


@dataclass(frozen=True)
class NodeUse:
    """How the values at one node used its format."""

    name: str
    format: str | None
    """None for a quotient that is left exact."""
    frames: int
    """The count of frames that were looked at."""
    smallest: float
    largest: float
    unused_high_bits: int | None
    """The bits at the top that no value needed."""
    unused_low_bits: int | None
    """The bits at the bottom that were 0 in every value."""
    histogram: list[int]
    """For n from 0, the count of values whose magnitude takes n bits."""
    error_share: float | None
    """The share of the error's energy that widening it alone removed; None if it has no width."""


def node_uses(
    workload: Workload,
    design: DesignPoint,
    fixed: FixedDetection,
    curves: dict[str, dict[int, Score]],
) -> list[NodeUse]:
    """Describe each node of a design, given its result and its ``sensitivity``."""
    formats = design.formats(solver=True)
    shares = {key: _error_share(curve, formats[key].width) for key, curve in curves.items()}
    return [
        _use(name, node, frames, shares.get(name))
        for name, node, frames in _nodes(workload, design, fixed)
    ]


def _nodes(
    workload: Workload, design: DesignPoint, fixed: FixedDetection
) -> Iterator[tuple[str, NodeCodes, int]]:
    config, frames = design.config, workload.frames

    def edge(name: str) -> tuple[str, NodeCodes, int]:
        return name, NodeCodes(fixed.raw(_EDGES[name]), getattr(config, name)), len(frames)

    rows = _telling_frames(fixed, max(_PRODUCTS // (config.length * config.order_count), 1))
    model, missing = FixedModel(*design), frames.missing[rows]
    some = model.run(Frames(frames.real[rows], missing))
    yield edge("sample")
    if not workload.detects:
        yield from map(edge, ("amplitude", "signal"))
        return
    for name, node in node_codes(some).items():
        if name in _EDGES:
            yield edge(name)
        elif name != "compare" and (name != "fold" or design.datapath.fold):
            yield "basis" if name == "table" else name, node, len(rows)
    if isinstance(fixed, FixedReconstruction):
        yield "solver", solver_codes(model.solve_unjudged(some, missing), missing), len(rows)
        yield from map(edge, ("amplitude", "signal"))


def _telling_frames(fixed: FixedDetection, most: int) -> Any:
    """Pick up to ``most`` frames: those with the extreme results, and others evenly spaced."""
    values = fixed.coefficients, -fixed.coefficients, fixed.sigma[:, None]
    extreme = [int(array.max(axis=1).argmax()) for array in values]
    count = len(fixed.sigma)
    spaced = np.linspace(0, count - 1, min(most, count)).round().astype(int).tolist()
    return np.array(list(dict.fromkeys(extreme + spaced))[:most])


def _use(name: str, node: NodeCodes, frames: int, error_share: float | None) -> NodeUse:
    codes, fmt = np.ravel(node.codes), node.format
    low, high = (codes.min(), codes.max()) if codes.size else (0, 0)
    if fmt is None:
        return NodeUse(name, None, frames, float(low), float(high), None, None, [], error_share)
    needed = max(int(high), ~int(low), 0).bit_length() + fmt.signed
    ones = int(np.bitwise_or.reduce(codes)) if codes.size else 0
    unused = fmt.width - needed, (ones & -ones).bit_length() - 1 if ones else 0
    ends = int(low) * fmt.lsb, int(high) * fmt.lsb
    return NodeUse(name, str(fmt), frames, *ends, *unused, _histogram(codes, fmt), error_share)


def _histogram(codes: Codes, fmt: Format) -> list[int]:
    bits = fmt.width - fmt.signed
    lengths = np.minimum(np.frexp(codes.astype(float))[1], bits)
    return np.bincount(lengths, minlength=bits + 1).tolist()


def _error_share(curve: dict[int, Score], width: int) -> float:
    gain = curve[max(curve)].sqnr_db - curve[width].sqnr_db
    return 1 - 10 ** (-gain / 10) if gain > 0 else 0.0
