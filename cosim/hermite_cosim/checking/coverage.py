"""Functional coverage: which corners a run really met, from its words and their timing."""

from collections import Counter
from collections.abc import Iterator
from itertools import product

import numpy as np

from hermite_hdl.cores.hardware import Hardware
from hermite_model import FixedReconstruction
from hermite_model.fixed.kappa import kappa_code
from hermite_model.fixed.solver import solver_size
from hermite_model.fixed.transform import transform_of
from hermite_model.fixedpoint.casts import drop_bits
from hermite_model.fixedpoint.integers import integers
from hermite_model.golden.solver import Status

from ..design.ports import PortMap
from ..stimulus.bursts import Recording
from ..stimulus.saturation import can_saturate, threshold_saturates
from .reference import Reference
from .report import Bin

_SIGNS = {"positive": 1, "negative": -1}
_PHASES = ("loading", "the transform", "the threshold", "output", "a stall")
# The longest that a frame's threshold is taken to be worked out before its first word.
_THRESHOLD_CYCLES = 32

Hits = Iterator[tuple[str, object]]
"""Bins by name, each with an array whose true entries are its hits, or with a count."""


def _tie(sign: str, parity: int) -> str:
    return f"a {sign} tie above an {('even', 'odd')[parity]} code"


def _on_threshold(sign: str, excess: int) -> str:
    return f"a {sign} c {'one above' if excess else 'at'} T"


def _reset(phase: str) -> str:
    return f"a reset during {phase}, then a frame with gaps"


