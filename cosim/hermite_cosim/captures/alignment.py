"""Finding where a captured window lies in the stream of words that the model expects.

This only proposes a place. The scoreboard judges it, so a wrong guess cannot pass wrong words.
"""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from hermite_hdl.cores.core import Words
from hermite_model.fixedpoint.formats import Codes, Reals
from hermite_model.fixedpoint.integers import integers

from ..stimulus.batch import Counts
from .words import Window

Residues = dict[str, NDArray[np.int32]]

_PRIME = 2**31 - 1
_HASH_BYTES = 4
_ROUNDS = 12
_TRIAL_WORDS = 32
"""The words that each round tries at every place."""
_UNFRAMED_TRIAL_WORDS = 8
"""Fewer are tried where a frame may begin at any word, since there are M times as many places."""

_GOLDEN_RATIO = 0x9E3779B1  # the usual multiplier of a 32-bit hash
# Only a hash's first byte has its top bit set, so a search cannot match across two words.
_HASH_BITS = 0x7F7F7F3F
_STARTS_WORD = 0x80
_STARTS_FRAME = 0x40


class Aligner:
    """Finds the place of each captured window among the words that the model expects.

    A place counts words from the input's first. With ``loop``, the input starts over.
    """

    def __init__(
        self,
        expected: Iterable[Words],
        signals: list[str],
        *,
        length: int,
        tolerance: Mapping[str, int],
        loop: bool,
    ) -> None:
        blocks = [{s: _residues(words[s].ravel()) for s in signals} for words in expected]
        self._model = {s: np.concatenate([block.pop(s) for block in blocks]) for s in signals}
        self._size = len(self._model[signals[0]])
        self._length = length
        self._tolerance = tolerance
        self._loop = loop
        self._hashes: dict[bool, bytes] = {}
        """The hashes of the model's words, by whether the frames' starts are marked in them."""

    def place(self, window: Window, lead: int | None, after: int) -> int:
        """Find the place of the window's first word.

        That word comes ``lead`` words before a frame's start, if this is known. Among places that
        fit exactly, those from ``after`` on go first.
        """
        words = {signal: _residues(window.values[signal]) for signal in self._model}
        # If nothing marks the frames, the window is first taken to start with one.
        guesses = [0, None] if lead is None else [lead]
        for guess in guesses:
            place = self._exact(words, guess, after % self._size)
            if place >= 0:
                return place
        return self._nearest(words, len(window), lead)

    def _exact(self, words: Residues, lead: int | None, after: int) -> int:
        """Find a place at which every word fits, or return a negative number.

        Python's own search takes linear time, however often the frames repeat.
        """
        framed = lead is not None
        if framed not in self._hashes:
            self._hashes[framed] = _word_hashes(self._model, 0 if framed else None, self._length)
        stream = self._hashes[framed]
        wanted = _word_hashes(words, lead, self._length)
        found = stream.find(wanted, after * _HASH_BYTES)
        if found < 0:
            found = stream.find(wanted)
        if found < 0 and self._loop:
            laps = 2 + len(wanted) // len(stream)
            found = (stream * laps).find(wanted)
        return found // _HASH_BYTES

    def _nearest(self, words: Residues, count: int, lead: int | None) -> int:
        """Find the place that fits best, by branch and bound.

        The words that refute one place are tried at all the others.
        """
        length = self._length
        everything = np.arange(count)
        if lead is None:
            places = np.arange(1 - length, self._size - length + 1)
            trials = _UNFRAMED_TRIAL_WORDS
        else:
            places = np.arange(0, self._size, length) - lead
            trials = _TRIAL_WORDS
        if not any(self._tolerance.values()):
            start = lead or 0
            places = self._anchored(words, places, everything[start : start + length])

        bounds = np.zeros(len(places))  # the least distance that each place can have
        untried = np.ones(count, bool)
        chosen = np.unique(np.linspace(0, count - 1, trials).astype(np.int64))
        best = int(places[0])
        least = np.inf
        for _ in range(_ROUNDS):
            untried[chosen] = False
            for word in chosen:
                bounds += self._distance(words, places + word, word)
            likeliest = bounds.argmin()
            distances = self._distance(words, places[likeliest] + everything, everything)
            if distances.sum() < least:
                best = int(places[likeliest])
                least = distances.sum()
            bounds[likeliest] = np.inf
            may_be_better = bounds < least
            places = places[may_be_better]
            bounds = bounds[may_be_better]
            if not len(places):
                break
            worst_first = np.argsort(-distances[untried], kind="stable")
            chosen = everything[untried][worst_first[:trials]]
        return best

    def _anchored(self, words: Residues, places: Counts, first_frame: Counts) -> Counts:
        """Keep only the places at which the first frame is right, if there are any.

        That fixes the start, so that a frame lost later is blamed there.
        """
        matching = places
        for word in first_frame:
            matching = matching[self._distance(words, matching + word, word) == 0]
        return matching if len(matching) else places

    def _distance(self, words: Residues, places: Counts, which: Counts | np.int64) -> Reals:
        """Measure how far captured words lie from the model's at each place.

        It is counted in bits, so that neither one wild value nor a wrong LSB everywhere misleads.
        """
        total = np.zeros(len(places))
        if not self._loop:
            total += (places < 0) | (places >= self._size)
        places = places % self._size
        for signal, model in self._model.items():
            error = np.abs((model[places] - words[signal][which]).astype(float))
            total += np.log2(1 + np.maximum(error - self._tolerance.get(signal, 0), 0))
        return total


def _residues(values: Codes) -> NDArray[np.int32]:
    """Reduce words of any width to 32 bits, in a way that keeps small differences."""
    wide = values if values.dtype == object else integers(values, 32)
    return ((wide % _PRIME + _PRIME // 2) % _PRIME - _PRIME // 2).astype(np.int32)


def _word_hashes(words: Residues, lead: int | None, length: int) -> bytes:
    """Hash each word into four bytes, whose top bits mark where words and frames begin."""
    mixed = np.zeros(len(next(iter(words.values()))), "<u4")
    for values in words.values():
        mixed += values.view(np.uint32)
        mixed *= _GOLDEN_RATIO
        mixed ^= mixed >> 15
    mixed &= _HASH_BITS
    mixed |= _STARTS_WORD
    if lead is not None:
        mixed[lead::length] |= _STARTS_FRAME
    return mixed.tobytes()
