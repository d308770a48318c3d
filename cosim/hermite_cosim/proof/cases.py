"""Classes of frames, which are proved one by one where a design treats them differently."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias

from .circuits.words import Word
from .findings import FRAMES
from .integers.algebra import Algebra
from .integers.polynomials import bounds
from .reference import FrameReference, Threshold
from .translation import Translation


class Case(NamedTuple):
    """What is assumed of one frame. By default that is nothing."""

    gaps: range | None = None
    saturates: bool | None = None
    """Whether the root is past the range of σ."""


Cases: TypeAlias = tuple[Case, ...]
"""A case for each frame."""


def with_case(cases: Cases, frame: int, case: Case) -> Cases:
    """The cases with another for one frame."""
    return (*cases[:frame], case, *cases[frame + 1 :])


class CaseSplitter:
    """Assumes cases, and divides them until a word of the design is known in each."""

    def __init__(
        self, frames: list[FrameReference], algebra: Algebra, translation: Translation
    ) -> None:
        self._frames = frames
        self._algebra = algebra
        self._translation = translation

    @contextmanager
    def assuming(self, cases: Cases, *with_thresholds: int) -> Iterator[dict[int, Threshold]]:
        """A scope in which the frames are of these cases.

        It gives the reference up to T for those frames that are asked for, or that need it.
        """
        with self._algebra.scope():
            thresholds = {}
            for number, (frame, case) in enumerate(zip(self._frames, cases, strict=True)):
                if case.gaps:
                    self._algebra.within(frame.gaps, case.gaps[0], case.gaps[-1])
                if number in with_thresholds or case.saturates is not None:
                    thresholds[number] = self._threshold(frame, case)
            yield thresholds

    def _threshold(self, frame: FrameReference, case: Case) -> Threshold:
        numerator, divisor = frame.radicand()
        low, high = bounds(numerator)
        limit = frame.saturation(divisor)
        if case.saturates is not None and low < limit <= high:
            low, high = (limit, high) if case.saturates else (low, limit - 1)
            self._algebra.know(numerator, low, high)
        return frame.threshold(numerator, divisor)

    def by_saturation(self, cases: Cases, frame: int) -> list[Cases]:
        """The two cases of whether a frame's σ saturates, or none if that is settled."""
        case = cases[frame]
        if case.saturates is not None:
            return []
        with self.assuming(cases):
            numerator, divisor = self._frames[frame].radicand()
            low, high = bounds(numerator)
        if not low < self._frames[frame].saturation(divisor) <= high:
            return []
        return [with_case(cases, frame, Case(case.gaps, each)) for each in (False, True)]

    def constant(self, word: Word, width: int, cases: Cases) -> int | None:
        """The one number that a word is, if it can be shown to be no other."""
        self._translation.expect([word])
        with self.assuming(cases):
            low, high = bounds(self._translation.number(word, width, signed=False))
        return low if low == high else None

    def branches(self, bit: Word, cases: Cases) -> list[tuple[Cases, int]]:
        """Divide some cases so that a bit is known in each: by the gaps, or by σ's saturation."""
        value = self.constant(bit, 1, cases)
        if value is not None:
            return [(cases, value)]
        for frame, reference in enumerate(self._frames):
            gaps = cases[frame].gaps or range(bounds(reference.gaps)[1] + 1)
            if found := self._by_gaps(bit, cases, frame, gaps):
                return [(_with_gaps(cases, frame, counts), value) for counts, value in found]
        for frame in range(FRAMES):
            halves = self.by_saturation(cases, frame)
            values = [self.constant(bit, 1, half) for half in halves]
            if halves and None not in values:
                return [(half, value or 0) for half, value in zip(halves, values, strict=True)]
        return []

    def _by_gaps(self, bit: Word, cases: Cases, frame: int, gaps: range) -> list[tuple[range, int]]:
        """The longest ranges of a frame's count of gaps in each of which a bit has one value."""
        value = self.constant(bit, 1, _with_gaps(cases, frame, gaps))
        if value is not None:
            return [(gaps, value)]
        middle = len(gaps) // 2
        fewer = self._by_gaps(bit, cases, frame, gaps[:middle]) if middle else []
        more = self._by_gaps(bit, cases, frame, gaps[middle:]) if fewer else []
        if not more:
            return []
        (last, last_value), (first, first_value) = fewer[-1], more[0]
        if last_value == first_value:
            return [*fewer[:-1], (range(last.start, first.stop), last_value), *more[1:]]
        return fewer + more


def _with_gaps(cases: Cases, frame: int, gaps: range) -> Cases:
    return with_case(cases, frame, cases[frame]._replace(gaps=gaps))
