"""The file of a shrunk failure, which ``replay`` sends again, and its account in words."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from hermite_hdl.toolchain.folders import digest, kept_file
from hermite_model import InputError
from hermite_model.errors import counted, quoted
from hermite_model.files.source import read_text
from hermite_model.limits import MAX_REPLAY_BYTES

from ..players.wiring import Wiring
from ..runs import Excerpt
from ..simulators.base import PowerUp
from ..stimulus.batch import LONG_STALL, Access, Batch, Loading, Reset, share_in_cycles
from ..stimulus.clocks import MAIN_HALF_PERIOD_PS

VERSION = 1

_PLAIN_ARRAYS = ("sizes", "closed", "idles", "stalls", "ends_burst")
_LISTED_EVENTS = 3


def keep_replay(excerpt: Excerpt, wiring: Wiring) -> Path:
    """Write an excerpt into the cache, under a name that follows from its content."""
    content = {
        "made_for": _made_for(wiring),
        "power_up": asdict(excerpt.power_up),
        "latency": excerpt.latency,
        "batches": [_as_json(batch) for batch in excerpt.batches],
    }
    checksum = _checksum(content)
    text = json.dumps({"version": VERSION, "checksum": checksum, **content})
    return kept_file("failures", f"{wiring.top}-{checksum[:8]}.json", f"{text}\n")


def read_replay(path: Path, wiring: Wiring) -> Excerpt:
    """Read what :func:`keep_replay` wrote, if it is unchanged and suits this design."""
    text = read_text(path, limit=MAX_REPLAY_BYTES)
    try:
        content = json.loads(text)
        version, checksum = content.pop("version"), content.pop("checksum")
    except (ValueError, RecursionError, TypeError, KeyError, AttributeError):
        raise InputError(f"{path} is not the file of a failure, as `verify` keeps one") from None
    if version != VERSION:
        raise InputError(
            f"{path} has the version {quoted(version)}, and this release reads only {VERSION}"
        )
    if checksum != _checksum(content):
        raise InputError(f"{path} was changed after it was written, so it cannot be replayed")
    for key, ours in _made_for(wiring).items():
        if content["made_for"][key] != ours:
            raise InputError(
                f"{path} was made for the {key} {content['made_for'][key]}, not {ours}"
            )
    return Excerpt(
        batches=[_from_json(batch, wiring) for batch in content["batches"]],
        power_up=PowerUp(**content["power_up"]),
        latency=content["latency"],
    )


def account(excerpt: Excerpt, wiring: Wiring) -> list[str]:
    """Say what each row of an excerpt is, and what happens to it."""
    lines = []
    for batch in excerpt.batches:
        for row in range(len(batch)):
            events = list(_pauses(batch, row, wiring))
            events += [f"{access} before sample {access.word}" for access in batch.accesses[row]]
            if len(events) > _LISTED_EVENTS + 1:
                events[_LISTED_EVENTS:] = [f"{len(events) - _LISTED_EVENTS} more such events"]
            events += _rates(batch, row, wiring)
            if reset := batch.resets[row]:
                events.append(_reset(reset, excerpt.latency))
            lines.append(", ".join([_frame(batch, row), *events]))
    return lines


def _frame(batch: Batch, row: int) -> str:
    size, length = batch.sizes[row], batch.missing.shape[1]
    text = f"{batch.labels[row]}: {counted(size, 'sample')}"
    text += f" with {counted(int(batch.missing[row, :size].sum()), 'gap')}"
    if size == length and not batch.closed[row]:
        text += " and no TLAST"
    return text


def _pauses(batch: Batch, row: int, wiring: Wiring) -> Iterator[str]:
    for word in np.flatnonzero(batch.idles[row]):
        yield f"an idle of {counted(batch.idles[row, word], 'cycle')} before sample {word}"
    for stream, (name, wires) in enumerate(wiring.ports.outputs.items()):
        stalls = batch.stalls[row, min(stream, 1)] if "ready" in wires else np.zeros(0, int)
        for word in np.flatnonzero(stalls):
            cycles = abs(int(stalls[word]))
            stall = "long stall" if cycles == LONG_STALL else f"stall of {counted(cycles, 'cycle')}"
            yield f"a {stall} on word {word} of {name}"
    if batch.loading and batch.loading.late[row]:
        yield "a late start"


def _rates(batch: Batch, row: int, wiring: Wiring) -> Iterator[str]:
    if batch.half_periods is not None:
        for clock, half in zip(wiring.ports.other_clocks, batch.half_periods[row], strict=True):
            yield f"{clock.wire} at {MAIN_HALF_PERIOD_PS / half:.3g} times the rate"


def _reset(reset: Reset, latency: int) -> str:
    cycles = max(share_in_cycles(reset.share, latency) + reset.delay, 0) + 1
    start = "its last sample"
    if reset.words_out:
        start += f" and {counted(reset.words_out, 'word')} of output"
    return f"then a reset {counted(cycles, 'cycle')} after {start}"


def _made_for(wiring: Wiring) -> dict[str, str]:
    """What a design must have, for an excerpt to be stimulus that it should pass."""
    hardware, ports = wiring.hardware, wiring.ports
    features = {
        "reset": ports.reset,
        "TLAST": "last" in ports.streams["input"],
        "control": ports.control,
        "start": ports.addressing,
        "front end": hardware.has_front_end,
        counted(len(ports.other_clocks) + 1, "clock"): ports.other_clocks,
    }
    return {
        "core": hardware.core,
        "length": str(hardware.config.length),
        "count of output words": str(hardware.frame_words),
        "sample format": str(hardware.config.sample),
        "ports": f"({', '.join(name for name, has in features.items() if has)})",
    }


def _checksum(content: dict[str, Any]) -> str:
    return digest(json.dumps(content, sort_keys=True))


def _as_json(batch: Batch) -> dict[str, Any]:
    arrays = ("labels", "samples", "missing", *_PLAIN_ARRAYS)
    loading = batch.loading
    return {
        **{name: getattr(batch, name).tolist() for name in arrays},
        "resets": [reset and _numbers(reset) for reset in batch.resets],
        "accesses": [[_numbers(access) for access in accesses] for accesses in batch.accesses],
        "loading": loading and [loading.addresses.tolist(), loading.late.tolist()],
        "half_periods": None if batch.half_periods is None else batch.half_periods.tolist(),
    }


def _numbers(event: Reset | Access) -> dict[str, int | None]:
    return {key: None if value is None else int(value) for key, value in asdict(event).items()}


def _from_json(content: dict[str, Any], wiring: Wiring) -> Batch:
    samples, missing = np.array(content["samples"], object), np.array(content["missing"])
    batch = Batch.of(wiring.hardware.config, content["labels"], samples, missing)
    for name in _PLAIN_ARRAYS:
        getattr(batch, name)[:] = content[name]
    for row, (reset, accesses) in enumerate(
        zip(content["resets"], content["accesses"], strict=True)
    ):
        batch.resets[row] = reset and Reset(**reset)
        batch.accesses[row] = tuple(Access(**access) for access in accesses)
    if content["loading"]:
        addresses, late = content["loading"]
        batch.loading = Loading(np.array(addresses), np.array(late))
    if content.get("half_periods"):
        batch.half_periods = np.array(content["half_periods"])
    return batch
