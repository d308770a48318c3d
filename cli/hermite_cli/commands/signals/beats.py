"""The ``hermite beats`` command, which turns an ECG record into frames."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import typer

from hermite_model import Config, InputError, write_frames
from hermite_model.config.keys import parse_settings
from hermite_model.ecg import Recording, frame_beats, read_record
from hermite_model.ecg.detection import find_beats
from hermite_model.ecg.recording import header_of
from hermite_model.errors import counted
from hermite_model.files import read_column
from hermite_model.files.outputs import check_outputs, write_file
from hermite_model.fixed.samples import warn_if_clipped
from hermite_model.inputs import Reading
from hermite_model.limits import MAX_SEED
from hermite_model.rails import Rails
from hermite_model.signals import available_after, with_gaps

from ...command import Answer
from ...options.reading import EncodingFlags
from ...options.signal import Burst
from ...output import progress


@dataclass(frozen=True)
class RecordFlags(EncodingFlags):
    """The flags that say how an ECG is read."""

    HEADING = "Reading the record"

    column: Annotated[
        str | None,
        typer.Option(
            "--column",
            "--lead",
            metavar="NAME",
            help="The record's lead or the file's column, by name or number. Default: 1.",
        ),
    ] = None
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="The samples a second in a CSV column.")
    ] = None
    sample: Annotated[
        str | None,
        typer.Option(metavar="FORMAT", help="Of the codes, and for the configuration."),
    ] = None
    annotator: Annotated[
        str | None, typer.Option(metavar="SUFFIX", help="The annotations' file. Default: atr.")
    ] = None

    def read(self, path: Path) -> Recording:
        """Read one lead from a WFDB record, or from a column of a CSV file."""
        recording = self._lead(path)
        if recording.rails:
            return replace(recording, signal=recording.rails.apply(recording.signal, self.rails))
        if self.rails == "missing":
            raise InputError(
                "--rails needs the converter's range: a WFDB header that gives it, or for a CSV "
                "column --codes or --sample"
            )
        return recording

    def _lead(self, path: Path) -> Recording:
        if header_of(path):
            if self.rate is not None or self.codes or self.radix:
                raise InputError("a WFDB record gives its own --rate and --codes; leave them out")
            if self.separator or self.decimal or self.skip_rows or self.dtype:
                raise InputError(
                    "a WFDB header says how its record is written; leave that flag out"
                )
            return read_record(path, self.column, self.annotator)
        if not path.exists() or path.is_dir():
            raise InputError(f"cannot read {path}: no such file, and no WFDB record {path}.hea")
        if self.rate is None:
            raise InputError(f"{path} is not a WFDB record; for a CSV column, give --rate in Hz")
        if self.annotator:
            raise InputError("--annotator needs a WFDB record")
        coding = Reading(codes=self.codes, radix=self.radix).coding(self.sample)
        signal = read_column(
            path,
            self.column,
            header=self.header,
            coding=coding,
            separator=self.separator,
            decimal=self.decimal,
            skip_rows=self.skip_rows,
            axis=self.axis,
            dtype=self.dtype,
        )
        fmt = coding.word if coding else parse_settings({"sample": self.sample}).get("sample")
        rails = Rails.of(fmt) if fmt else None
        return Recording(signal, self.rate, self.column or "1", rails=rails)


def beats(
    record: Annotated[
        Path,
        typer.Argument(
            metavar="RECORD",
            help="A WFDB record on this machine, or a CSV file.",
            show_default=False,
        ),
    ],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help="The frames: CSV, or .npy.")
    ],
    source: RecordFlags,
    grid: Annotated[
        Literal["nodes", "uniform"],
        typer.Option(help="Interpolate at the nodes, or keep the recording's own samples."),
    ] = "nodes",
    length: Annotated[
        int | None, typer.Option(metavar="M", help="Default: 64 nodes, or the window's samples.")
    ] = None,
    window: Annotated[
        float | None, typer.Option(metavar="MS", help="A frame's span. Default: 200 ms.")
    ] = None,
    scale: Annotated[
        float | None,
        typer.Option(metavar="S", help="Of the uniform grid. Default: the suggested one."),
    ] = None,
    detect: Annotated[
        bool, typer.Option("--detect", help="Find the beats, even if there are annotations.")
    ] = False,
    drop: Annotated[
        float, typer.Option(metavar="SHARE", help="Remove this share of each frame at random.")
    ] = 0,
    burst: Burst = 1,
    seed: Annotated[int, typer.Option(min=0, max=MAX_SEED, metavar="S", help="For --drop.")] = 0,
    write_config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the configuration that matches.")
    ] = None,
) -> Answer:
    """Cut an ECG into one frame for each beat, less its baseline.

    \b
    Example:
      hermite beats mitdb/100 --grid uniform --drop 0.25 -o beats.csv --write-config ecg.toml
    """
    if burst > 1 and not drop:
        raise InputError("--burst shapes the losses of --drop, so give that too")
    keys = parse_settings({"grid": grid, "length": length, "scale": scale, "sample": source.sample})
    check_outputs(output, write_config)
    with progress("Reading the beats"):
        recording = source.read(record)
        annotated = None if detect else recording.annotated
        found, unplaced = find_beats(recording) if annotated is None else (annotated, 0)
        cut = frame_beats(recording, found, None if window is None else window / 1000, **keys)
    config = cut.config
    warn_if_clipped(cut.frames, config.sample)
    available = available_after(drop, config.length)
    write_frames(output, with_gaps(cut.frames, available, np.random.default_rng(seed), burst))
    if write_config:
        write_file(write_config, config.to_toml())
    data = {
        "frames": len(cut.frames),
        "skipped": len(found) + unplaced - len(cut.frames),
        "source": "detector" if annotated is None else "annotations",
        "lead": recording.lead,
        "rate": recording.rate,
        "dropped": config.length - available,
        "with_gaps": int(np.isnan(cut.frames).any(axis=1).sum()),
        "suggested_scale": cut.suggested_scale,
        "suggested_window_ms": cut.suggested_window and round(1000 * cut.suggested_window),
        "config": config.to_dict(),
        "positions": cut.positions.tolist(),
    }
    return Answer(data, _lines(data, config, output, write_config))


def _lines(data: dict[str, Any], config: Config, output: Path, toml: Path | None) -> Iterator[str]:
    lead = f"column {data['lead']}" if data["lead"].isdecimal() else data["lead"]
    yield (
        f"{counted(data['frames'], 'beat')} from the {data['source']}, in {lead} at "
        f"{data['rate']:g} Hz: {config.length} samples each, {data['dropped']} of them dropped."
    )
    if data["with_gaps"]:
        yield f"The recording itself lacks samples in {counted(data['with_gaps'], 'beat')}."
    if data["skipped"]:
        yield f"Left out {counted(data['skipped'], 'beat')} at an end or in a gap."
    sparsest = f"The beats are sparsest at a scale of {data['suggested_scale']:g} samples"
    if config.scale is None:
        yield f"{sparsest}, which --window {data['suggested_window_ms']} gives at these nodes."
    else:
        yield f"{sparsest}."
    if toml:
        yield f"Wrote {output} and {toml}."
    else:
        flags = f" with --grid uniform --scale {config.scale:g}" if config.scale else ""
        yield f"Wrote {output}." + (flags and f" Read it{flags}.")
