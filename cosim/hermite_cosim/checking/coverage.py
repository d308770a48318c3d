"""Functional coverage: the corners that a design's own outputs reached, and got right."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain, product

import numpy as np

from hermite_hdl.cores.hardware import Hardware
from hermite_model import FixedModel, FixedReconstruction
from hermite_model.datapath import CAST_NODES
from hermite_model.fixed.iterated import Stop
from hermite_model.fixed.nodes.events import empty_stages
from hermite_model.fixed.prior import MISFIT, prior_codes
from hermite_model.fixed.solver import solver_size
from hermite_model.fixed.transform import transform_of
from hermite_model.fixedpoint.casts import drop_bits
from hermite_model.fixedpoint.formats import Flags
from hermite_model.fixedpoint.integers import integers
from hermite_model.fixedpoint.values import Node
from hermite_model.golden.solver import SOLVED, Status
from hermite_model.own_model import replaced_steps, replaces_threshold

from ..design.ports import PortMap
from ..stimulus.values.doubts import edges_of, on_edges
from ..stimulus.values.saturation import can_saturate, threshold_saturates
from .outcome import Outcome
from .report import Bin
from .tolerance import Allowed, Tolerance

_SIGNS = {"positive": 1, "negative": -1}
_PHASES = ("loading", "the transform", "the threshold", "output", "a stall")
# The longest that a frame's threshold is taken to be worked out before its first word.
_THRESHOLD_CYCLES = 32
_REPLACED = "the model has a step of its own there"

Hits = Iterator[tuple[str, Flags]]
"""Bins by name, each with the rows, or the words of the rows, that hit it."""
Planned = Iterator[tuple[str, *tuple[str | None, ...]]]


def _unless(possible: object, reason: str) -> str | None:
    return None if possible else reason


def _tie(sign: str, parity: int) -> str:
    return f"a {sign} tie above an {('even', 'odd')[parity]} code"


def _on_threshold(sign: str, excess: int) -> str:
    return f"a {sign} c {('at', 'one above', 'one below')[excess]} T"


def _node_bins(name: str) -> tuple[str, str, str]:
    return f"a tie in {name}", f"{name} above its range", f"{name} below its range"


class Coverage:
    """The count of hits in each bin."""

    def __init__(
        self, hardware: Hardware, ports: PortMap, tolerance: Tolerance, model: FixedModel
    ) -> None:
        self._tolerance, self._model = tolerance, model
        self._hardware, self._config, self._ports = hardware, hardware.config, ports
        self._hits: Counter[str] = Counter()
        self._around_threshold = (0, 1 if model.datapath.compare == ">" else -1)
        config = self._config
        self._stops = list(Stop) if config.method == "iterated" else []
        self._transform = transform = transform_of(config, model.datapath)
        self._dropped = transform.sum.fraction - config.coefficient.fraction
        table = integers(transform.table, transform.largest_sum.bit_length() + 2)
        plus, minus = np.maximum(table, 0).sum(axis=1), np.minimum(table, 0).sum(axis=1)
        low, high = config.sample.min_code, config.sample.max_code
        self._extremes = (
            int((plus * low + minus * high).min()),
            int((plus * high + minus * low).max()),
        )

    def add(self, outcome: Outcome, allowed: Allowed, right: Flags, latency: int) -> None:
        """Only the rows that came out whole and ``right`` count."""
        hits = chain(self._values(outcome, allowed), self._traffic(outcome))
        for name, where in chain(hits, self._resets(outcome, latency)):
            self._hits[name] += int(np.count_nonzero(where if right.all() else where[right]))

    def bins(self, otherwise: str) -> list[Bin]:
        """``otherwise`` is the reason for a miss that has no better one."""
        bins = []
        for name, *reasons in self._plan():
            hits = 0 if reasons[0] else self._hits[name]
            bins.append(Bin(name, hits, None if hits else next(filter(None, reasons), otherwise)))
        return bins

    def _values(self, outcome: Outcome, allowed: Allowed) -> Hits:
        reference, fmt, slack = (
            outcome.reference,
            self._config.coefficient,
            self._tolerance.coefficient,
        )
        fixed, sums, rounded = reference.fixed, reference.sums, reference.rounded_sums
        if self._dropped > 0:
            wide = integers(sums, max(self._dropped + 2, self._transform.sum.width))
            residue, half = wide & (2 << self._dropped) - 1, 1 << self._dropped - 1
            for (name, sign), parity in product(_SIGNS.items(), (0, 1)):
                yield _tie(name, parity), (residue == (2 * parity + 1) * half) & (sign * sums > 0)
        # Within its tolerance of the range's end, the design's own sum may not have passed it.
        low, high = self._config.overflow.limits(fmt)
        yield "overflow upward", rounded > high + slack
        yield "overflow downward", rounded < low - slack
        exact = self._transform.exact_sums(fixed.raw("samples")) if fixed.datapath else sums
        yield "the largest sum", np.abs(exact) == max(-self._extremes[0], self._extremes[1])
        for name, events in fixed.events.items():
            yield from zip(_node_bins(name), events, strict=True)
        c, level = allowed.coefficients, allowed.threshold[:, None]
        for (name, sign), excess in product(_SIGNS.items(), self._around_threshold):
            yield _on_threshold(name, excess), (sign * c == level + excess) & (sign * c > 0)
        floor = reference.floor[:, None]
        yield "T at the floor", (level == floor) & (floor > 0)
        yield "T above the floor", level > floor
        as_modelled = allowed.threshold == fixed.raw("threshold")
        yield "sigma saturated", fixed.sigma_saturated & as_modelled
        yield "T saturated", threshold_saturates(fixed) & as_modelled
        if isinstance(fixed, FixedReconstruction):
            yield from ((f"the status {status}", fixed.status == status) for status in Status)
            yield from on_edges(fixed).items()
            yield "the most orders", fixed.support.sum(axis=1) == solver_size(self._config)
            yield from (
                (f"a stop at {stop}", np.asarray(fixed.stop == stop)) for stop in self._stops
            )
            if fixed.misfit is not None and fixed.prior_codes is not None:
                solved = np.isin(fixed.status, SOLVED)
                is_own = (fixed.prior_codes == prior_codes(self._config)).all(axis=1)
                yield "another prior", solved & ~is_own
                yield "a misfit in range", fixed.misfit < MISFIT.max_code
                yield "a saturated misfit", solved & (fixed.misfit == MISFIT.max_code)
        yield "nothing missing", fixed.available == self._config.length
        yield "everything missing", fixed.available == 0

    def _traffic(self, outcome: Outcome) -> Hits:
        batch, waits = outcome.batch, outcome.outputs["output"].waits
        follows = np.diff(batch.bursts, prepend=-1) == 0
        spacing = np.diff(outcome.accepted, prepend=np.roll(outcome.entered, 1)[:, None])
        stalled = (spacing - np.maximum(batch.idles, self._ports.min_idle) > 1) & batch.sent
        stalled[:, 0] &= follows
        yield "junk under a missing sample", batch.missing & (batch.samples != 0) & batch.sent
        yield "an idle input", (batch.idles > 0) & batch.sent
        yield "a stalled input", stalled
        yield "frames back to back", follows & (batch.idles[:, 0] == 0)
        yield "a stalled output", waits > 0
        yield "a stall on a frame's last word", waits[:, -1] > 0
        yield "TLAST early", batch.sizes < self._config.length
        yield "TLAST late or absent", ~batch.closed

    def _resets(self, outcome: Outcome, latency: int) -> Hits:
        """A reset's hit goes to the row after it, which shows whether the reset took."""
        batch, words_out = outcome.batch, outcome.outputs["output"].came.sum(axis=1)
        phases = {phase: np.zeros(len(batch) + 1, bool) for phase in _PHASES}
        rows, bursts = np.flatnonzero(batch.resets.astype(bool)).tolist(), batch.bursts
        owed = batch.is_frame & (words_out < self._hardware.frame_words)
        for row, (cycle, stalled) in zip(rows, outcome.recording.resets, strict=False):
            phases["loading"][row + 1] = (
                not batch.closed[row] and batch.sizes[row] < self._config.length
            )
            phases["a stall"][row + 1] = stalled
            for oldest in np.flatnonzero(owed & (bursts == bursts[row]))[: int(not stalled)]:
                elapsed, started = cycle - outcome.entered[oldest], words_out[oldest] > 0
                phases["output"][row + 1] = started
                phases["the transform"][row + 1] = not started and elapsed <= latency / 2 + 1
                phases["the threshold"][row + 1] = (
                    not started and 0 < latency - elapsed <= _THRESHOLD_CYCLES
                )
        gaps = outcome.reference.fixed.available < self._config.length
        yield from ((self._reset(phase), after[:-1] & gaps) for phase, after in phases.items())

    def _plan(self) -> Planned:
        """Every bin; why the ports cannot show it, if so; and maybe why it is hard to reach."""
        config, steps = self._config, self._hardware.definition.steps
        if "transform" in steps:
            yield from self._detection_plan()
        if "prior" in steps:
            for status in (*SOLVED, Status.ILL_CONDITIONED, Status.OVERFLOW):
                yield f"the status {status}", None
            yield "another prior", _unless(self._ports.control, "no control port is mapped")
            yield "a misfit in range", self._needs("output", "misfit")
            yield "a saturated misfit", self._needs("output", "misfit")
        if "solver" in steps:
            fails = (config.method, config.excess) == ("single", "fail")
            yield from ((f"the status {s}", None) for s in Status if fails or s != Status.TOO_MANY)
            yield "the most orders", None
            yield from ((f"a stop at {stop}", None) for stop in self._stops)
        if "status" in self._hardware.streams["output"]:
            yield from ((edge, self._needs("output", "status")) for edge in edges_of(config))
        yield "nothing missing", None
        yield "everything missing", None
        yield "junk under a missing sample", self._needs("input", "missing")
        yield "an idle input", None
        yield "a stalled input", self._needs("input", "ready")
        yield "frames back to back", _unless(self._ports.overlaps, "each frame waits for the last")
        yield "a stalled output", self._needs("output", "ready")
        yield "a stall on a frame's last word", self._needs("output", "ready")
        yield "TLAST early", self._needs("input", "last")
        yield "TLAST late or absent", self._needs("input", "last")
        for phase in _PHASES:
            stall = self._needs("output", "ready") if phase == "a stall" else None
            if phase != "the threshold" or "threshold" in self._hardware.streams["output"]:
                yield self._reset(phase), _unless(self._ports.reset, "no reset is mapped") or stall

    def _detection_plan(self) -> Planned:
        """The bins of the transform and of the threshold."""
        config, fmt = self._config, self._config.coefficient
        lowest, highest = drop_bits(
            np.array(self._extremes, object), self._transform.dropped_bits, config.rounding
        )

        ties = _unless(self._dropped > 0, "the cast drops no bits") or self._shown_by("coefficient")
        ties = ties or _unless(not self._tolerance.coefficient, "the tolerance hides the rounding")
        replaced, stages = replaced_steps(self._model), empty_stages(config, self._model.datapath)
        ties = ties or _unless("transform" not in replaced, _REPLACED)
        # Bits that the product has dropped are zeros in a finer accumulator.
        product_bits = stages["product"].output.fraction - fmt.fraction
        ties = ties or _unless(product_bits > 0, "the cast drops no bits")
        for sign, parity in product(_SIGNS, (0, 1)):
            yield _tie(sign, parity), ties
        low, high = config.overflow.limits(fmt)
        fits = not self._transform.is_exact and Node(fmt, overflow=config.overflow).holds(
            stages["accumulator"].output
        )
        yield "overflow upward", _unless(highest > high and not fits, f"no frame overflows {fmt}")
        yield "overflow downward", _unless(lowest < low and not fits, f"no frame overflows {fmt}")
        yield "the largest sum", None
        for name in (name for name in CAST_NODES if name in self._model.datapath.nodes()):
            (node, value, _), (tie, above, below) = stages[name], _node_bins(name)
            early = name in ("product", "accumulator")
            hidden = self._shown_by(*["coefficient"] * early, "threshold", "detected")
            hidden = hidden or _unless(
                ("transform" if early else "noise_level") not in replaced, _REPLACED
            )
            if node.rounds(value) and node.rounding.to_nearest and name != "reciprocal":
                yield tie, hidden
            for side in [above, below][: 1 + early] if not node.holds(value) else ():
                yield side, hidden
        if "threshold" in self._hardware.definition.steps:
            reach = min(highest, fmt.max_code)
            own = self._needs("output", "threshold") and _unless(
                not replaces_threshold(self._model), _REPLACED
            )
            for sign, excess in product(_SIGNS, self._around_threshold):
                yield (
                    _on_threshold(sign, excess),
                    self._shown_by("detected") or own,
                    _unless(config.floor_code + excess <= reach, "the floor is too high")
                    or _unless(
                        self._transform.dropped_bits >= 0,
                        "a coefficient is finer than a product, and skips codes",
                    ),
                )
            hidden = self._shown_by("threshold", "detected") or own
            yield "T at the floor", hidden, _unless(config.floor_code, "the floor is 0")
            yield "T above the floor", hidden, _unless(self._model.kappa_code, "kappa rounds to 0")
            for name, possible in can_saturate(config, self._model.datapath).items():
                yield f"{name} saturated", hidden, _unless(possible, "no frame is that noisy")

    def _reset(self, phase: str) -> str:
        if phase == "the transform" and "transform" not in self._hardware.definition.steps:
            phase = "the solving"
        return f"a reset during {phase}, then a frame with gaps"

    def _needs(self, stream: str, signal: str) -> str | None:
        return _unless(signal in self._ports.streams[stream], f"no {stream} {signal} is mapped")

    def _shown_by(self, *signals: str) -> str | None:
        mapped = self._ports.streams["output"].keys() & {*signals, "signal"}
        return _unless(mapped, f"no output {signals[0]} is mapped")