class Coverage:
    def __init__(self, hardware: Hardware, ports: PortMap) -> None:
        self._hardware, self._config, self._ports = hardware, hardware.config, ports
        self._hits: Counter[str] = Counter()
        self._interrupted: list[str] = []
        config, transform = self._config, transform_of(self._config)
        self._dropped = transform.sum.fraction - config.coefficient.fraction
        table = integers(transform.table, transform.sum.width + 1)
        plus, minus = np.maximum(table, 0).sum(axis=1), np.minimum(table, 0).sum(axis=1)
        low, high = config.sample.min_code, config.sample.max_code
        self._extremes = (
            int((plus * low + minus * high).min()),
            int((plus * high + minus * low).max()),
        )

    def add(
        self, reference: Reference, recording: Recording, frames: int, latency: int | None
    ) -> None:
        """``frames`` of the burst came out whole."""
        hits = [*self._values(reference, frames), *self._traffic(reference, recording, frames)]
        if frames and reference.fixed.available[0] < self._config.length:
            hits += [(_reset(phase), 1) for phase in self._interrupted]
        self._interrupted = list(self._phases(reference, recording, latency or 0))
        for name, where in hits:
            self._hits[name] += int(np.sum(np.asarray(where)))

    def bins(self, otherwise: str) -> list[Bin]:
        """``otherwise`` is the reason for a miss that has no better one."""
        return [
            Bin(name, self._hits[name], None if self._hits[name] else reason or otherwise)
            for name, reason in self._plan()
        ]

    def _values(self, reference: Reference, frames: int) -> Hits:
        fmt, fixed = self._config.coefficient, reference.fixed
        sums, rounded = reference.sums[:frames], reference.rounded_sums[:frames]
        if self._dropped > 0:
            wide = integers(sums, max(self._dropped + 2, transform_of(self._config).sum.width))
            residue, half = wide & (2 << self._dropped) - 1, 1 << self._dropped - 1
            for (name, sign), parity in product(_SIGNS.items(), (0, 1)):
                yield _tie(name, parity), (residue == (2 * parity + 1) * half) & (sign * sums > 0)
        yield "overflow upward", rounded > fmt.max_code
        yield "overflow downward", rounded < fmt.min_code
        yield "the largest sum", np.abs(sums) == max(-self._extremes[0], self._extremes[1])
        c, level = fixed.raw("coefficients")[:frames], fixed.raw("threshold")[:frames, None]
        for (name, sign), excess in product(_SIGNS.items(), (0, 1)):
            yield _on_threshold(name, excess), (sign * c == level + excess) & (sign * c > 0)
        floor = reference.floor[:frames, None]
        yield "T at the floor", (level == floor) & (floor > 0)
        yield "T above the floor", level > floor
        yield "sigma saturated", fixed.sigma_saturated[:frames]
        yield "T saturated", threshold_saturates(fixed)[:frames]
        if isinstance(fixed, FixedReconstruction):
            yield from (
                (f"the status {status}", fixed.status[:frames] == status) for status in Status
            )
            yield "the most orders", fixed.support[:frames].sum(axis=1) == solver_size(self._config)
        yield "nothing missing", fixed.available[:frames] == self._config.length
        yield "everything missing", fixed.available[:frames] == 0

    def _traffic(self, reference: Reference, recording: Recording, frames: int) -> Hits:
        burst, length, ends = reference.burst, self._config.length, reference.ends[:frames]
        sent = min(len(recording.accepted), int(ends[-1]) if frames else 0)
        spacing = (
            np.diff(recording.accepted[:sent])
            - np.maximum(burst.idles, self._ports.min_idle)[1:sent]
        )
        waits = np.array(recording.outputs["output"].waits[: frames * length], int)
        sizes = np.diff(ends, prepend=0)
        if "missing" in self._ports.streams["input"]:
            yield "junk under a missing sample", (burst.missing & (burst.samples != 0))[:sent]
        yield "an idle input", burst.idles[:sent] > 0
        if "ready" in self._ports.streams["input"]:
            yield "a stalled input", spacing > 1
            yield "frames back to back", burst.idles[ends[ends < sent]] == 0
        yield "a stalled output", waits > 0
        yield "a stall on a frame's last word", waits[length - 1 :: length] > 0
        yield "TLAST early", sizes < length
        yield "TLAST late or absent", ~burst.last[ends - 1]

    def _phases(self, reference: Reference, recording: Recording, latency: int) -> Iterator[str]:
        """What the design was doing when the burst's reset came."""
        if recording.reset_at is None:
            return
        length, ends = self._config.length, reference.ends
        frames_out, words_out = divmod(len(recording.outputs["output"].cycles), length)
        if len(recording.accepted) > (ends[-1] if len(ends) else 0):
            yield "loading"
        if recording.stalled_at_reset:
            yield "a stall"
        elif words_out:
            yield "output"
        elif frames_out < len(ends):
            elapsed = recording.reset_at - recording.accepted[ends[frames_out] - 1]
            if elapsed <= latency / 2 + 1:
                yield "the transform"
            if 0 < latency - elapsed <= _THRESHOLD_CYCLES:
                yield "the threshold"

    def _plan(self) -> Iterator[tuple[str, str | None]]:
        """Every bin, with the reason why it cannot be hit, if there is one."""
        config, fmt = self._config, self._config.coefficient
        lowest, highest = drop_bits(
            np.array(self._extremes, object), self._dropped, config.rounding
        )

        def unless(possible: object, reason: str) -> str | None:
            return None if possible else reason

        def needs(stream: str, signal: str) -> str | None:
            return unless(signal in self._ports.streams[stream], f"no {stream} {signal} is mapped")

        for sign, parity in product(_SIGNS, (0, 1)):
            yield _tie(sign, parity), unless(self._dropped > 0, "the cast drops no bits")
        yield "overflow upward", unless(highest > fmt.max_code, f"no frame overflows {fmt}")
        yield "overflow downward", unless(lowest < fmt.min_code, f"no frame overflows {fmt}")
        yield "the largest sum", None
        if "threshold" in self._hardware.definition.steps:
            reach = min(highest, fmt.max_code)
            for sign, excess in product(_SIGNS, (0, 1)):
                yield (
                    _on_threshold(sign, excess),
                    unless(config.floor_code + excess <= reach, "the floor is too high")
                    or unless(
                        self._dropped >= 0, "a coefficient is finer than a product, and skips codes"
                    ),
                )
            yield "T at the floor", unless(config.floor_code, "the floor is 0")
            yield "T above the floor", unless(kappa_code(config), "kappa rounds to 0")
            for name, possible in can_saturate(config).items():
                yield f"{name} saturated", unless(possible, "no frame is that noisy")
        if "solver" in self._hardware.definition.steps:
            yield from ((f"the status {status}", None) for status in Status)
            yield "the most orders", None
        yield "nothing missing", None
        yield "everything missing", None
        yield "junk under a missing sample", needs("input", "missing")
        yield "an idle input", None
        yield "a stalled input", needs("input", "ready")
        yield "frames back to back", needs("input", "ready")
        yield "a stalled output", needs("output", "ready")
        yield "a stall on a frame's last word", needs("output", "ready")
        yield "TLAST early", needs("input", "last")
        yield "TLAST late or absent", needs("input", "last")
        for phase in _PHASES:
            stall = needs("output", "ready") if phase == "a stall" else None
            if phase != "the threshold" or "threshold" in self._hardware.streams["output"]:
                yield _reset(phase), unless(self._ports.reset, "no reset is mapped") or stall
