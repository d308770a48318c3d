"""The values that the model expects at each node on the way to a wrong word."""

import numpy as np

from hermite_model import Format
from hermite_model.fixed.nodes.codes import node_codes
from hermite_model.frames import Frames
from hermite_model.own_model import replaced_steps

from .reference import Reference
from .report import NodeValues

_TRANSFORM = ("table", "fold", "product", "accumulator", "coefficient")
_THRESHOLD = ("square", "energy", "reciprocal", "ratio", "variance", "sigma", "kappa", "threshold")
_WAYS = {
    "coefficient": _TRANSFORM,
    "threshold": _THRESHOLD,
    "detected": (*_TRANSFORM, *_THRESHOLD, "compare"),
}


def nodes_on_the_way(
    reference: Reference, row: int, signal: str, order: int
) -> dict[str, NodeValues]:
    """There are none for a signal without arithmetic, or behind a step of the user's own."""
    model, fixed = reference.model, reference.fixed
    replaced = replaced_steps(model)
    if signal not in _WAYS or ("transform" in replaced if signal == "coefficient" else replaced):
        return {}
    frame = Frames(fixed.raw("samples")[[row]], reference.missing[[row]], model.config.sample)
    result = model.run(frame, fixed.raw("kappa")[[row]], reference.floor[[row]])
    nodes, values = node_codes(result, np.array([order])), {}
    for name in _WAYS[signal]:
        codes, fmt = nodes[name].codes[0], nodes[name].format
        codes = codes[order] if name in ("coefficient", "compare") else codes
        shown = "sample" if name == "fold" and not model.datapath.fold else name
        values[shown] = _values(np.ravel(codes).tolist(), fmt)
    return values


def _values(codes: list[int], fmt: Format | None) -> NodeValues:
    return NodeValues(str(fmt), codes) if fmt else NodeValues(None, list(map(str, codes)))
