"""The codes at every node of a datapath, to lay beside a waveform."""

from copy import copy
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...errors import InputError
from ...fixedpoint.formats import Codes, Flags, Format
from ...fixedpoint.values import NodeCast
from ...limits import MAX_NODE_PRODUCTS
from ...methods import solver_of
from ..results import FixedDetection, FixedReconstruction
from ..sigma import energy_terms
from ..transform import transform_of
from .events import noise_stages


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
    config, datapath = result.config, result.datapath
    orders = np.arange(config.order_count) if orders is None else orders
    samples, coefficients = map(np.atleast_2d, (result.raw("samples"), result.raw("coefficients")))
    if samples.size * len(orders) > MAX_NODE_PRODUCTS:
        most = MAX_NODE_PRODUCTS // (config.length * len(orders))
        raise InputError(
            f"the nodes are given for at most {most:,} frames of this length at a time"
        )
    gaps, count = config.length - np.atleast_1d(result.available), len(samples)

    step = transform_of(config, datapath)
    shape = step.terms, count, len(orders)
    terms = energy_terms(config, samples, coefficients)
    stages = step.stages(samples, orders[None]) | noise_stages(config, datapath, terms, gaps)
    nodes = {name: _frames_first(stage, shape) for name, stage in stages.items()}
    nodes["table"] = NodeCodes(nodes["table"].codes, config.basis)
    nodes["fold"] = NodeCodes(nodes["fold"].codes, _terms_format(config.sample, datapath.fold))
    nodes["coefficient"] = NodeCodes(coefficients, config.coefficient)
    for name in ("sigma", "kappa", "threshold"):
        nodes[name] = NodeCodes(np.atleast_1d(result.raw(name)), getattr(config, name))
    nodes["compare"] = NodeCodes(np.atleast_2d(result.detected).astype(int), Format(False, 1, 0))

    names = list(nodes)
    names.insert(names.index("square"), names.pop(names.index("coefficient")))
    first = ... if np.ndim(result.available) else 0
    return {name: NodeCodes(nodes[name].codes[first], nodes[name].format) for name in names}


def solver_codes(result: FixedReconstruction, missing: Flags) -> NodeCodes:
    """Every word that the solver formed for the supports of a batch's result, in one flat array."""
    solver = copy(solver_of(result.config))
    words = [np.zeros(0, int)]
    solver.watch = lambda codes: words.append(codes.ravel().copy())
    solver.solve(result.raw("samples"), missing, result.support, result.overflow)
    return NodeCodes(np.concatenate(words), result.config.solver)


def _frames_first(stage: NodeCast, shape: tuple[int, int, int]) -> NodeCodes:
    value = stage.output
    full = {3: shape, 2: value.codes.shape, 1: shape[1:2]}[value.codes.ndim]
    codes = np.moveaxis(np.broadcast_to(value.codes, full), 0, -1).copy()
    if value.divisor == 1:
        return NodeCodes(codes, stage.node.format or value.format)
    return NodeCodes(codes.astype(object) * (Fraction(2) ** -value.fraction / value.divisor), None)


def _terms_format(sample: Format, fold: bool) -> Format:
    return Format(True, sample.width + fold, sample.fraction)
