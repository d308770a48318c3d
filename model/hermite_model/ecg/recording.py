"""One lead of an ECG, and where its beats are."""

import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, ToolError, quoted, suggestion
from ..files.outputs import note_input
from ..fixedpoint.formats import Reals
from ..limits import MAX_SAMPLES
from ..rails import Rails

Positions = NDArray[np.int64]

# The detector filters up to 30 Hz, and no ECG is sampled anywhere near the upper limit.
LOWEST_RATE = 64
HIGHEST_RATE = 100_000
# WFDB's other annotations mark rhythms, noise and comments.
_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
# What a sample takes in each of WFDB's storage formats, where that is not 16 bits.
_BITS = {"8": 8, "80": 8, "310": 32 / 3, "311": 32 / 3, "212": 12, "24": 24, "32": 32}
_MOST_CONVERTER_BITS = 32
# A header's first line that is no comment. The group has the three fields before the count.
_RECORD_LINE = re.compile(rb"(?m)^([ \t]*[^#\s]\S*[ \t]+\S+[ \t]+\S+).*")


@dataclass(frozen=True, eq=False)
class Recording:
    """One lead of an ECG, with any annotated beats."""

    signal: Reals
    """The lead's samples, with NaN where one is missing."""
    rate: float
    """The sample rate in Hz."""
    lead: str
    annotated: Positions | None = None
    """The index of the sample at each beat, if the record has annotations."""
    rails: Rails | None = None
    """The ends of the converter's range, if they are known."""

    def __post_init__(self) -> None:
        if not LOWEST_RATE <= self.rate <= HIGHEST_RATE:
            raise InputError(
                f"the rate runs from {LOWEST_RATE} to {HIGHEST_RATE:,} Hz, not {self.rate:g}"
            )


def header_of(path: Path) -> Path | None:
    """Find the .hea file, if ``path`` names a WFDB record or one of its files."""
    if path.suffix in (".hea", ".dat", ".atr") and path.with_suffix(".hea").is_file():
        return path.with_suffix(".hea")
    header = Path(f"{path}.hea")
    return header if header.is_file() and not path.is_file() else None


def read_record(path: Path, lead: str | None = None, annotator: str | None = None) -> Recording:
    """Read a WFDB record on this machine: by default, its first lead and ``atr`` annotations."""
    header = header_of(path)
    if header is None:
        raise InputError(f"cannot read {path}: there is no such WFDB record, with a .hea file")
    # wfdb fetches whatever looks like an address, which an absolute path without :: never does.
    name = str(header.absolute().with_suffix(""))
    suffix = annotator or "atr"
    labels = Path(f"{name}.{suffix}")
    if "::" in str(labels):
        raise InputError(f"cannot read {path}: wfdb takes no path with :: in it")
    if annotator and not labels.is_file():
        raise InputError(f"cannot read {labels}: no such file")
    wfdb = import_extra("wfdb")
    try:
        about = wfdb.rdheader(name, rd_segments=True)
        length = about.sig_len or _length_by_size(about, header.parent)
        if length > MAX_SAMPLES:
            raise InputError(f"{path} has more than {MAX_SAMPLES:,} samples; split the record")
        leads = [str(found or number) for number, found in enumerate(about.sig_name, 1)]
        channel = _channel(lead, leads)
        readable = _without_count(header, about) if about.sig_len == 0 else nullcontext(name)
        with readable as source:
            record = wfdb.rdrecord(source, channels=[channel], smooth_frames=False)
        signal = record.e_p_signal[0]
        # A lead with several samples in each of the record's frames is that much faster.
        rate = float(about.fs * record.samps_per_frame[0])
        beats = None
        if labels.is_file():
            beats = _annotated_beats(wfdb.rdann(name, suffix), lead_rate=rate, frame_rate=about.fs)
            if beats is None:
                warnings.warn(f"{labels.name} marks no beats, so it is not used", stacklevel=2)
    except (InputError, MemoryError):
        raise
    except FileNotFoundError as error:
        raise InputError(f"cannot read {error.filename or path}: no such file") from None
    except Exception as error:  # wfdb passes on whatever a damaged file causes
        raise InputError(f"cannot read the record {path}, which may be damaged: {error}") from error
    for file in (header, labels, *(header.parent / file for file in _files_of(about))):
        note_input(file)
    return Recording(
        signal, rate=rate, lead=leads[channel], annotated=beats, rails=_rails_of(record, signal)
    )


