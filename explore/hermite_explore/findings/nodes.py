"""What each node from sample to signal held: its range, its unused bits and its error."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hermite_model.fixed.model import FixedModel
from hermite_model.fixed.nodes.codes import NodeCodes, node_codes, solver_codes
from hermite_model.fixed.results import FixedDetection, FixedReconstruction
from hermite_model.fixedpoint.formats import Codes, Format
from hermite_model.frames import Frames
from hermite_model.limits import MAX_NODE_PRODUCTS

from ..design import DesignPoint
from ..workload import FrameNumbers, Score, Workload
from .tradeoffs import Curves

# The nodes that a result has for every frame, with their names in it.
_RESULT_FIELDS = {
    "sample": "samples",
    "coefficient": "coefficients",
    "sigma": "sigma",
    "threshold": "threshold",
    "amplitude": "amplitudes",
    "signal": "signal",
}
# The other nodes are worked out on only as many frames as make this many products.
_MOST_PRODUCTS = MAX_NODE_PRODUCTS // 8


@dataclass(frozen=True, kw_only=True)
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
    workload: Workload, design: DesignPoint, fixed: FixedDetection, curves: Curves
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
    """Yield each node's name, its codes, and the count of frames that those are from."""
    config = design.config
    frames = workload.frames

    def from_result(name: str) -> tuple[str, NodeCodes, int]:
        codes = NodeCodes(fixed.raw(_RESULT_FIELDS[name]), getattr(config, name))
        return name, codes, len(frames)

    products_per_frame = config.length * config.order_count
    rows = _representative_frames(fixed, most=max(_MOST_PRODUCTS // products_per_frame, 1))
    missing = frames.missing[rows]
    model = FixedModel(config, design.datapath)
    subset = model.run(Frames(frames.real[rows], missing))

    yield from_result("sample")
    if workload.detects:
        for name, node in node_codes(subset).items():
            if name == "compare" or (name == "fold" and not design.datapath.fold):
                continue
            if name in _RESULT_FIELDS:
                yield from_result(name)
            elif name == "table":
                yield "basis", node, len(rows)
            else:
                yield name, node, len(rows)
    if isinstance(fixed, FixedReconstruction):
        if workload.detects:
            solved = model.solve_unjudged(subset, missing)
            yield "solver", solver_codes(solved, missing), len(rows)
        yield from_result("amplitude")
        yield from_result("signal")


def _representative_frames(fixed: FixedDetection, most: int) -> FrameNumbers:
    """Pick up to ``most`` frames: those with the extreme results, and others evenly spaced."""
    extreme = [
        int(fixed.coefficients.max(axis=1).argmax()),
        int(fixed.coefficients.min(axis=1).argmin()),
        int(fixed.sigma.argmax()),
    ]
    count = len(fixed.sigma)
    spaced = np.linspace(0, count - 1, min(most, count)).round().astype(int).tolist()
    distinct = list(dict.fromkeys(extreme + spaced))
    return np.array(distinct[:most])


def _use(name: str, node: NodeCodes, frames: int, error_share: float | None) -> NodeUse:
    codes = np.ravel(node.codes)
    fmt = node.format
    low, high = (codes.min(), codes.max()) if codes.size else (0, 0)
    if fmt is None:
        return NodeUse(
            name=name,
            format=None,
            frames=frames,
            smallest=float(low),
            largest=float(high),
            unused_high_bits=None,
            unused_low_bits=None,
            histogram=[],
            error_share=error_share,
        )
    # In two's complement, a negative code takes as many bits as its inverse does.
    magnitude_bits = max(int(high), ~int(low), 0).bit_length()
    return NodeUse(
        name=name,
        format=str(fmt),
        frames=frames,
        smallest=int(low) * fmt.lsb,
        largest=int(high) * fmt.lsb,
        unused_high_bits=_bits_without_sign(fmt) - magnitude_bits,
        unused_low_bits=_shared_trailing_zeros(codes),
        histogram=_histogram(codes, fmt),
        error_share=error_share,
    )


def _bits_without_sign(fmt: Format) -> int:
    return fmt.width - 1 if fmt.signed else fmt.width


def _shared_trailing_zeros(codes: Codes) -> int:
    """Count the low bits that are 0 in every code. If every code is 0, the count is 0 too."""
    if not codes.any():
        return 0
    ones = int(np.bitwise_or.reduce(codes))
    lowest_one = ones & -ones
    return lowest_one.bit_length() - 1


def _histogram(codes: Codes, fmt: Format) -> list[int]:
    """Count the codes by the bits that their magnitude takes."""
    bits = _bits_without_sign(fmt)
    _, exponents = np.frexp(codes.astype(float))
    return np.bincount(np.minimum(exponents, bits), minlength=bits + 1).tolist()


def _error_share(curve: dict[int, Score], width: int) -> float:
    """The share of the error's energy that goes between ``width`` and the curve's widest."""
    gain_db = curve[max(curve)].sqnr_db - curve[width].sqnr_db
    return 1 - 10 ** (-gain_db / 10) if gain_db > 0 else 0.0
