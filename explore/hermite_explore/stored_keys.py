"""The key of each result in ``points.jsonl``.

Users keep these files, so every text here is part of their format. None of it may follow from a
name in the code.
"""

import hashlib
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from hermite_model.datapath import RomFile
from hermite_model.fixed.nodes.overflows import needed_formats

from .design import DesignPoint
from .pricing import Pricing
from .workload import Workload


class ResultKind(StrEnum):
    """What a stored result is, with the word for it in the key."""

    SCORE = "score_record"
    MEASUREMENT = "measure"
    VERDICT = "verify_point"


@dataclass(frozen=True, kw_only=True)
class SweepTerms:
    """What decides a sweep's results, beside its frames and the point."""

    pricing: Pricing
    verify: bool
    synth: bool
    seed: int
    sets_floors: bool
    """Whether the points set ``threshold_floor``, which their values alone do not tell."""


def stored_key(
    kind: ResultKind,
    frames_digest: str,
    design: DesignPoint,
    *,
    sweep: SweepTerms | None = None,
    verilog_digest: str | None = None,
) -> str:
    """Hash all that decides a result, in the words of version 1."""
    # A configuration keeps its bits from release to release, so the release here stays the first.
    words = ["1 0.1.0", frames_digest]
    if sweep:
        core = sweep.pricing.core
        words.append(
            f"Pricing(core=CoreOptions(core={core.core!r}, name={core.name!r}, "
            f"inline_tables={core.inline_tables}, tlast={core.tlast}, pack={core.pack}), "
            f"family={sweep.pricing.family!r}, rate=None, clock=None)"
        )
        words.append(f"{sweep.verify} {sweep.synth} {sweep.seed}")
        if sweep.pricing.part_name:
            words.append(sweep.pricing.part_name)
        if core.sparse:
            words.append("sparse")
        if sweep.sets_floors:
            words.append("floors")
    words.append(kind.value)
    words.append(str(design.config.values()))
    if datapath := design.datapath:
        nodes = ", ".join(f"{name}={node!r}" for name, node in datapath.to_dict().items())
        words.append(f"Datapath({nodes})")
        words.append(datapath.table.text if isinstance(datapath.table, RomFile) else "")
        # A result that is stored without this word counts harmless overflows too.
        if needed_formats(design.config, datapath):
            words.append("harm")
    if verilog_digest:
        words.append(verilog_digest)
    return hashlib.sha256(" ".join(words).encode()).hexdigest()


def digest_of_frames(workload: Workload) -> str:
    """Hash a workload's base configuration, its frames and its goal."""
    base = workload.base
    frames = workload.frames
    total = hashlib.sha256(f"({base.values()}, {base.floor_is_set})".encode())
    for array in frames.real, frames.missing, workload.held_out, np.array(workload.rebuilds):
        total.update(array.tobytes())
    if not workload.is_pooled:
        counts = [len(rows) for rows in workload.rows]
        total.update(f"({workload.share}, {counts}, {workload.has_truth})".encode())
        if workload.has_truth:
            total.update(workload.reference.tobytes())
    return total.hexdigest()
