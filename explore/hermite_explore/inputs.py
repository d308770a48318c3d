"""The user's inputs: their frames, and the names and hashes that a report files them under."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hermite_model import InputError, Pulses
from hermite_model.arguments import file_of
from hermite_model.fixedpoint.formats import Reals
from hermite_model.inputs import Reading
from hermite_model.limits import MAX_INPUTS, MAX_SEARCH_SAMPLES


@dataclass(frozen=True, eq=False)
class Input:
    """Frames that must meet the goals by themselves."""

    name: str
    frames: Reals
    """The frames, with NaN in their gaps."""
    sha256: str | None = None
    """The hash of the file, or of an array's frames. A pipe and a described signal have none."""
    truth: "Input | None" = None
    """The whole frames that these are to be rebuilt into."""
    pulses: Pulses | None = None
    """The stream that the frames were cut from, if they were."""


def _parts(source: Any) -> list[Any]:
    """Split an input. A list of files or of batches has several parts; a list of frames has one."""
    if source is None:
        return []
    if isinstance(source, list | tuple) and any(map(_is_file_or_batch, source)):
        return list(source)
    return [source]


def _is_file_or_batch(item: Any) -> bool:
    return bool(file_of(item)) or getattr(item, "ndim", 0) == 2


def read_inputs(
    source: Any, *, truth: Any, reading: Reading, keys: dict[str, Any], count: int | None
) -> list[Input]:
    """Read the first ``count`` frames of each part of ``source``, with its part of ``truth``."""
    sources = _parts(source)
    truths = _parts(truth)
    if len(sources) > MAX_INPUTS:
        raise InputError(f"`input` takes at most {MAX_INPUTS} files, not {len(sources):,}")
    if truths and len(truths) != len(sources):
        raise InputError(f"give one `truth` for each `input`: {len(sources)}, not {len(truths)}")
    inputs: list[Input] = []
    for i, part in enumerate(sources):
        given = _read(part, f"array {i + 1}", reading, keys)
        # Every later part must have the frame length of the first.
        keys = keys | {"length": given.frames.shape[1]}
        whole = None
        if truths:
            whole = _read(truths[i], f"truth {i + 1}", replace(reading, rails="keep"), keys)
            _check_truth(whole, given)
            whole = replace(whole, frames=whole.frames[:count].copy())
        inputs.append(replace(given, frames=given.frames[:count].copy(), truth=whole))
        check_size(sum(len(each.frames) for each in inputs), keys["length"])
    return inputs


def check_size(frames: int, length: int) -> None:
    """Raise ``InputError`` if a search cannot take this many frames."""
    most = MAX_SEARCH_SAMPLES // length
    if frames > most:
        raise InputError(f"a search takes at most {most:,} frames of this length: use `frames`")


def _read(source: Any, name: str, reading: Reading, keys: dict[str, Any]) -> Input:
    """Read and hash one file or array. ``name`` is for an array, which has none of its own."""
    _, frames, pulses = reading.read_as_is(source, keys)
    path = file_of(source)
    if not path:
        digest = hashlib.sha256(frames.tobytes()).hexdigest()
    elif path.is_file():
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    else:
        digest = None
    return Input(str(path) if path else name, frames, digest, pulses=pulses)


def _check_truth(truth: Input, given: Input) -> None:
    if len(truth.frames) != len(given.frames):
        raise InputError(
            f"`truth`: {truth.name} has {len(truth.frames):,} frames, "
            f"and {given.name} has {len(given.frames):,}"
        )
    has_gaps = np.isnan(truth.frames).any(axis=1)
    if has_gaps.any():
        first = has_gaps.argmax()
        raise InputError(f"`truth` must be whole, and frame {first} of {truth.name} is not")
