"""A folder that checks a design with no Python: stimulus, expected words and a testbench."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from itertools import chain, pairwise
from pathlib import Path

import numpy as np

from hermite_model import InputError
from hermite_model.fixedpoint.formats import Reals
from hermite_model.results import Progress, no_progress

from ..checking.reference import Predictor
from ..player.steps import Op, stalls_of, steps_of, words_of
from ..player.template import render
from ..player.wiring import Wiring
from ..stimulus.bursts import Burst, Counts
from ..stimulus.scenarios import Scenarios
from .folder import MANIFEST, MARK, write_set
from .hex_files import STIMULUS, expected_file
from .target import Target
from .testbench import DUMP, MODULE, TESTBENCH, testbench

MANIFEST_VERSION = 1
MAX_VECTOR_SAMPLES = 2_000_000
"""Frames times their length: about 110 MB of files."""


@dataclass(frozen=True)
class VectorSet:
    files: list[Path]
    frames: int
    """Whole frames, without those that a reset cuts short."""
    skipped: list[str]


def write_vectors(
    target: Target,
    frames: Reals | int | None = None,
    *,
    seed: int = 0,
    progress: Progress = no_progress,
) -> VectorSet:
    """With the stimulus that ``verify`` sends for the same ``frames`` and ``seed``."""
    wiring, folder = target.wiring, target.run_commands.folder
    hardware, config = wiring.hardware, wiring.hardware.config
    if wiring.top == MODULE:
        raise InputError(f"{MODULE} is the testbench's own name; give the design another")
    scenarios = Scenarios(hardware, wiring.ports, seed)
    if frames is None or isinstance(frames, int):
        total, bursts = scenarios.own(frames)
    else:
        total, bursts = len(frames), scenarios.given(frames)
    if not 0 < total <= (limit := MAX_VECTOR_SAMPLES // config.length):
        raise InputError(
            f"a vector set holds 1 to {limit:,} frames of this length, not {total:,}: "
            "take fewer with `frames`, or use `hermite verify --soak`"
        )

    data = _hex_files(wiring, bursts, total, progress)
    lines = {name: text.count("\n") for name, text in data.items()}
    commands = {name: "\n".join(run) for name, run in target.run_commands.commands(folder).items()}
    about = {"top": wiring.top, "frames": total, "seed": seed, "dump": DUMP}
    files = {
        TESTBENCH: testbench(wiring, target.timeout_cycles, total, lines[STIMULUS.name]),
        **data,
        "README.md": render("vectors.md", mark=MARK, **about, **commands),
        **target.files,
    }
    layouts = STIMULUS, *(expected_file(hardware, name) for name in wiring.ports.outputs)
    manifest = {
        "version": MANIFEST_VERSION,
        "note": MARK,
        "core": hardware.core,
        "config": config.to_dict(),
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
    paths = write_set(folder, files, hardware.module if target.files else None)
    return VectorSet(paths, total, wiring.ports.skipped(wiring.hardware))


def _hex_files(
    wiring: Wiring, bursts: Iterable[Burst], total: int, progress: Progress
) -> dict[str, str]:
    ports, predictor, done = wiring.ports, Predictor(wiring.hardware), 0
    expected = {name: expected_file(wiring.hardware, name) for name in ports.outputs}
    parts: dict[str, list[str]] = {file.name: [] for file in (STIMULUS, *expected.values())}

    def add_steps(steps: Counts) -> None:
        parts[STIMULUS.name].append(
            STIMULUS.text(dict(zip(STIMULUS.columns, steps.T, strict=True)))
        )

    for burst, following in pairwise(chain(bursts, [None])):
        assert burst is not None
        reference = predictor.reference(burst)
        add_steps(steps_of(reference, ports, final=following is None))
        for name, stalls in stalls_of(reference, ports).items():
            columns = {"mark": np.ones_like(stalls), "stall": stalls, **words_of(reference, name)}
            parts[expected[name].name].append(expected[name].text(columns))
        done += 0 if burst.reset else len(reference.ends)
        progress(done, total)
    add_steps(np.array([[Op.END, 0, 0, 0]]))
    return {name: "".join(texts) for name, texts in parts.items()}
