"""The user's inputs: their frames, and the names and hashes that a report files them under."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hermite_model import InputError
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


def parts(source: Any) -> list[Any]:
    """Split an input. A list of files or of batches has several parts; one of frames, one."""
    if isinstance(source, list | tuple) and any(
        file_of(part) or getattr(part, "ndim", 0) == 2 for part in source
    ):
        return list(source)
    return [] if source is None else [source]


def read_inputs(
    source: Any, truth: Any, reading: Reading, keys: dict[str, Any], count: int | None
) -> list[Input]:
    """Read the first ``count`` frames of each part of ``source``, with its part of ``truth``."""
    sources, truths = parts(source), parts(truth)
    if len(sources) > MAX_INPUTS:
        raise InputError(f"`input` takes at most {MAX_INPUTS} files, not {len(sources):,}")
    if truths and len(truths) != len(sources):
        raise InputError(f"give one `truth` for each `input`: {len(sources)}, not {len(truths)}")
    inputs: list[Input] = []
    for i, part in enumerate(sources):
        given = _read(part, f"array {i + 1}", reading, keys)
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
    if frames > (most := MAX_SEARCH_SAMPLES // length):
        raise InputError(f"a search takes at most {most:,} frames of this length: use `frames`")


def _read(source: Any, name: str, reading: Reading, keys: dict[str, Any]) -> Input:
    frames = reading.read_as_is(source, keys)[1]
    if not (path := file_of(source)):
        return Input(name, frames, hashlib.sha256(frames.tobytes()).hexdigest())
    if not path.is_file():
        return Input(str(path), frames)
    with path.open("rb") as file:
        return Input(str(path), frames, hashlib.file_digest(file, "sha256").hexdigest())


def _check_truth(truth: Input, given: Input) -> None:
    if len(truth.frames) != len(given.frames):
        raise InputError(
            f"`truth`: {truth.name} has {len(truth.frames):,} frames, "
            f"and {given.name} has {len(given.frames):,}"
        )
    if (gaps := np.isnan(truth.frames).any(axis=1)).any():
        raise InputError(f"`truth` must be whole, and frame {gaps.argmax()} of {truth.name} is not")
