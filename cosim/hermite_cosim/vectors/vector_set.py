"""A folder that checks a design with no Python: stimulus, expected words and a testbench."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hermite_model import FixedModel, InputError, Pulses
from hermite_model.files.folders import our_files, write_folder
from hermite_model.files.outputs import MARK
from hermite_model.fixedpoint.formats import Reals
from hermite_model.own_model import replaced_steps
from hermite_model.results import Progress, json_object, no_progress

from ..checking.accuracy import OwnSteps
from ..checking.predictor import Predictor
from ..checking.reference import Reference
from ..checking.tolerance import Tolerance
from ..players.steps import END, Op, job_of
from ..players.template import render
from ..players.wiring import Wiring
from ..stimulus.batch import LONG_STALL, Batch, Counts
from ..stimulus.lengths import Length
from ..stimulus.plan import StimulusPlan, plan_for
from ..stimulus.streams.plan import StreamPlan
from .hex_files import STIMULUS, HexFile, expected_file
from .target import Target
from .testbench import DUMP, MODULE, TESTBENCH, testbench

MANIFEST = "manifest.json"
MANIFEST_VERSION = 1
MAX_VECTOR_SAMPLES = 2_000_000
"""The most that a set's frames times their length may be. That makes about 110 MB of files."""


@dataclass(frozen=True, kw_only=True)
class VectorSet:
    """A vector set that has been written."""

    target: Target
    files: list[Path]
    frames: int
    """The count of whole frames, without those that a reset cuts short."""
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
            config=self.target.wiring.hardware.whole_config.to_dict(),
        )


def write_vectors(
    target: Target,
    frames: Reals | Pulses | int | None = None,
    *,
    seed: int = 0,
    model: FixedModel | None = None,
    progress: Progress = no_progress,
) -> VectorSet:
    """Write the set. By default it has the stimulus of a short run of ``verify``."""
    wiring = target.wiring
    if wiring.top == MODULE:
        raise InputError(f"{MODULE} is the testbench's own name; give the design another")
    model = model or FixedModel(wiring.hardware.config)
    plan = plan_for(wiring.hardware, wiring.ports, seed, datapath=model.datapath)
    total, batches = _stimulus(target, plan, frames)
    data = _hex_files(wiring, model, batches, total=total, progress=progress)
    steps = data[STIMULUS.name].count("\n")
    files = {
        TESTBENCH: testbench(
            wiring, plan.clocking, timeout_cycles=target.timeout_cycles, frames=total, steps=steps
        ),
        **data,
        "README.md": _readme(target, frames=total, seed=seed),
        **target.files,
        **target.run_commands.files,
    }
    files[MANIFEST] = _manifest(wiring, model, files, frames=total, seed=seed)
    return VectorSet(
        target=target,
        files=write_set(target.run_commands.folder, files),
        frames=total,
        seed=seed,
        skipped=wiring.ports.skipped(wiring.hardware),
    )


def _stimulus(
    target: Target, plan: StimulusPlan | StreamPlan, frames: Reals | Pulses | int | None
) -> tuple[int, Iterable[Batch]]:
    """The count of whole frames to send, and their batches."""
    hardware = target.wiring.hardware
    plan.timing = target.timing
    if frames is None:
        frames = Length.SHORT.frames(plan.timing)
    if isinstance(frames, int):
        total = frames
        batches = plan.own(total)
    else:
        total = len(frames)
        batches = plan.given(frames)
    limit = MAX_VECTOR_SAMPLES // hardware.config.length
    if not 0 < total <= limit:
        raise InputError(
            f"a vector set holds 1 to {limit:,} frames of this length, not {total:,}: "
            "take fewer with `frames`, or use `hermite verify --soak`"
        )
    if isinstance(frames, Pulses) and frames.ends[-1] >= MAX_VECTOR_SAMPLES:
        raise InputError(
            f"a vector set holds up to {MAX_VECTOR_SAMPLES:,} samples of a stream: take fewer "
            "pulses with `frames`"
        )
    return total, batches


