"""The codes at every node of a datapath, to lay beside a waveform."""

from copy import copy
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...config import Config
from ...datapath import Datapath
from ...errors import InputError
from ...fixedpoint.formats import Codes, Flags, Format
from ...fixedpoint.values import NodeCast
from ...limits import MAX_NODE_PRODUCTS
from ...methods import solver_of
from ..results import FixedDetection, FixedReconstruction
from ..sigma import energy_terms
from ..transform import transform_of
from .events import noise_stages

_ONE_BIT = Format.parse("UQ1.0")


@dataclass(frozen=True, eq=False)
class NodeCodes:
    """The codes at one node, in LSBs of ``format``.

    A quotient that is left exact has no format, and its codes are its values as fractions.
    """

    codes: Codes
    format: Format | None


def node_codes(result: FixedDetection, orders: Codes | None = None) -> dict[str, NodeCodes]:
    """Each node's codes for the frames of a result, with the frame axis first if it has one.

    The nodes up to ``accumulator`` have an axis for the ``orders``, and then one for the terms.
    """
    config = result.config
    datapath = result.datapath
    if orders is None:
        orders = np.arange(config.order_count)
    samples = np.atleast_2d(result.raw("samples"))
    coefficients = np.atleast_2d(result.raw("coefficients"))
    gaps = config.length - np.atleast_1d(result.available)
    if samples.size * len(orders) > MAX_NODE_PRODUCTS:
        most = MAX_NODE_PRODUCTS // (config.length * len(orders))
        raise InputError(
            f"the nodes are given for at most {most:,} frames of this length at a time"
        )

    # The nodes are added in the order in which a frame passes them.
    step = transform_of(config, datapath)
    nodes = {}
    for name, stage in step.stages(samples, orders[None]).items():
        nodes[name] = _frames_first(stage, (step.terms, len(samples), len(orders)))
    nodes["table"] = NodeCodes(nodes["table"].codes, config.basis)
    nodes["fold"] = NodeCodes(nodes["fold"].codes, _fold_format(config, datapath))
    nodes["coefficient"] = NodeCodes(coefficients, config.coefficient)

    terms = energy_terms(config, samples, coefficients)
    for name, stage in noise_stages(config, datapath, terms, gaps).items():
        # The reciprocal is one constant, which is repeated for each frame.
        nodes[name] = _frames_first(stage, (*stage.output.codes.shape[:-1], len(samples)))
    for name in ("sigma", "kappa", "threshold"):
        nodes[name] = NodeCodes(np.atleast_1d(result.raw(name)), getattr(config, name))
    nodes["compare"] = NodeCodes(np.atleast_2d(result.detected).astype(int), _ONE_BIT)

    has_frame_axis = np.ndim(result.available) > 0
    if has_frame_axis:
        return nodes
    return {name: NodeCodes(node.codes[0], node.format) for name, node in nodes.items()}


def solver_codes(result: FixedReconstruction, missing: Flags) -> NodeCodes:
    """Every word that the solver formed for the supports of a batch's result, in one flat array."""
    solver = copy(solver_of(result.config))
    words = [np.zeros(0, int)]
    solver.watch = lambda codes: words.append(codes.ravel().copy())
    solver.solve(result.raw("samples"), missing, result.support, result.overflow)
    return NodeCodes(np.concatenate(words), result.config.solver)


def _frames_first(stage: NodeCast, shape: tuple[int, ...]) -> NodeCodes:
    """Broadcast a node's output to ``shape``, and move its axis of terms, if any, to the end."""
    value = stage.output
    codes = np.moveaxis(np.broadcast_to(value.codes, shape), 0, -1).copy()
    if value.divisor == 1:
        return NodeCodes(codes, stage.node.format or value.format)
    unit = Fraction(2) ** -value.fraction / value.divisor
    return NodeCodes(codes.astype(object) * unit, format=None)


def _fold_format(config: Config, datapath: Datapath) -> Format:
    """The format of what the table multiplies: a sample, or under ``fold`` the sum of two."""
    sample = config.sample
    return Format(True, sample.width + 1, sample.fraction) if datapath.fold else sample
