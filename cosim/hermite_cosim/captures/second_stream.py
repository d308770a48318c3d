"""The words of a second output, whose frames differ in length, against the model's."""

from collections.abc import Iterable

import numpy as np

from hermite_hdl.cores.core import Words, word_mask
from hermite_model.errors import counted

from ..checking.report import Mismatch
from ..design.ports import full_name
from .words import Window

LAG_FRAMES = 2
"""In a window, a second output may run this many frames ahead of the first, or behind it."""

_TRIAL_WORDS = 256


class SecondStream:
    """``expected`` has the model's words for all the input's frames, a block at a time."""

    def __init__(
        self, name: str, expected: Iterable[Words], widths: dict[str, int], *, loop: bool
    ) -> None:
        blocks = [(words, word_mask(words)) for words in expected]
        self._words = {s: np.concatenate([w[s][mask] for w, mask in blocks]) for s in widths}
        sizes = np.concatenate([mask.sum(axis=1) for _, mask in blocks])
        self._starts = np.concatenate([[0], sizes.cumsum()])
        self._name, self._widths, self._loop = name, widths, loop
        self.mismatches = 0
        self.unseen = 0
        """The words that are due beside the judged frames, and that no window holds."""
        self.first_mismatch: Mismatch | None = None
        self.faults: list[str] = []

    def add(self, window: Window | None, frames: range, *, is_whole_run: bool) -> None:
        """Judge the words beside those ``frames``, which came out whole on the main output."""
        slack, count = 0 if is_whole_run else LAG_FRAMES, len(window) if window else 0
        first, due = self._start(frames.start), self._start(frames.stop)
        if window and not is_whole_run:
            places = range(
                self._start(frames.start - slack - 1), self._start(frames.start + slack) + 1
            )
            nearest = sorted(places, key=lambda place: abs(place - first))
            trial = window[:_TRIAL_WORDS]
            first = min(nearest, key=lambda p: sum(map(np.sum, self._wrong(trial, p).values())))
        if window:
            self._compare(window, first)
        start = self._start(frames.start)
        self.unseen += due - start - max(min(due, first + count) - max(start, first), 0)
        inner = frames[slack : len(frames) - slack]
        beyond = first + count > self._starts[-1] and not self._loop
        if beyond or (inner and first + count < self._start(inner.stop)):
            self.faults.append(
                f"{self._name} gave {counted(count, 'word')} beside frames {frames.start} to "
                f"{frames.stop - 1}, for which {due - start:,} are due"
            )

    def _start(self, frame: int) -> int:
        """The place of a frame's first word. With a loop, places go on past the input's end."""
        total = len(self._starts) - 1
        laps, frame = divmod(frame, total) if self._loop else (0, min(max(frame, 0), total))
        return int(laps * self._starts[-1] + self._starts[frame])

    def _wrong(self, window: Window, place: int) -> dict[str, np.ndarray]:
        places = (place + np.arange(len(window))) % self._starts[-1]
        return {signal: self._words[signal][places] != v for signal, v in window.values.items()}

    def _compare(self, window: Window, place: int) -> None:
        wrong = {
            signal: flags for signal, flags in self._wrong(window, place).items() if flags.any()
        }
        self.mismatches += sum(int(flags.sum()) for flags in wrong.values())
        if wrong and not self.first_mismatch:
            word, signal = min((int(flags.argmax()), signal) for signal, flags in wrong.items())
            place = (place + word) % int(self._starts[-1])
            frame = int(np.searchsorted(self._starts, place, "right")) - 1
            self.first_mismatch = Mismatch(
                frame,
                full_name(self._name, signal),
                place - int(self._starts[frame]),
                int(self._words[signal][place]),
                int(window.values[signal][word]),
                self._widths[signal],
                "from the input",
                int(window.numbers[word]),
            )