def _hex_files(
    wiring: Wiring, model: FixedModel, batches: Iterable[Batch], *, total: int, progress: Progress
) -> dict[str, str]:
    """The text of the stimulus and of each output's expected words, by the name of its file."""
    ports = wiring.ports
    predictor = Predictor(wiring.hardware, model)
    own_steps = None
    if replaced_steps(model):
        own_steps = OwnSteps(model, Tolerance(), thresholds=wiring.hardware.has_threshold)
    expected = {name: expected_file(wiring.hardware, name) for name in ports.outputs}
    parts: dict[str, list[str]] = {file.name: [] for file in (STIMULUS, *expected.values())}
    done = 0
    for batch in batches:
        reference = predictor.reference(batch)
        # The testbench has no golden model, and would pass whatever equals these words.
        harm = reference.harm(ports)
        row = harm.first(among=batch.whole)
        if row is not None:
            raise InputError(f"the `datapath` describes a bug: {harm.cause(row)}")
        if own_steps:
            own_steps.add(reference, done + np.arange(len(batch)))
            if own_steps.failure:
                raise InputError(own_steps.failure)

        job = job_of(batch, ports, reference.due, reference.replies)
        parts[STIMULUS.name].append(_step_lines(job.steps))
        for (name, file), stalls in zip(expected.items(), job.stalls, strict=True):
            parts[file.name].append(_expected_lines(file, reference, name, stalls))
        done += int(batch.whole.sum())
        progress(done, total)
    parts[STIMULUS.name].append(_step_lines(np.array([END])))
    return {name: "".join(texts) for name, texts in parts.items()}


def _step_lines(steps: Counts) -> str:
    return STIMULUS.text(dict(zip(STIMULUS.columns, steps.T, strict=True)))


def _expected_lines(file: HexFile, reference: Reference, stream: str, stalls: Counts) -> str:
    due = reference.due[stream]
    words = {signal: values[due] for signal, values in reference.words[stream].items()}
    # An ordinary stall is cut to what its field holds, and must not become the code of a long one.
    ordinary = stalls.clip(1 - LONG_STALL, LONG_STALL - 1)
    stored = np.where(stalls == LONG_STALL, stalls, ordinary)
    return file.text({"mark": np.ones_like(stalls), "stall": stored, **words})


def _readme(target: Target, *, frames: int, seed: int) -> str:
    commands = target.run_commands.commands(start=target.run_commands.folder)
    return render(
        "vectors.md",
        mark=MARK,
        top=target.wiring.top,
        frames=frames,
        seed=seed,
        dump=DUMP,
        verilator="\n".join(commands["verilator"]),
        icarus="\n".join(commands["icarus"]),
    )


def _manifest(
    wiring: Wiring, model: FixedModel, files: Mapping[str, str], *, frames: int, seed: int
) -> str:
    """The JSON that describes a set whose other ``files`` these are."""
    hardware = wiring.hardware
    layouts = [STIMULUS, *(expected_file(hardware, name) for name in wiring.ports.outputs)]
    manifest = {
        "version": MANIFEST_VERSION,
        "note": MARK,
        "core": hardware.core,
        "config": hardware.whole_config.to_dict(),
        "datapath": model.datapath.to_dict(),
        "top": wiring.top,
        "frames": frames,
        "seed": seed,
        "dump": DUMP,
        "parameters": dict(wiring.parameters),
        "skipped": wiring.ports.skipped(hardware),
        "testbench": TESTBENCH,
        "files": list(files),
        "layouts": {
            file.name: {
                "lines": files[file.name].count("\n"),
                "width": file.width,
                "fields": {name: asdict(column) for name, column in file.columns.items()},
            }
            for file in layouts
        },
        "ops": {op.name.lower(): op.value for op in Op},
    }
    return json.dumps(manifest, indent=2) + "\n"


def write_set(folder: Path, files: Mapping[str, str]) -> list[Path]:
    """Write a set's files, and remove the data of an older set that this one does not have."""
    older = json.loads((folder / MANIFEST).read_bytes()) if MANIFEST in our_files(folder) else {}
    # A module that runs from this folder may go on loading an older core's tables.
    has_core = any(name.endswith(".mem") for name in files)
    suffixes = (".hex", ".mem") if has_core else (".hex",)
    obsolete = [name for name in older.get("files", ()) if name.endswith(suffixes)]
    return write_folder(folder, files, obsolete)
