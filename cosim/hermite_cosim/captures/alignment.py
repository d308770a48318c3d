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
# Fewer where a frame may begin at any word, since there are M times as many places to try.
_TRIAL_WORDS, _UNFRAMED_TRIAL_WORDS = 32, 8


class Aligner:
    """Finds the place of each captured window among the words that the model expects.

    A place counts words from the input's first. With ``loop``, the input starts over.
    """

    def __init__(
        self,
        expected: Iterable[Words],
        signals: list[str],
        length: int,
        tolerance: Mapping[str, int],
        *,
        loop: bool,
    ) -> None:
        blocks = [{s: _residues(words[s].ravel()) for s in signals} for words in expected]
        self._model = {s: np.concatenate([block.pop(s) for block in blocks]) for s in signals}
        self._size = len(self._model[signals[0]])
        self._length, self._tolerance, self._loop = length, tolerance, loop
        self._hashes: dict[bool, bytes] = {}

    def place(self, window: Window, lead: int | None, after: int) -> int:
        """Find the place of the window's first word.

        That word comes ``lead`` words before a frame's start, if this is known. Among places that
        fit exactly, those from ``after`` on go first.
        """
        words = {signal: _residues(window.values[signal]) for signal in self._model}
        for guess in [0, None] if lead is None else [lead]:
            if (place := self._exact(words, guess, after % self._size)) >= 0:
                return place
        return self._nearest(words, len(window), lead)

    def _exact(self, words: Residues, lead: int | None, after: int) -> int:
        """Find a place at which every word fits, or return a negative number.

        Python's own search takes linear time, however often the frames repeat.
        """
        framed = lead is not None
        if framed not in self._hashes:
            self._hashes[framed] = _word_hashes(self._model, 0 if framed else None, self._length)
        stream, wanted = self._hashes[framed], _word_hashes(words, lead, self._length)
        found = stream.find(wanted, after * _HASH_BYTES)
        if found < 0:
            found = stream.find(wanted)
        if found < 0 and self._loop:
            found = (stream * (2 + len(wanted) // len(stream))).find(wanted)
        return found // _HASH_BYTES

    def _nearest(self, words: Residues, count: int, lead: int | None) -> int:
        """Find the place that fits best, by branch and bound.

        The words that refute one place are tried at all the others.
        """
        length, everything = self._length, np.arange(count)
        if lead is None:
            places, trials = np.arange(1 - length, self._size - length + 1), _UNFRAMED_TRIAL_WORDS
        else:
            places, trials = np.arange(0, self._size, length) - lead, _TRIAL_WORDS
        if not any(self._tolerance.values()):
            places = self._anchored(words, places, everything[lead or 0 :][:length])

        bounds, untried = np.zeros(len(places)), np.ones(count, bool)
        chosen = np.unique(np.linspace(0, count - 1, trials).astype(np.int64))
        best, least = int(places[0]), np.inf
        for _ in range(_ROUNDS):
            untried[chosen] = False
            for word in chosen:
                bounds += self._distance(words, places + word, word)
            likeliest = bounds.argmin()
            distances = self._distance(words, places[likeliest] + everything, everything)
            if distances.sum() < least:
                best, least = int(places[likeliest]), distances.sum()
            bounds[likeliest] = np.inf
            places, bounds = places[bounds < least], bounds[bounds < least]
            if not len(places):
                break
            chosen = everything[untried][np.argsort(-distances[untried], kind="stable")[:trials]]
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
        mixed *= 0x9E3779B1
        mixed ^= mixed >> 15
    mixed &= 0x7F7F7F3F
    mixed |= 0x80
    if lead is not None:
        mixed[lead::length] |= 0x40
    return mixed.tobytes()