def _annotated_beats(annotations: Any, *, lead_rate: float, frame_rate: float) -> Positions | None:
    """The lead's sample at each annotated beat, or None if no annotation marks a beat."""
    times = annotations.sample[np.isin(annotations.symbol, _BEAT_SYMBOLS)]
    if not len(times):
        return None
    return np.rint(times * lead_rate / (annotations.fs or frame_rate)).astype(np.int64)


def bridged(signal: Reals) -> Reals:
    """Copy a signal, with a straight line across each gap."""
    gaps = np.isnan(signal)
    result = signal.copy()
    if not gaps.all():
        result[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), signal[~gaps])
    return result


def _length_by_size(record: Any, folder: Path) -> float:
    """The count of samples that the first lead's file has room for."""
    if not getattr(record, "file_name", None):
        return 0
    first = record.file_name[0]
    leads = zip(record.file_name, record.samps_per_frame, strict=True)
    samples_per_frame = sum(count or 1 for file, count in leads if file == first)
    file_bits = 8 * (folder / first).stat().st_size
    return file_bits / _BITS.get(record.fmt[0], 16) / samples_per_frame


@contextmanager
def _without_count(header: Path, record: Any) -> Iterator[str]:
    """Give the name of a temporary copy of a record, whose header has no count of samples.

    A count of 0 means that none is given, but wfdb takes it for an empty record.
    """
    with tempfile.TemporaryDirectory() as scratch:
        for file in set(_files_of(record)) - {header.name}:
            Path(scratch, file).symlink_to(header.absolute().with_name(file))
        text = _RECORD_LINE.sub(rb"\1", header.read_bytes(), count=1)
        Path(scratch, header.name).write_bytes(text)
        yield str(Path(scratch, header.stem))


def _rails_of(record: Any, signal: Reals) -> Rails | None:
    """The converter's range by a one-lead record's header, unless the samples show it wrong."""
    bits = _first_or_zero(record.adc_res)
    gain = _first_or_zero(record.adc_gain)
    if not (bits and gain) or bits > _MOST_CONVERTER_BITS:
        return None
    middle = _first_or_zero(record.adc_zero) - _first_or_zero(record.baseline)
    half = 2 ** (bits - 1)
    low, high = sorted([(middle - half) / gain, (middle + half - 1) / gain])
    rails = Rails(low, high, step=1 / abs(gain))
    return rails if rails.hold(signal) else None


def _first_or_zero(field: list[Any] | None) -> Any:
    """The first lead's value of a header's field, or 0 if the header leaves it out."""
    if not field or field[0] is None:
        return 0
    return field[0]


def _files_of(record: Any) -> list[str]:
    """List a record's files. A long one lies in segments, each with a header; a gap is ``None``."""
    segments = [part for part in getattr(record, "segments", [record]) if part]
    return [file for part in segments for file in (f"{part.record_name}.hea", *part.file_name)]


def _channel(lead: str | None, leads: list[str]) -> int:
    """The index of a lead that is given by its name, in any case, or by its number from 1."""
    if lead is None:
        return 0
    names = [name.casefold() for name in leads]
    numbers = [str(index + 1) for index in range(len(leads))]
    if lead.casefold() in names:
        return names.index(lead.casefold())
    if lead in numbers:
        return numbers.index(lead)
    raise InputError(f"there is no lead {quoted(lead)}; {suggestion(lead, leads)}")


def import_extra(module: str) -> Any:
    """Import a package of the ``ecg`` extra, or say how to install it."""
    try:
        return import_module(module)
    except ImportError:
        raise ToolError(f"{module} is missing; pip install 'hermite-cs[ecg]' brings it") from None
