"""The frames that a caller gives a job, as an array or as a file."""

import warnings
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .advice import advise, check_pulses
from .arguments import file_of
from .config import Config
from .errors import InputError
from .files import Coding
from .files.checks import check_shape, printable
from .files.reading import read_samples
from .files.request import FileRequest
from .fixed.front_end import Pulses, check_stream_shape, find_pulses
from .fixed.samples import check_default_format, warn_if_clipped
from .fixedpoint.formats import Format, Reals
from .frames import Frames
from .limits import MAX_SAMPLES, MIN_LENGTH
from .offset import offsets
from .options import REQUIRED, Options, option
from .rails import RULES, Rails

# The fields that go to the reader of files as they are.
_FILE_FIELDS = (
    "header",
    "column",
    "hop",
    "separator",
    "decimal",
    "skip_rows",
    "transpose",
    "axis",
    "dtype",
)


class LoadedInput(NamedTuple):
    """What was read."""

    config: Config
    frames: Reals
    """The frames, with NaN for gaps."""
    pulses: Pulses | None = None
    """With a trigger, the stream and the pulses that the frames were cut about."""

    @property
    def for_hardware(self) -> Reals | Pulses:
        """What a core is sent: the stream if there is one, and else the frames."""
        return self.pulses or self.frames


@dataclass(frozen=True, kw_only=True)
class Encoding(Options):
    """How a file writes its samples. docs/reference/frame-files.md explains each field."""

    HEADING = "Reading the input"

    header: bool | None = option(
        None, "Whether the file's first row is a header, where that is unclear."
    )
    codes: str | None = option(
        None,
        "The file holds a converter's integer codes, as wide as --sample.",
        choices=("signed", "offset-binary"),
    )
    radix: str | None = option(
        None, "Of the input's codes. Default: decimal.", choices=("decimal", "hex")
    )
    rails: str | None = option(
        None,
        "Take a converter's extreme codes as missing samples, or keep them. "
        "Default: missing in reconstruct, else keep.",
        choices=RULES,
    )
    separator: str | None = option(
        None, "What separates the cells: , ; | : tab or space.", metavar="CHAR"
    )
    decimal: str | None = option(None, "The decimal mark: a point or a comma.", metavar="CHAR")
    skip_rows: int = option(
        0, "Pass over the file's first N lines.", metavar="N", limits=(0, MAX_SAMPLES)
    )
    axis: bool = option(
        True, "Find lost rows from a log's times or counter, or take its rows as they come."
    )
    dtype: str | None = option(
        None, "Read a raw dump of this NumPy type, such as '<i2'.", metavar="TYPE"
    )

    def coding(self, sample: Format | str | None) -> Coding | None:
        """How the codes are written, if the input holds codes of the format ``sample``."""
        if self.codes is None:
            if self.radix == "hex":
                raise InputError("hex words need `codes='signed'` or `codes='offset-binary'`")
            return None
        fmt = Config(length=MIN_LENGTH, sample=sample).sample
        return Coding(fmt, offset_binary=self.codes == "offset-binary", hex=self.radix == "hex")


