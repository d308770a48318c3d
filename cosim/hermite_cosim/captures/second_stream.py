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
    """Compares a second output with the model, a window at a time.

    ``expected`` has the model's words for all the input's frames, a block at a time. A place
    counts those words from the first.
    """

    def __init__(
        self, name: str, expected: Iterable[Words], widths: dict[str, int], *, loop: bool
    ) -> None:
        self._name = name
        self._widths = widths
        self._loop = loop
        blocks = [(words, word_mask(words)) for words in expected]
        self._words = {
            signal: np.concatenate([words[signal][mask] for words, mask in blocks])
            for signal in widths
        }
        sizes = np.concatenate([mask.sum(axis=1) for _, mask in blocks])
        self._starts = np.concatenate([[0], sizes.cumsum()])
        self._word_count = int(self._starts[-1])
        self.mismatches = 0
        self.unseen = 0
        """The words that are due beside the judged frames, and that no window holds."""
        self.first_mismatch: Mismatch | None = None
        self.faults: list[str] = []

    def add(self, window: Window | None, frames: range, *, is_whole_run: bool) -> None:
        """Judge the words beside those ``frames``, which came out whole on the main output."""
        due_from = self._start(frames.start)
        due_to = self._start(frames.stop)
        seen_from = due_from
        count = 0
        if window:
            if not is_whole_run:
                seen_from = self._best_place(window, frames.start)
            count = len(window)
            self._compare(window, seen_from)
        seen_to = seen_from + count
        overlap = max(min(due_to, seen_to) - max(due_from, seen_from), 0)
        self.unseen += due_to - due_from - overlap

        lag = 0 if is_whole_run else LAG_FRAMES
        inner_frames = frames[lag : len(frames) - lag]
        too_many = seen_to > self._word_count and not self._loop
        too_few = len(inner_frames) > 0 and seen_to < self._start(inner_frames.stop)
        if too_many or too_few:
            self.faults.append(
                f"{self._name} gave {counted(count, 'word')} beside frames {frames.start} to "
                f"{frames.stop - 1}, for which {due_to - due_from:,} are due"
            )

    def _best_place(self, window: Window, frame: int) -> int:
        """The place near a frame's start at which the window's first words fit best."""
        trial = window[:_TRIAL_WORDS]
        start = self._start(frame)

        def wrong_values(place: int) -> int:
            return sum(int(flags.sum()) for flags in self._wrong(trial, place).values())

        places = range(self._start(frame - LAG_FRAMES - 1), self._start(frame + LAG_FRAMES) + 1)
        nearest_first = sorted(places, key=lambda place: abs(place - start))
        return min(nearest_first, key=wrong_values)

    def _start(self, frame: int) -> int:
        """The place of a frame's first word. With a loop, places go on past the input's end."""
        total = len(self._starts) - 1
        if not self._loop:
            return int(self._starts[min(max(frame, 0), total)])
        laps, frame = divmod(frame, total)
        return laps * self._word_count + int(self._starts[frame])

    def _wrong(self, window: Window, place: int) -> dict[str, np.ndarray]:
        """Flag each signal's wrong values, if the window starts at that place."""
        places = (place + np.arange(len(window))) % self._word_count
        return {signal: self._words[signal][places] != v for signal, v in window.values.items()}

    def _compare(self, window: Window, place: int) -> None:
        wrong = {
            signal: flags for signal, flags in self._wrong(window, place).items() if flags.any()
        }
        self.mismatches += sum(int(flags.sum()) for flags in wrong.values())
        if wrong and not self.first_mismatch:
            word, signal = min((int(flags.argmax()), signal) for signal, flags in wrong.items())
            place = (place + word) % self._word_count
            frame = int(np.searchsorted(self._starts, place, "right")) - 1
            self.first_mismatch = Mismatch(
                frame=frame,
                signal=full_name(self._name, signal),
                index=place - int(self._starts[frame]),
                expected=int(self._words[signal][place]),
                actual=int(window.values[signal][word]),
                width=self._widths[signal],
                label="from the input",
                cycle=int(window.numbers[word]),
            )
