"""Cutting an ECG record into one frame for each beat."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..config.keys import parse_settings
from ..ecg import Beats, Recording, frame_beats, read_record
from ..ecg.detection import find_beats
from ..ecg.recording import header_of
from ..errors import InputError
from ..files import read_column, write_frames
from ..files.outputs import check_outputs, transaction, write_file
from ..fixed.samples import warn_if_clipped
from ..inputs import Encoding
from ..options import REQUIRED, Options, group, option, output_option, seed_option
from ..rails import Rails
from ..results import json_object
from ..signals import available_after, burst_option, with_gaps


@dataclass(frozen=True, kw_only=True)
class RecordReading(Encoding):
    """How an ECG is read."""

    HEADING = "Reading the record"

    column: str | None = option(
        None,
        "The record's lead or the file's column, by name or number. Default: 1.",
        metavar="NAME",
        aliases=("--lead",),
    )
    rate: float | None = option(
        None, "The samples a second in a CSV column.", metavar="HZ", word=float
    )
    sample: str | None = option(None, "Of the codes, and for the configuration.", metavar="FORMAT")
    annotator: str | None = option(None, "The annotations' file. Default: atr.", metavar="SUFFIX")

    def read(self, path: Path) -> Recording:
        """Read one lead from a WFDB record, or from a column of a CSV file."""
        recording = self._read_record(path) if header_of(path) else self._read_column(path)
        if recording.rails:
            return replace(recording, signal=recording.rails.apply(recording.signal, self.rails))
        if self.rails == "missing":
            raise InputError(
                "`rails` needs the converter's range: a WFDB header that gives it, or for a CSV "
                "column `codes` or `sample`"
            )
        return recording

    def _read_record(self, path: Path) -> Recording:
        if self.rate is not None or self.codes or self.radix:
            raise InputError("a WFDB record gives its own `rate` and `codes`; leave them out")
        if self.separator or self.decimal or self.skip_rows or self.dtype:
            raise InputError("a WFDB header says how its record is written; leave that option out")
        return read_record(path, lead=self.column, annotator=self.annotator)

    def _read_column(self, path: Path) -> Recording:
        if not path.exists() or path.is_dir():
            raise InputError(f"cannot read {path}: no such file, and no WFDB record {path}.hea")
        if self.rate is None:
            raise InputError(f"{path} is not a WFDB record; for a CSV column, give `rate` in Hz")
        if self.annotator:
            raise InputError("`annotator` needs a WFDB record")
        coding = self.coding(self.sample)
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
        return Recording(signal, rate=self.rate, lead=self.column or "1", rails=rails)


@dataclass(frozen=True, kw_only=True)
class BeatsOptions(Options):
    """The options of ``hermite beats``."""

    record: Path = option(
        REQUIRED,
        "A WFDB record on this machine, or a CSV file.",
        metavar="RECORD",
        word=Path,
        positional=True,
    )
    output: Path = output_option("The frames: CSV, or .npy.", "FILE")
    grid: str = option(
        "nodes",
        "Interpolate at the nodes, or keep the recording's own samples.",
        choices=("nodes", "uniform"),
    )
    length: int | None = option(
        None, "Default: 64 nodes, or the window's samples.", metavar="M", word=int
    )
    window: float | None = option(
        None, "A frame's span. Default: 200 ms.", metavar="MS", word=float
    )
    scale: float | None = option(
        None, "Of the uniform grid. Default: the suggested one.", metavar="S", word=float
    )
    detect: bool = option(False, "Find the beats, even if there are annotations.")
    drop: float = option(
        0, "Remove this share of each frame at random.", metavar="SHARE", word=float
    )
    burst: int = burst_option()
    seed: int = seed_option("For --drop.")
    write_config: Path | None = option(
        None, "Write the configuration that matches.", metavar="FILE", word=Path
    )
    reading: RecordReading = group(RecordReading)


@dataclass(frozen=True, kw_only=True)
class CutRecord:
    """The beats that were cut from a record."""

    recording: Recording
    beats: Beats
    source: str
    """What placed the beats: the ``annotations``, or the ``detector``."""
    skipped: int
    """The count of beats that gave no frame, since they lie at an end or in a gap."""
    dropped: int
    """The count of samples that were removed from each frame."""

    @property
    def with_gaps(self) -> int:
        """The count of beats in which the recording itself lacks samples."""
        return int(np.isnan(self.beats.frames).any(axis=1).sum())

    @property
    def suggested_window_ms(self) -> float | None:
        """The window in which the beats are sparsest at the nodes."""
        window = self.beats.suggested_window
        return None if window is None else round(1000 * window)

    def to_dict(self) -> dict[str, Any]:
        """The object that ``hermite beats --json`` prints."""
        return json_object(
            frames=len(self.beats.frames),
            skipped=self.skipped,
            source=self.source,
            lead=self.recording.lead,
            rate=self.recording.rate,
            dropped=self.dropped,
            with_gaps=self.with_gaps,
            suggested_scale=self.beats.suggested_scale,
            suggested_window_ms=self.suggested_window_ms,
            config=self.beats.config.to_dict(),
            positions=self.beats.positions.tolist(),
        )


@transaction()
def cut_record(options: BeatsOptions) -> CutRecord:
    """Cut a record into frames, and write them, with the configuration if that is asked for."""
    if options.burst > 1 and not options.drop:
        raise InputError("`burst` shapes the losses of `drop`, so give that too")
    keys = parse_settings(
        {
            "grid": options.grid,
            "length": options.length,
            "scale": options.scale,
            "sample": options.reading.sample,
        }
    )
    check_outputs(options.output, options.write_config)

    recording = options.reading.read(options.record)
    if options.detect or recording.annotated is None:
        source = "detector"
        positions, unplaced = find_beats(recording)
    else:
        source = "annotations"
        positions = recording.annotated
        unplaced = 0
    seconds = None if options.window is None else options.window / 1000
    beats = frame_beats(recording, positions, seconds, **keys)
    warn_if_clipped(beats.frames, beats.config.sample)

    available = available_after(options.drop, beats.config.length)
    rng = np.random.default_rng(options.seed)
    write_frames(options.output, with_gaps(beats.frames, available, rng, options.burst))
    if options.write_config:
        write_file(options.write_config, beats.config.to_toml())
    return CutRecord(
        recording=recording,
        beats=beats,
        source=source,
        skipped=len(positions) + unplaced - len(beats.frames),
        dropped=beats.config.length - available,
    )