@dataclass(frozen=True, kw_only=True)
class Reading(Encoding):
    """How an input is read, and cut into frames."""

    column: str | int | None = option(
        None,
        "Cut this column into frames of --length: its name, or its number from 1.",
        metavar="NAME",
    )
    hop: int | None = option(
        None,
        "Start a frame of the column every N samples. Default: the length.",
        metavar="N",
        limits=(1, MAX_SAMPLES),
    )
    transpose: bool = option(False, "Each column of the file is a frame.")
    remove_offset: bool = option(False, "Subtract from each frame its constant offset.")

    def read(self, source: Any, given: dict[str, Any]) -> LoadedInput:
        """Read an input, under the configuration with the ``given`` keys.

        Unless the length is given, it is the input's. It warns if the keys do not suit the frames.
        """
        found = self.read_as_is(source, given)
        self.give_advice(found.frames, found.config, given)
        return found

    def read_as_is(self, source: Any, given: dict[str, Any]) -> LoadedInput:
        """Read an input as :meth:`read` does, without the advice."""
        raw = self.read_raw(source, given)
        frames, _ = self.preprocess(raw.frames, raw.config, rail_rule=self.rails)
        return raw._replace(frames=frames)

    def read_raw(self, source: Any, given: dict[str, Any]) -> LoadedInput:
        """Read an input, and leave its rails and its offset as they are, unless it is a stream."""
        coding = self.coding(given.get("sample"))
        length = given.get("length")
        path = file_of(source)
        if path is None:
            self._refuse("is for a file, not for an array", "radix", *_FILE_FIELDS)
        if given.get("trigger") is not None:
            return self._read_stream(source, Config(**given), coding)
        if path is None:
            frames = _from_array(source, length)
            if coding:
                frames = coding.decode(frames)
            return LoadedInput(Config(**given | {"length": frames.shape[1]}), frames)
        found = read_samples(path, FileRequest(length=length, coding=coding, **self._file_options))
        config = Config(**given | {"length": found.table.shape[1]})
        _check_grid(path, found.grid, config, is_given="grid" in given or "prior" in given)
        return LoadedInput(config, found.table)

    @property
    def _file_options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _FILE_FIELDS}

    def _read_stream(self, source: Any, config: Config, coding: Coding | None) -> LoadedInput:
        """Read one column, and cut it as the front end does."""
        self._refuse("cannot go with `trigger`, which cuts the frames itself", "hop", "transpose")
        self._refuse("cannot go with `trigger`, which subtracts a baseline", "remove_offset")
        if self.rails == "keep":
            raise InputError("`rails='keep'` cannot go with `trigger`, to which a rail is missing")
        if path := file_of(source):
            request = FileRequest(coding=coding, whole_column=True, **self._file_options)
            stream = read_samples(path, request).table
        else:
            check_stream_shape(source)
            batch = Frames.of(source, None)
            stream = np.where(batch.missing, np.nan, batch.real)
            if coding:
                stream = coding.decode(stream)
        if not self.has_own_format(config):
            check_default_format(stream, config.sample)
        pulses = find_pulses(config, stream[0])
        check_pulses(pulses)
        return LoadedInput(config, pulses.frames, pulses)

    def preprocess(
        self, raw: Reals, config: Config, *, rail_rule: str | None
    ) -> tuple[Reals, Reals]:
        """Apply a rule to the samples at a rail, and then remove the offsets if that is asked for.

        Returns the frames, and the offset that was subtracted from each.
        """
        frames = Rails.of(config.framed.sample).apply(raw, rail_rule)
        if not self.remove_offset:
            return frames, np.zeros(len(frames))
        levels = offsets(frames, config)
        return frames - levels[:, None], levels

    def give_advice(self, frames: Reals, config: Config, given: dict[str, Any]) -> None:
        """Warn if frames that were read with the ``given`` keys need an option that is not set."""
        advise(frames, config, self.coding(given.get("sample")))

    def read_to_quantize(
        self, source: Any, given: dict[str, Any], count: int | None = None
    ) -> LoadedInput:
        """Read the first ``count`` frames of an input, for the fixed model or for hardware."""
        config, frames, pulses = self.read_as_is(source, given)
        self.check_sample_format(frames[:count], config)
        self.give_advice(frames, config, given)
        return LoadedInput(config, frames[:count], pulses and pulses[:count])

    def check_sample_format(self, frames: Reals, config: Config) -> None:
        """Refuse frames that the sample format does not suit, unless the user chose that format.

        Frames that were cut from a stream were checked as that.
        """
        if not self.has_own_format(config) and config.trigger is None:
            check_default_format(frames, config.sample)

    def has_own_format(self, config: Config) -> bool:
        """Whether the user has said what the samples' format is."""
        return bool(self.codes) or "sample" in config.given()

    def stimulus(
        self, source: Any, given: dict[str, Any], count: int | None
    ) -> tuple[Config, Reals | Pulses | int | None]:
        """Choose what a run sends, and return it with the configuration.

        That is the first ``count`` frames of an input. Without an input it is ``count`` itself: how
        many frames of our own to send.
        """
        if source is None:
            self.refuse_without_input()
            return Config(**given), count
        found = self.read_to_quantize(source, given, count)
        config, frames, _ = found
        if count and count > len(frames):
            message = f"`frames` is {count:,}, but the input has only {len(frames):,}"
            warnings.warn(message, stacklevel=3)
        warn_if_clipped(frames, config.framed.sample)
        return config, found.for_hardware

    def refuse_without_input(self) -> None:
        """Raise ``InputError`` if any field is set, in a run that has no input.

        Otherwise a run meant for the user's frames would pass on ours.
        """
        self._refuse("concerns a file, and needs `input`", *(each.name for each in fields(self)))

    def _refuse(self, reason: str, *names: str) -> None:
        """Raise ``InputError`` if one of the named fields is not at its default."""
        for name in names:
            if getattr(self, name) != getattr(Reading, name):
                raise InputError(f"`{name}` {reason}")


def frame_file_argument() -> Any:
    """Declare the frame file that a command takes as its argument."""
    return option(
        REQUIRED,
        "Frames: text with one a row, or .npy.",
        metavar="FILE",
        word=Path,
        positional=True,
    )


def _check_grid(path: Path, shown: str | None, config: Config, *, is_given: bool) -> None:
    """Refuse a configuration whose grid is not the one that the file's times have ``shown``."""
    name = printable(str(path))
    if shown == "uniform" and not is_given:
        raise InputError(
            f"{name} has evenly spaced times, or others that are not the paper's nodes, which are "
            "the default grid; give `grid='uniform'`, or `grid='nodes'` if the samples do lie at "
            "those"
        )
    if shown == "nodes" and config.grid == "uniform":
        raise InputError(
            f"the times in {name} take the uneven steps of the paper's nodes; give `grid='nodes'`, "
            "or `axis=False` to take the rows as evenly spaced"
        )


def _from_array(array: Any, length: int | None) -> Reals:
    batch = Frames.of(array, length)
    frames = np.where(batch.missing, np.nan, batch.real)
    if not len(frames):
        raise InputError("there are no frames")
    check_shape(len(frames), frames.shape[1], length)
    return frames
