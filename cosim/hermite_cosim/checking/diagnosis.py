"""Names the mistake that explains a mismatch, if it is a usual one, and the port behind a hang."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from hermite_hdl.cores.core import word_mask
from hermite_model import Config, Overflow, Rounding
from hermite_model.fixed.transform import transform_of
from hermite_model.fixedpoint.casts import cast
from hermite_model.fixedpoint.formats import Codes
from hermite_model.fixedpoint.integers import integers

from ..design.ports import PortMap
from ..stimulus.bursts import Recording
from .reference import Reference

_LARGEST_SHIFT = 24
_WIDE = 160


@dataclass(frozen=True, eq=False)
class Evidence:
    """Whole frames of one signal, from the first wrong one on."""

    expected: Codes
    actual: Codes
    sums: Codes
    """The exact sums behind the frames' coefficients."""


def diagnose(config: Config, signal: str, evidence: list[Evidence]) -> str | None:
    expected, actual, sums = (
        integers(np.concatenate([getattr(piece, name) for piece in evidence]), _WIDE)
        for name in ("expected", "actual", "sums")
    )
    causes = [
        *(_other_casts(config, actual, sums) if signal == "coefficient" else ()),
        *_misplaced(signal, expected[0], actual[0]),
        *(
            _shifted(config, signal, expected, actual)
            if signal in ("coefficient", "threshold", "signal")
            else ()
        ),
    ]
    if signal in ("detected", "overflow", "framing_error", "last") and (actual != expected).all():
        causes.append(f"{signal} is inverted")
    return causes[0] if causes else None


def _other_casts(config: Config, actual: Codes, sums: Codes) -> Iterator[str]:
    ours = {"rounding": config.rounding, "overflow": config.overflow}
    modes = [{"rounding": r, "overflow": o} for r, o in product(Rounding, Overflow)]
    for mode in sorted(modes, key=lambda mode: sum(mode[key] != ours[key] for key in ours)):
        fmt = transform_of(config).sum
        codes, _ = cast(
            sums, fmt, config.coefficient, Rounding(mode["rounding"]), Overflow(mode["overflow"])
        )
        if (codes == actual).all():
            flags = " ".join(
                f"`{key}='{value}'`" for key, value in mode.items() if value != ours[key]
            )
            yield f"the coefficients are those of {flags}"


def _misplaced(signal: str, expected: Codes, actual: Codes) -> Iterator[str]:
    """On one frame, since a shift often grows from frame to frame."""
    if (actual == expected[::-1]).all():
        yield f"{signal} comes in reversed order"
    if (actual[1:] == expected[:-1]).all() and (actual[1:] != expected[1:]).any():
        yield f"{signal} is one word late: each word carries the value of the one before"
    if (actual[:-1] == expected[1:]).all() and (actual[:-1] != expected[:-1]).any():
        yield f"{signal} is one word early: each word carries the value of the one after"
    signs = 1 - 2 * (np.arange(len(expected)) % 2)
    negated = (np.abs(actual - signs * expected) <= 1).all() and np.abs(expected[1::2]).max() > 1
    if signal == "coefficient" and negated:
        yield "the odd orders are negated: the samples or the table's columns are in reversed order"


def _shifted(config: Config, signal: str, expected: Codes, actual: Codes) -> Iterator[str]:
    fmt = getattr(config, signal)
    for shift in sorted(range(-_LARGEST_SHIFT, _LARGEST_SHIFT + 1), key=abs)[1:]:
        up, down = 1 << max(shift, 0), 1 << max(-shift, 0)
        # Where neither side can have saturated or met the floor, they agree but for rounding.
        sizes, slack = np.abs(expected), max(up, down)
        fair = (sizes * up < fmt.max_code * down) & (sizes < fmt.max_code)
        if signal == "threshold":
            fair &= (expected > config.floor_code) & (actual > config.floor_code)
        clear = fair & (sizes * up > 8 * slack)
        if clear.any() and (np.abs(actual * down - expected * up)[fair] <= slack).all():
            places = f"{abs(shift)} bit{'s' * (abs(shift) > 1)}"
            yield (
                f"the binary point of {signal} is shifted by {places}: "
                f"it has {fmt.fraction + shift} fraction bits, not {fmt.fraction}"
            )


def stalled_port(
    ports: PortMap, reference: Reference, recording: Recording, first_frame: int
) -> str:
    """Which port of a hung design is at fault."""
    taken = len(recording.accepted)
    for access in reference.burst.accesses[len(recording.replies) :][:1]:
        if access.word == taken:
            return f"the control port never finished {access}"
    frames_in = int(np.sum(reference.ends <= taken))
    for name, trace in recording.outputs.items():
        due = np.argwhere(word_mask(reference.words[name]))[len(trace.cycles) :][:1].tolist()
        frame, index = due[0] if due else (frames_in, 0)
        if frame < frames_in:
            hint = (
                ": does it wait for ready, or was an input word dropped?"
                if reference.burst.stalls.any() and "ready" in ports.streams[name]
                else ""
            )
            valid = ports.streams[name]["valid"]
            return f"{valid} never rose for word {index} of frame {first_frame + frame}{hint}"
    index = taken - int(reference.ends[frames_in - 1] if frames_in else 0)
    ready = ports.streams["input"].get("ready")
    return f"{ready} never rose for sample {index} of frame {first_frame + frames_in}"
