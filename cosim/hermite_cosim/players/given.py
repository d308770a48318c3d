"""What a user's own test hands over, frames and words, as a batch and a recording."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from hermite_hdl.cores.hardware import Hardware
from hermite_model import Config, InputError
from hermite_model.errors import quoted, suggestion
from hermite_model.fixed.samples import checked_codes, quantize
from hermite_model.fixedpoint.formats import Codes
from hermite_model.fixedpoint.integers import exact_integers
from hermite_model.frames import Frames

from ..design.ports import HANDSHAKE, SIGNED, PortMap, allowed_widths
from ..stimulus.batch import Batch
from ..stimulus.values.frames import real_batch
from .recording import PortRecording, Trace

_LABEL = "from the test"


def batch_of(config: Config, frames: Any, missing: Any, codes: bool | None) -> Batch:
    """A frame that is shorter than M ends early. ``codes`` says whether the samples are codes."""
    frames, sizes = _padded(frames, config.length)
    if missing is not None:
        missing = _padded(missing, config.length)[0]
    if codes:
        gaps = Frames.of(frames, config.length, missing).missing  # a masked array has its own
        given = checked_codes(config, np.atleast_2d(frames), gaps)
        batch = Batch.of(config, _LABEL, given.values, given.missing)
    else:
        given = Frames.of(frames, config.length, missing)
        batch = real_batch(config, _LABEL, given)
        are_integers = not hasattr(frames, "n_frac") and np.asarray(frames).dtype.kind in "iu"
        if codes is None and are_integers and quantize(given, config.sample)[1].any():
            raise InputError(
                f"as real values these integers would clip in {config.sample}: pass `codes=True` "
                "if they are codes, and `codes=False` if they are meant to clip"
            )
    if not len(batch):
        raise InputError("there are no frames")
    batch.sizes[:] = sizes
    return batch


def _padded(frames: Any, length: int) -> tuple[Any, list[int] | int]:
    """The frames at their full length, and the length that each had."""
    if not isinstance(frames, Sequence | np.ndarray) or not len(frames):
        return frames, length
    rows = frames if np.ndim(frames[0]) else [frames]
    sizes = [np.size(row) for row in rows]
    if min(sizes) == length or not 0 < min(sizes) <= max(sizes) <= length:
        return frames, length
    words = np.ma.hstack([np.ma.asarray(row) for row in rows])
    padded = np.ma.zeros((len(rows), length), words.dtype)
    padded[np.arange(length) < np.array(sizes)[:, None]] = words
    return padded if np.ma.is_masked(padded) else padded.data, sizes


def recording_of(received: Any, hardware: Hardware, ports: PortMap) -> PortRecording:
    """Take words as dictionaries, as one dictionary of arrays, or as an array of coefficients."""
    if isinstance(received, PortRecording):
        return received
    if not isinstance(received, Mapping):
        words = _flattened(received)
        if words and isinstance(words[0], Mapping):
            if any(
                not isinstance(word, Mapping) or word.keys() != words[0].keys() for word in words
            ):
                raise InputError("every word must have the same keys")
            received = {key: [word[key] for word in words] for key in words[0]}
        else:
            received = {hardware.definition.outputs["output"].data: words}
    columns = {key: _flattened(values) for key, values in received.items()}
    if not columns:
        raise InputError("the words name no signal")
    if len(counts := set(map(len, columns.values()))) != 1:
        raise InputError("every signal must have as many words as the others")
    values: dict[str, Codes] = {}
    for key, column in columns.items():
        values |= _signals(key, column, hardware, ports)
    (count,) = counts
    return PortRecording({"output": Trace(values, np.arange(count), np.zeros(count, np.int64))})


def _flattened(values: Any) -> list[Any]:
    if isinstance(values, np.ndarray):
        return values.ravel().tolist()
    if isinstance(values, Sequence) and not isinstance(values, str | bytes):
        return [each for inner in values for each in _flattened(inner)]
    return [values]


def _signals(key: str, column: list[Any], hardware: Hardware, ports: PortMap) -> dict[str, Codes]:
    """A key is a signal's name, or that of a port that the map takes signals from."""
    fields, numbers = hardware.streams["output"], [_integer(key, value) for value in column]
    wires = {s: w for s, w in ports.streams["output"].items() if not w.pieces[1:]}
    slices = {s: w for s, w in wires.items() if w.pieces[0].path == key}
    if key not in fields and not slices:
        known = [*fields, *(wire.pieces[0].path for wire in wires.values())]
        raise InputError(f"a word has no signal {quoted(key)}; {suggestion(key, known)}")
    signals = {}
    for signal in (s for s in ([key] if key in fields else slices) if s not in HANDSHAKE):
        codes, widths = numbers, allowed_widths(hardware, "output", signal)
        if key not in fields:
            (piece,), flip = slices[signal].pieces, slices[signal].inverted
            if piece.bits and piece.width:
                codes = [code >> min(piece.bits) & (1 << piece.width) - 1 for code in codes]
                widths = [piece.width]
            codes = [code ^ flip for code in codes]
        if signal in SIGNED:  # bits that were read as unsigned, at the port's width
            widest = max(codes, default=0).bit_length()
            half = 1 << widest - 1 if widest in widths and min(codes) >= 0 else 0
            codes = [(code ^ half) - half for code in codes]
        signals[signal] = exact_integers(codes)
    return signals


def _integer(key: str, value: Any) -> int:
    if isinstance(value, Integral | np.bool_):
        return int(value)
    if not hasattr(value, "is_resolvable"):
        raise InputError(f"{key}: a word holds integer codes, and not {quoted(value)}")
    assert value.is_resolvable, f"{key} is X or Z in a valid word"
    return int(value)
