"""The coverage bins of values, in one group for each part of the algorithm."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from hermite_hdl.cores.hardware import Hardware
from hermite_model import FixedModel, FixedReconstruction
from hermite_model.datapath.datapath import CAST_NODES
from hermite_model.fixed.nodes.events import empty_stages
from hermite_model.fixed.nodes.overflows import TRANSFORM_NODES
from hermite_model.fixed.transform import transform_of
from hermite_model.fixedpoint.casts import drop_bits
from hermite_model.fixedpoint.formats import Codes, Flags
from hermite_model.fixedpoint.integers import integers
from hermite_model.fixedpoint.values import Node, NodeCast
from hermite_model.golden.solver import SOLVED, Status
from hermite_model.methods import method_of, solver_size
from hermite_model.methods.iterated import Stop
from hermite_model.methods.prior import MISFIT
from hermite_model.methods.prior_words import prior_codes
from hermite_model.own_model import replaced_steps, replaces_threshold

from ..design.ports import PortMap
from ..stimulus.values.doubts import DoubtEdges
from ..stimulus.values.saturation import can_saturate, threshold_saturates
from .outcome import Outcome
from .tolerance import Allowed, Tolerance

_SIGNS = {"positive": 1, "negative": -1}
_REPLACED = "the model has a step of its own there"

Hits = Iterator[tuple[str, Flags]]
"""Bins by name, each with the rows, or the words of the rows, that hit it."""


@dataclass(frozen=True)
class PlannedBin:
    """A bin that a run should hit."""

    name: str
    hidden: str | None = None
    """Why this design cannot show it, if so. Then no hit counts."""
    unlikely: str | None = None
    """Why frames may not reach it."""


@dataclass(frozen=True)
class Subject:
    """The design whose coverage is counted, and what it is held to."""

    hardware: Hardware
    ports: PortMap
    tolerance: Tolerance
    model: FixedModel

    def lacks(self, stream: str, signal: str) -> str | None:
        """The reason why a bin is hidden, if this signal is not mapped."""
        return unless(signal in self.ports.streams[stream], f"no {stream} {signal} is mapped")

    def hides(self, *signals: str) -> str | None:
        """The reason why a bin is hidden, if none of these outputs, nor ``signal``, is mapped."""
        mapped = self.ports.streams["output"].keys() & {*signals, "signal"}
        return unless(mapped, f"no output {signals[0]} is mapped")


def unless(condition: object, reason: str) -> str | None:
    """The reason, unless the condition holds."""
    return None if condition else reason


class BinGroup(ABC):
    """Some bins: what they are, and which frames hit them."""

    def __init__(self, subject: Subject) -> None:
        self._subject = subject
        self._config = subject.hardware.config
        self._model = subject.model

    @abstractmethod
    def planned(self) -> Iterator[PlannedBin]:
        """Its bins, in the order of the report."""

    @abstractmethod
    def hits(self, outcome: Outcome, allowed: Allowed) -> Hits:
        """Yield each of its bins, with where a batch hits it."""


class TransformBins(BinGroup):
    """Ties, overflows and the largest sum, in the coefficients and at the nodes of a datapath."""

    def __init__(self, subject: Subject) -> None:
        super().__init__(subject)
        self._transform = transform_of(self._config, self._model.datapath)
        self._dropped = self._transform.sum.fraction - self._config.coefficient.fraction
        self._lowest_sum, self._highest_sum = _extreme_sums(self._model)

    def planned(self) -> Iterator[PlannedBin]:
        config = self._config
        fmt = config.coefficient
        stages = empty_stages(config, self._model.datapath)
        no_ties = (
            unless(self._dropped > 0, "the cast drops no bits")
            or self._subject.hides("coefficient")
            or unless(not self._subject.tolerance.coefficient, "the tolerance hides the rounding")
            or unless("transform" not in replaced_steps(self._model), _REPLACED)
            # Bits that the product has dropped are zeros in a finer accumulator.
            or unless(stages["product"].output.fraction > fmt.fraction, "the cast drops no bits")
        )
        for sign, parity in product(_SIGNS, (0, 1)):
            yield PlannedBin(_tie(sign, parity), no_ties)

        lowest, highest = _extreme_coefficients(self._model)
        low, high = config.overflow.limits(fmt)
        cast = Node(fmt, overflow=config.overflow)
        always_fits = not self._transform.is_exact and cast.holds(stages["accumulator"].output)
        never = f"no frame overflows {fmt}"
        yield PlannedBin("overflow upward", unless(highest > high and not always_fits, never))
        yield PlannedBin("overflow downward", unless(lowest < low and not always_fits, never))
        yield PlannedBin("the largest sum")
        for name in CAST_NODES:
            if name in self._model.datapath.nodes():
                yield from self._planned_at_node(name, stages[name])

    def _planned_at_node(self, name: str, stage: NodeCast) -> Iterator[PlannedBin]:
        node, value, _ = stage
        tie, above, below = _node_bins(name)
        if name in TRANSFORM_NODES:
            step = "transform"
            sides = [above, below]
            hidden = self._subject.hides("coefficient", "threshold", "detected")
        else:
            step = "noise_level"
            sides = [above]  # these values are never negative
            hidden = self._subject.hides("threshold", "detected")
        hidden = hidden or unless(step not in replaced_steps(self._model), _REPLACED)
        if node.rounds(value) and node.rounding.to_nearest and name != "reciprocal":
            yield PlannedBin(tie, hidden)
        if not node.holds(value):
            yield from (PlannedBin(side, hidden) for side in sides)

    def hits(self, outcome: Outcome, allowed: Allowed) -> Hits:
        reference = outcome.reference
        fixed = reference.fixed
        sums = reference.sums
        if self._dropped > 0:
            wide = integers(sums, max(self._dropped + 2, self._transform.sum.width))
            half = 1 << (self._dropped - 1)
            residue = wide & (4 * half - 1)
            for (name, sign), parity in product(_SIGNS.items(), (0, 1)):
                yield _tie(name, parity), (residue == (2 * parity + 1) * half) & (sign * sums > 0)

        # Within its tolerance of the range's end, the design's own sum may not have passed it.
        low, high = self._config.overflow.limits(self._config.coefficient)
        slack = self._subject.tolerance.coefficient
        yield "overflow upward", reference.rounded_sums > high + slack
        yield "overflow downward", reference.rounded_sums < low - slack
        exact = self._transform.exact_sums(fixed.raw("samples")) if fixed.datapath else sums
        yield "the largest sum", np.abs(exact) == max(-self._lowest_sum, self._highest_sum)
        for name, events in fixed.events.items():
            yield from zip(_node_bins(name), events, strict=True)


class ThresholdBins(BinGroup):
    """Coefficients at the threshold, and the threshold at its floor and at the end of its range."""

    def planned(self) -> Iterator[PlannedBin]:
        config, subject = self._config, self._subject
        _, highest = _extreme_coefficients(self._model)
        largest = min(highest, config.coefficient.max_code)
        skips_codes = transform_of(config, self._model.datapath).dropped_bits < 0
        unknown = None
        if subject.lacks("output", "threshold") and replaces_threshold(self._model):
            unknown = _REPLACED
        for sign, excess in product(_SIGNS, self._excesses):
            yield PlannedBin(
                _on_threshold(sign, excess),
                hidden=subject.hides("detected") or unknown,
                unlikely=unless(config.floor_code + excess <= largest, "the floor is too high")
                or unless(
                    not skips_codes, "a coefficient is finer than a product, and skips codes"
                ),
            )
        hidden = subject.hides("threshold", "detected") or unknown
        yield PlannedBin("T at the floor", hidden, unless(config.floor_code, "the floor is 0"))
        yield PlannedBin(
            "T above the floor", hidden, unless(self._model.kappa_code, "kappa rounds to 0")
        )
        for name, possible in can_saturate(config, self._model.datapath).items():
            yield PlannedBin(
                f"{name} saturated", hidden, unless(possible, "no frame is that noisy")
            )

    def hits(self, outcome: Outcome, allowed: Allowed) -> Hits:
        fixed = outcome.reference.fixed
        level = allowed.threshold[:, None]
        for (name, sign), excess in product(_SIGNS.items(), self._excesses):
            size = sign * allowed.coefficients
            yield _on_threshold(name, excess), (size == level + excess) & (size > 0)
        floor = outcome.reference.floor[:, None]
        yield "T at the floor", (level == floor) & (floor > 0)
        yield "T above the floor", level > floor
        as_modelled = allowed.threshold == fixed.raw("threshold")
        yield "sigma saturated", fixed.sigma_saturated & as_modelled
        yield "T saturated", threshold_saturates(fixed) & as_modelled

    @property
    def _excesses(self) -> tuple[int, int]:
        """The two values of |c| − T between which the comparison changes."""
        return (0, 1) if self._model.datapath.compare == ">" else (0, -1)


class SupportBins(BinGroup):
    """Each status of least squares on a support, and the largest support."""

    def planned(self) -> Iterator[PlannedBin]:
        can_exceed = method_of(self._config).fails_on_excess(self._config)
        for status in Status:
            if can_exceed or status != Status.TOO_MANY:
                yield PlannedBin(f"the status {status}")
        yield PlannedBin("the most orders")

    def hits(self, outcome: Outcome, allowed: Allowed) -> Hits:
        fixed = _rebuilt(outcome)
        yield from _status_hits(fixed)
        yield "the most orders", fixed.support.sum(axis=1) == solver_size(self._config)


class StopBins(BinGroup):
    """Each way in which the passes of the iterated method can end."""

    def planned(self) -> Iterator[PlannedBin]:
        for stop in Stop:
            yield PlannedBin(f"a stop at {stop}")

    def hits(self, outcome: Outcome, allowed: Allowed) -> Hits:
        for stop in Stop:
            yield f"a stop at {stop}", np.asarray(_rebuilt(outcome).stop == stop)


class PriorBins(BinGroup):
    """Each status with a prior, a prior that was loaded, and the range of the misfit."""

    def planned(self) -> Iterator[PlannedBin]:
        subject = self._subject
        for status in (*SOLVED, Status.ILL_CONDITIONED, Status.OVERFLOW):
            yield PlannedBin(f"the status {status}")
        yield PlannedBin(
            "another prior", unless(subject.ports.control, "no control port is mapped")
        )
        yield PlannedBin("a misfit in range", subject.lacks("output", "misfit"))
        yield PlannedBin("a saturated misfit", subject.lacks("output", "misfit"))

    def hits(self, outcome: Outcome, allowed: Allowed) -> Hits:
        fixed = _rebuilt(outcome)
        assert fixed.misfit is not None
        assert fixed.prior_codes is not None
        yield from _status_hits(fixed)
        solved = np.isin(fixed.status, SOLVED)
        is_own = (fixed.prior_codes == prior_codes(self._config)).all(axis=1)
        yield "another prior", solved & ~is_own
        yield "a misfit in range", fixed.misfit < MISFIT.max_code
        yield "a saturated misfit", solved & (fixed.misfit == MISFIT.max_code)


class DoubtBins(BinGroup):
    """Both sides of each edge between ``ok`` and ``doubtful``."""

    def __init__(self, subject: Subject, edges: DoubtEdges) -> None:
        super().__init__(subject)
        self._edges = edges

    def planned(self) -> Iterator[PlannedBin]:
        for name in self._edges.names:
            yield PlannedBin(name, self._subject.lacks("output", "status"))

    def hits(self, outcome: Outcome, allowed: Allowed) -> Hits:
        yield from self._edges.frames_on(_rebuilt(outcome)).items()


def _rebuilt(outcome: Outcome) -> FixedReconstruction:
    assert isinstance(outcome.reference.fixed, FixedReconstruction)
    return outcome.reference.fixed


def _status_hits(fixed: FixedReconstruction) -> Hits:
    for status in Status:
        yield f"the status {status}", fixed.status == status


def _extreme_sums(model: FixedModel) -> tuple[int, int]:
    """The lowest and the highest sum that any frame gives in any order."""
    sample = model.config.sample
    transform = transform_of(model.config, model.datapath)
    table = integers(transform.table, transform.largest_sum.bit_length() + 2)
    plus = np.maximum(table, 0).sum(axis=1)
    minus = np.minimum(table, 0).sum(axis=1)
    lowest = plus * sample.min_code + minus * sample.max_code
    highest = plus * sample.max_code + minus * sample.min_code
    return int(lowest.min()), int(highest.max())


def _extreme_coefficients(model: FixedModel) -> Codes:
    """The lowest and the highest sum, rounded to the coefficients' LSB."""
    dropped = transform_of(model.config, model.datapath).dropped_bits
    return drop_bits(np.array(_extreme_sums(model), object), dropped, model.config.rounding)


def _tie(sign: str, parity: int) -> str:
    return f"a {sign} tie above an {'odd' if parity else 'even'} code"


def _on_threshold(sign: str, excess: int) -> str:
    place = {-1: "one below", 0: "at", 1: "one above"}[excess]
    return f"a {sign} c {place} T"


def _node_bins(name: str) -> tuple[str, str, str]:
    return f"a tie in {name}", f"{name} above its range", f"{name} below its range"
