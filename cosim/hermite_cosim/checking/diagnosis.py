"""Names the usual mistake that explains every word of a run, if there is one.

Each mistake is a hypothesis about one signal. It is dropped at the first frame that it does not
explain, be that frame right or wrong, so the ones that are left explain all of the evidence.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product

import numpy as np

from hermite_hdl.cores.core import Words
from hermite_model import Config, Format, Overflow, Rounding
from hermite_model.fixed.nodes.codes import node_codes
from hermite_model.fixedpoint.casts import cast
from hermite_model.fixedpoint.formats import Codes
from hermite_model.fixedpoint.integers import integers
from hermite_model.frames import Frames
from hermite_model.own_model import replaced_steps

from ..design.ports import HANDSHAKE, PortMap
from .outcome import Outcome
from .reference import Reference
from .report import NodeValues
from .tolerance import following

_LARGEST_SHIFT = 24
_NUMBERS = ("coefficient", "threshold", "signal")
_FLAGS = ("detected", "overflow", "framing_error", "last")
# What is worked out from a signal, and so may be wrong because that is.
_FOLLOWERS = {"coefficient": {"threshold", "detected", "overflow"}, "threshold": {"detected"}}


class _WholeFrames:
    """The frames of one batch that came out in full."""

    def __init__(self, outcome: Outcome, expected: Words, signal: str, all_right: bool) -> None:
        self.all_right = all_right
        self.outcome, self.output = outcome, outcome.outputs["output"]
        self.rows = outcome.whole
        self._expected, self._signal = expected, signal

    @cached_property
    def expected(self) -> Codes:
        return self._expected[self._signal][self.rows]

    @cached_property
    def actual(self) -> Codes:
        return self.output.words[self._signal][self.rows]


Test = Callable[[_WholeFrames], bool | None]
"""False if the frames refute a hypothesis, True if they bear it out, and None if they are mute."""


@dataclass(eq=False)
class _Hypothesis:
    signal: str
    text: str
    test: Test
    borne_out: bool = False


class Diagnosis:
    """The hypotheses that no frame has refuted so far, the plainest first."""

    def __init__(self, config: Config, ports: PortMap) -> None:
        signals = (signal for signal in ports.streams["output"] if signal not in HANDSHAKE)
        self._alive = [
            _Hypothesis(signal, text, test)
            for signal in signals
            for text, test in _hypotheses(config, signal)
        ]
        self._wrong: set[str] = set()

    def add(self, outcome: Outcome, expected: Words, wrong: set[str]) -> None:
        """``wrong`` names the signals that had a mismatch in this batch."""
        self._wrong |= wrong
        if not outcome.whole.any():
            return
        evidence = {
            signal: _WholeFrames(outcome, expected, signal, not wrong) for signal in expected
        }
        for each in list(self._alive):
            found = each.test(evidence[each.signal])
            each.borne_out |= bool(found) and each.signal in wrong
            if found is False or self._wrong - {each.signal, *_FOLLOWERS.get(each.signal, ())}:
                self._alive.remove(each)

    def result(self) -> str | None:
        """The mistake, in a sentence."""
        return next((each.text for each in self._alive if each.borne_out), None)


def _hypotheses(config: Config, signal: str) -> Iterator[tuple[str, Test]]:
    for level in (0, 1) if signal in _FLAGS else (0,):
        yield f"{signal} is stuck at {level}", partial(_stuck, level)
    if signal == "coefficient":
        ours = {"rounding": config.rounding, "overflow": config.overflow}
        modes = [{"rounding": r, "overflow": o} for r, o in product(Rounding, Overflow)]
        for mode in sorted(modes, key=lambda mode: sum(mode[key] != ours[key] for key in ours))[1:]:
            flags = (f"`{key}='{value}'`" for key, value in mode.items() if value != ours[key])
            test = partial(_cast, Rounding(mode["rounding"]), Overflow(mode["overflow"]))
            yield f"the coefficients are those of {' '.join(flags)}", test
    yield f"{signal} comes in reversed order", lambda e: _same(e.actual, e.expected[:, ::-1])
    for step, when, other in ((1, "late", "before"), (-1, "early", "after")):
        text = f"{signal} is one word {when}: each word carries the value of the one {other}"
        yield text, partial(_moved, step)
    if signal == "coefficient":
        cause = "the samples or the table's columns are in reversed order"
        yield f"the odd orders are negated: {cause}", _negated
    if signal in _NUMBERS:
        fmt = getattr(config, signal)
        for shift in sorted(range(-_LARGEST_SHIFT, _LARGEST_SHIFT + 1), key=abs)[1:]:
            places = f"{abs(shift)} bit{'s' * (abs(shift) > 1)}"
            bits = f"it has {fmt.fraction + shift} fraction bits, not {fmt.fraction}"
            text = f"the binary point of {signal} is shifted by {places}: {bits}"
            yield text, partial(_shifted, fmt, shift, signal == "threshold")
    if signal in _FLAGS:
        yield f"{signal} is inverted", lambda e: _same(e.actual, 1 - e.expected)


def _same(actual: Codes, expected: Codes | int) -> bool:
    return bool((actual == expected).all())


def _stuck(level: int, evidence: _WholeFrames) -> bool:
    return _same(evidence.actual, level)


def _cast(rounding: Rounding, overflow: Overflow, evidence: _WholeFrames) -> bool:
    """The other signals must follow from those coefficients."""
    reference, rows = evidence.outcome.reference, evidence.rows
    fmt = reference.fixed.config.coefficient
    codes, _ = cast(reference.sums, reference.transform.sum, fmt, rounding, overflow)
    if not _same(evidence.actual, codes[rows]):
        return False
    if evidence.all_right:
        return True
    others = following(reference, codes)
    return all(
        _same(v[rows], others[s][rows]) for s, v in evidence.output.words.items() if s in others
    )


def _moved(step: int, evidence: _WholeFrames) -> bool:
    """A stall lets a late signal catch up. The word at the frame's end may hold one of a few."""
    actual, expected = evidence.actual[:, ::step], evidence.expected[:, ::step]
    stalled = evidence.output.waits[evidence.rows][:, ::step] > 0
    if not ((actual == np.roll(expected, 1, axis=1)) | stalled & (actual == expected))[:, 1:].all():
        return False
    neighbour = np.roll(expected[:, -1], step)
    # The neighbour of a batch's first or last frame, or of one after a reset, is not known.
    known = np.roll(evidence.outcome.whole, step)[evidence.rows]
    known[0 if step > 0 else -1] = False
    ends = [neighbour, expected[:, -1], 0, *([expected[:, 0]] if expected.max() > 1 else [])]
    return bool(
        (np.any([actual[:, 0] == end for end in ends], axis=0) | ~known | stalled[:, 0]).all()
    )


