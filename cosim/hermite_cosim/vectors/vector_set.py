"""A folder that checks a design with no Python: stimulus, expected words and a testbench."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hermite_model import FixedModel, InputError
from hermite_model.files.folders import our_files, write_folder
from hermite_model.files.outputs import MARK
from hermite_model.fixedpoint.formats import Reals
from hermite_model.own_model import replaced_steps
from hermite_model.results import Progress, json_object, no_progress

from ..checking.accuracy import OwnSteps
from ..checking.predictor import Predictor
from ..checking.tolerance import Tolerance
from ..players.steps import END, Op, job_of
from ..players.template import render
from ..players.wiring import Wiring
from ..stimulus.batch import LONG_STALL, Batch, Counts
from ..stimulus.plan import StimulusPlan
from ..stimulus.source import Length
from .hex_files import STIMULUS, expected_file
from .target import Target
from .testbench import DUMP, MODULE, TESTBENCH, testbench

MANIFEST_VERSION = 1
MAX_VECTOR_SAMPLES = 2_000_000
"""Frames times their length: about 110 MB of files."""


@dataclass(frozen=True, kw_only=True)
class VectorSet:
    """What was written."""

    target: Target
    files: list[Path]
    frames: int
    """Whole frames, without those that a reset cuts short."""
    seed: int
    skipped: list[str]

    @property
    def commands(self) -> dict[str, list[str]]:
        """For each simulator, the commands that run the set from the working folder."""
        return self.target.run_commands.commands(Path(), local=True)

    def to_dict(self) -> dict[str, Any]:
        """The object that ``hermite vectors --json`` prints."""
        return json_object(
            files=[str(path) for path in self.files],
            frames=self.frames,
            seed=self.seed,
            top=self.target.wiring.top,
            skipped=self.skipped,
            commands=self.commands,
            config=self.target.wiring.hardware.config.to_dict(),
        )


def write_vectors(
    target: Target,
    frames: Reals | int | None = None,
    *,
    seed: int = 0,
    model: FixedModel | None = None,
    progress: Progress = no_progress,
) -> VectorSet:
    """Write the set. By default it has the stimulus of a short run of ``verify``."""
    wiring, folder = target.wiring, target.run_commands.folder
    hardware, config = wiring.hardware, wiring.hardware.config
    if wiring.top == MODULE:
        raise InputError(f"{MODULE} is the testbench's own name; give the design another")
    model = model or FixedModel(config)
    plan = StimulusPlan(hardware, wiring.ports, seed, datapath=model.datapath)
    plan.timing = target.timing
    if frames is None or isinstance(frames, int):
        total = Length.SHORT.value.frames(plan.timing) if frames is None else frames
        batches = plan.own(total)
    else:
        total, batches = len(frames), plan.given(frames)
    if not 0 < total <= (limit := MAX_VECTOR_SAMPLES // config.length):
        raise InputError(
            f"a vector set holds 1 to {limit:,} frames of this length, not {total:,}: "
            "take fewer with `frames`, or use `hermite verify --soak`"
        )

    data = _hex_files(wiring, model, batches, total, progress)
    lines = {name: text.count("\n") for name, text in data.items()}
    commands = {name: "\n".join(run) for name, run in target.run_commands.commands(folder).items()}
    about = {"top": wiring.top, "frames": total, "seed": seed, "dump": DUMP}
    files = {
        TESTBENCH: testbench(wiring, target.timeout_cycles, total, lines[STIMULUS.name]),
        **data,
        "README.md": render("vectors.md", mark=MARK, **about, **commands),
        **target.files,
        **target.run_commands.files,
    }
    layouts = STIMULUS, *(expected_file(hardware, name) for name in wiring.ports.outputs)
    manifest = {
        "version": MANIFEST_VERSION,
        "note": MARK,
        "core": hardware.core,
        "config": config.to_dict(),
        "datapath": model.datapath.to_dict(),
        **about,
        "parameters": dict(wiring.parameters),
        "skipped": wiring.ports.skipped(wiring.hardware),
        "testbench": TESTBENCH,
        "files": list(files),
        "layouts": {
            file.name: {
                "lines": lines[file.name],
                "width": file.width,
                "fields": {name: asdict(column) for name, column in file.columns.items()},
            }
            for file in layouts
        },
        "ops": {op.name.lower(): op.value for op in Op},
    }
    files[MANIFEST] = json.dumps(manifest, indent=2) + "\n"
    paths = write_set(folder, files)
    return VectorSet(
        target=target, files=paths, frames=total, seed=seed, skipped=wiring.ports.skipped(hardware)
    )


def _hex_files(
    wiring: Wiring, model: FixedModel, batches: Iterable[Batch], total: int, progress: Progress
) -> dict[str, str]:
    ports, predictor, done = wiring.ports, Predictor(wiring.hardware, model), 0
    thresholds = wiring.hardware.has_threshold
    own = OwnSteps(model, Tolerance(), thresholds=thresholds) if replaced_steps(model) else None
    expected = {name: expected_file(wiring.hardware, name) for name in ports.outputs}
    parts: dict[str, list[str]] = {file.name: [] for file in (STIMULUS, *expected.values())}

    def add_steps(steps: Counts) -> None:
        parts[STIMULUS.name].append(
            STIMULUS.text(dict(zip(STIMULUS.columns, steps.T, strict=True)))
        )

    for batch in batches:
        reference = predictor.reference(batch)
        # The testbench has no golden model, and would pass whatever equals these words.
        harm = reference.harm(ports)
        if (row := harm.first(among=batch.whole)) is not None:
            raise InputError(f"the `datapath` describes a bug: {harm.cause(row)}")
        if own:
            own.add(reference, done + np.arange(len(batch)))
            if own.failure:
                raise InputError(own.failure)
        job = job_of(batch, ports, reference.due, reference.replies)
        add_steps(job.steps)
        for name, stalls in zip(ports.outputs, job.stalls, strict=True):
            words = {signal: v[reference.due[name]] for signal, v in reference.words[name].items()}
            short = np.where(
                stalls == LONG_STALL, stalls, stalls.clip(1 - LONG_STALL, LONG_STALL - 1)
            )
            columns = {"mark": np.ones_like(stalls), "stall": short, **words}
            parts[expected[name].name].append(expected[name].text(columns))
        progress(done := done + int(batch.whole.sum()), total)
    add_steps(np.array([END]))
    return {name: "".join(texts) for name, texts in parts.items()}


MANIFEST = "manifest.json"


def write_set(folder: Path, files: Mapping[str, str]) -> list[Path]:
    """Write a set's files, and remove the data of an older set that this one does not have."""
    older = json.loads((folder / MANIFEST).read_bytes()) if MANIFEST in our_files(folder) else {}
    # A module that runs from this folder may go on loading an older core's tables.
    has_core = any(name.endswith(".mem") for name in files)
    suffixes = (".hex", ".mem") if has_core else (".hex",)
    obsolete = [name for name in older.get("files", ()) if name.endswith(suffixes)]
    return write_folder(folder, files, obsolete)
