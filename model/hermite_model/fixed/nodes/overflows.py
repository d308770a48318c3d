"""Whether an overflow at a datapath's inner node does harm, and how wide the node must be."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TypeVar

import numpy as np

from ...basis import hermite_basis
from ...config import Config
from ...datapath import CAST_NODES, Datapath
from ...fixedpoint.formats import Flags, Format
from ...frames import Frames
from ...golden.model import GoldenModel
from ...golden.results import Detection
from ..error_bounds import ErrorBounds, error_bounds
from ..results import FixedDetection
from ..samples import quantize
from ..sigma import energy_terms, noise_code, noise_level, saturated, weight_codes
from ..transform import transform, transform_of

OUTPUTS = ("coefficient", "threshold", "detected", "overflow")
"""The outputs of a design that shows all of its results."""

TRANSFORM_NODES = ("product", "accumulator")
_SIGMA_NODES = tuple(name for name in CAST_NODES if name not in TRANSFORM_NODES)

Result = TypeVar("Result", bound=FixedDetection)


@dataclass(frozen=True, eq=False)
class Harm:
    """The frames of a result in which an inner overflow spoils an output."""

    result: FixedDetection
    coefficients: Flags
    """The frames whose output is spoiled by an overflow in the transform."""
    threshold: Flags
    """The frames whose output is spoiled by an overflow between the coefficients and T."""

    @property
    def frames(self) -> Flags:
        """The frames that are spoiled in either way."""
        return self.coefficients | self.threshold

    def first(self, among: Flags | bool = True) -> int | None:
        """The first spoiled frame among those that are flagged, if there is one."""
        spoiled = self.frames & among
        return int(spoiled.argmax()) if spoiled.any() else None

    def cause(self, frame: int) -> str:
        """Name the nodes that spoiled a frame, and the width that each needs."""
        result = self.result
        needed = needed_formats(result.config, result.datapath)
        in_transform = self.coefficients[frame]
        names = TRANSFORM_NODES if in_transform else _SIGMA_NODES
        clauses = []
        for name in names:
            if _overflowed(result, [name], allowed=False)[frame]:
                own = getattr(result.datapath, name).format
                clauses.append(
                    f"the node {name} overflows its {own.width} bits ({own}), "
                    f"and needs {needed[name].width} bits ({needed[name]})"
                )
        spoiled = "a coefficient" if in_transform else "the threshold"
        nodes = "; ".join(clauses)
        return f"an overflow spoils {spoiled}, with every final value in range: {nodes}"


def find_harm(
    result: FixedDetection,
    frames: Frames,
    outputs: Collection[str] = OUTPUTS,
    golden: Detection | None = None,
    bounds: ErrorBounds | None = None,
) -> Harm:
    """Check each frame in which an inner node overflowed against the golden model's bounds.

    Only the ``outputs`` that the design shows can be spoiled, or can flag a frame. A frame is
    exempt if it clips, if a final value is out of range too, or if the node ``may_overflow``.
    """
    config = result.config
    in_transform = _overflowed(result, TRANSFORM_NODES, allowed=False)
    in_sigma = _overflowed(result, _SIGMA_NODES, allowed=False)
    if not (in_transform | in_sigma).any():
        return Harm(result, coefficients=in_transform, threshold=in_sigma)
    if golden is None:
        golden = GoldenModel(config).run(frames, floor=config.threshold.real(config.floor_code))
    bounds = bounds or error_bounds(config, datapath=result.datapath)

    final = with_final_flags(result)
    _, clipped = quantize(frames, config.sample)
    exempt = final.overflow | clipped.any(axis=1)
    exempt |= _overflowed(result, TRANSFORM_NODES, allowed=True)
    if "overflow" in outputs:
        exempt |= result.overflow
    coefficient_errors = np.abs(result.coefficients - golden.coefficients)
    wrong_coefficient = (coefficient_errors > bounds.coefficient).any(axis=1)
    wrong_level = _wrong_threshold(result, golden, bounds, outputs)
    wrong_level &= ~(final.sigma_saturated | _overflowed(result, _SIGMA_NODES, allowed=True))

    by_transform = in_transform & wrong_coefficient
    if "coefficient" not in outputs:
        by_transform &= wrong_level
    by_sigma = in_sigma & wrong_level & ~by_transform
    return Harm(result, coefficients=by_transform & ~exempt, threshold=by_sigma & ~exempt)


def with_final_flags(result: Result) -> Result:
    """The result with ``overflow`` and ``sigma_saturated`` as they are if no inner node overflows.

    An inner overflow can both hide a final value that is out of range, and make one seem to be.
    """
    config = result.config
    rows = result.inner_overflow
    if not rows.any():
        return result
    wide = widened(config, result.datapath)
    samples = result.raw("samples")[rows]
    gaps = config.length - result.available[rows]
    overflow = result.overflow.copy()
    sigma_saturated = result.sigma_saturated.copy()
    coefficients, overflow[rows] = transform(config, samples, wide)
    terms = energy_terms(config, samples, coefficients)
    sigma = noise_level(config, terms, gaps, wide)
    sigma_saturated[rows] = saturated(config, terms, gaps, sigma, datapath=wide)
    return replace(result, overflow=overflow, sigma_saturated=sigma_saturated)


def allowed_overflows(result: FixedDetection) -> Flags:
    """Flag the frames in which a node overflowed that has ``may_overflow``."""
    return _overflowed(result, CAST_NODES, allowed=True)


def out_of_range(result: FixedDetection, frames: Frames) -> Flags:
    """Flag the frames that the formats do not hold. An inner overflow that cancels is no cause."""
    flags = result.overflow | result.sigma_saturated | (result.clipped > 0)
    if result.datapath:
        final = with_final_flags(result)
        flags |= final.overflow | final.sigma_saturated
        flags |= allowed_overflows(result) | find_harm(result, frames).frames
    return flags


def widened(config: Config, datapath: Datapath) -> Datapath:
    """The datapath with the same roundings, and with nodes that hold every frame."""
    wider = {
        name: replace(getattr(datapath, name), format=fmt)
        for name, fmt in needed_formats(config, datapath).items()
    }
    return datapath.replace(**wider)


@lru_cache(maxsize=8)
def needed_formats(config: Config, datapath: Datapath) -> dict[str, Format]:
    """For each node that may be too narrow for some frame, the format that holds every frame."""
    needed = {}
    for name, largest in _largest_values(config, datapath).items():
        if fmt := getattr(datapath, name).format:
            sign_bits = 1 if fmt.signed else 0
            width = math.ceil(largest / fmt.lsb).bit_length() + sign_bits
            if width > fmt.width:
                needed[name] = replace(fmt, width=width)
    return needed


def _largest_values(config: Config, datapath: Datapath) -> dict[str, float]:
    """A bound on the magnitude that reaches each node, if no node before it overflows."""
    length = config.length
    step = transform_of(config, datapath)
    formats = {name: getattr(datapath, name).format for name in CAST_NODES}
    lsb = {name: fmt.lsb if fmt else 0.0 for name, fmt in formats.items()}
    total = step.largest_sum * config.sample.lsb * config.basis.lsb
    total += step.terms * (lsb["product"] + lsb["accumulator"])
    square = min(total + config.coefficient.lsb, -config.coefficient.lowest) ** 2

    # By Parseval, Σ c² is Σ w y². For each count of gaps, the heaviest samples are the ones left.
    if config.is_truncated:
        weights = weight_codes(config).real
    else:
        weights = hermite_basis(length, config.scale).weights
    heaviest_sums = np.sort(weights)[::-1].cumsum()
    weight_by_gaps = np.append(heaviest_sums[::-1], 0)
    error = math.sqrt(length) * error_bounds(config, datapath=datapath).coefficient
    energies = (-config.sample.lowest * np.sqrt(weight_by_gaps) + error) ** 2
    if not config.is_truncated:
        energies = np.minimum(energies, length * square) + length * (lsb["square"] + lsb["energy"])

    reciprocal = 1 / (length * (length - 1))
    ratios = np.arange(length + 1) * (reciprocal + lsb["reciprocal"])
    noise = (noise_code(config) * config.sigma.lsb) ** 2
    return {
        "product": float(step.empty_stages["product"].input.reach),
        "accumulator": total,
        "square": square,
        "energy": float(energies[0]),
        "reciprocal": reciprocal,
        "ratio": float(ratios[-1]),
        "variance": float(np.max(energies * (ratios + lsb["ratio"]))) + noise,
    }


def _overflowed(result: FixedDetection, names: Collection[str], *, allowed: bool) -> Flags:
    """Flag the frames in which one of these nodes overflowed, with or without ``may_overflow``."""
    flags = np.zeros(len(result.available), bool)
    for name, events in result.events.items():
        if name in names and getattr(result.datapath, name).may_overflow == allowed:
            flags |= events.above | events.below
    return flags


def _wrong_threshold(
    result: FixedDetection, golden: Detection, bounds: ErrorBounds, outputs: Collection[str]
) -> Flags:
    """Flag the frames whose T or detections, as far as they are shown, are past their bounds."""
    wrong = np.zeros(len(result.available), bool)
    if "threshold" in outputs:
        true = np.minimum(golden.threshold, result.config.threshold.highest)
        wrong |= np.abs(result.threshold - true) > bounds.threshold
    if "detected" in outputs:
        decided = bounds.decide(golden, result.config)
        wrong |= ((result.detected != golden.detected) & decided).any(axis=1)
    return wrong