def _negated(evidence: _WholeFrames) -> bool | None:
    """To within the rounding, where nothing overflowed."""
    fixed, expected = evidence.outcome.reference.fixed, evidence.expected
    signs = 1 - 2 * (np.arange(expected.shape[1]) % 2)
    fair = ~fixed.overflow[evidence.rows] & (
        np.abs(expected) < fixed.config.coefficient.max_code
    ).all(1)
    if (np.abs(evidence.actual - signs * expected)[fair] > 1).any():
        return False
    return bool((np.abs(expected[fair, 1::2]) > 1).any()) or None


def _shifted(fmt: Format, shift: int, floored: bool, evidence: _WholeFrames) -> bool | None:
    """Where neither side can have saturated or met the floor, they agree but for rounding."""
    reference, rows = evidence.outcome.reference, evidence.rows
    up, down = 1 << max(shift, 0), 1 << max(-shift, 0)
    # Nearly every wrong guess fails on the first frame, which saves widening all the others.
    for some in (slice(1), slice(None)):
        bits = max(fmt.width, 32) + abs(shift) + 2
        expected, actual = (integers(v[some], bits) for v in (evidence.expected, evidence.actual))
        sizes, slack = np.abs(expected), max(up, down)
        fair = (sizes * up < fmt.max_code * down) & ~reference.fixed.overflow[rows][some, None]
        fair &= sizes < fmt.max_code
        if floored:
            floor = reference.floor[rows][some, None]
            fair &= (expected > floor) & (actual > floor)
        if (np.abs(actual * down - expected * up)[fair] > slack).any():
            return False
    return bool((fair & (sizes * up > 8 * slack)).any()) or None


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
