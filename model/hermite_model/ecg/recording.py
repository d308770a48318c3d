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
RATES = 64, 100_000
# WFDB's other annotations mark rhythms, noise and comments.
_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
# What a sample takes in each of WFDB's storage formats, where that is not 16 bits.
_BITS = {"8": 8, "80": 8, "310": 32 / 3, "311": 32 / 3, "212": 12, "24": 24, "32": 32}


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
        if not RATES[0] <= self.rate <= RATES[1]:
            raise InputError(f"the rate runs from {RATES[0]} to {RATES[1]:,} Hz, not {self.rate:g}")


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
    labels = Path(f"{name}.{annotator or 'atr'}")
    if "::" in str(labels):
        raise InputError(f"cannot read {path}: wfdb takes no path with :: in it")
    if annotator and not labels.is_file():
        raise InputError(f"cannot read {labels}: no such file")
    wfdb = import_extra("wfdb")
    try:
        about = wfdb.rdheader(name, rd_segments=True)
        if (about.sig_len or _length_by_size(about, header.parent)) > MAX_SAMPLES:
            raise InputError(f"{path} has more than {MAX_SAMPLES:,} samples; split the record")
        leads = [str(found or number) for number, found in enumerate(about.sig_name, 1)]
        channel = _channel(lead, leads)
        with _without_count(header, about) if about.sig_len == 0 else nullcontext(name) as source:
            record = wfdb.rdrecord(source, channels=[channel], smooth_frames=False)
        # A lead with several samples in each of the record's frames is that much faster.
        signal, rate = record.e_p_signal[0], float(about.fs * record.samps_per_frame[0])
        beats = None
        if labels.is_file():
            marks = wfdb.rdann(name, annotator or "atr")
            times = marks.sample[np.isin(marks.symbol, _BEAT_SYMBOLS)]
            if len(times):
                beats = np.rint(times * rate / (marks.fs or about.fs)).astype(np.int64)
            else:
                warnings.warn(f"{labels.name} marks no beats, so it is not used", stacklevel=2)
    except (InputError, MemoryError):
        raise
    except FileNotFoundError as error:
        raise InputError(f"cannot read {error.filename or path}: no such file") from None
    except Exception as error:  # wfdb passes on whatever a damaged file causes
        raise InputError(f"cannot read the record {path}, which may be damaged: {error}") from error
    for file in (header, labels, *(header.parent / file for file in _files_of(about))):
        note_input(file)
    return Recording(signal, rate, leads[channel], beats, _rails_of(record, signal))


def bridged(signal: Reals) -> Reals:
    """Copy a signal, with a straight line across each gap."""
    gaps, result = np.isnan(signal), signal.copy()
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
    return 8 * (folder / first).stat().st_size / _BITS.get(record.fmt[0], 16) / samples_per_frame


@contextmanager
def _without_count(header: Path, record: Any) -> Iterator[str]:
    """A stand-in for a record whose count of 0 means that none is given, which wfdb takes as 0."""
    with tempfile.TemporaryDirectory() as scratch:
        for file in set(_files_of(record)) - {header.name}:
            Path(scratch, file).symlink_to(header.absolute().with_name(file))
        text = re.sub(
            rb"(?m)^([ \t]*[^#\s]\S*[ \t]+\S+[ \t]+\S+).*", rb"\1", header.read_bytes(), count=1
        )
        Path(scratch, header.name).write_bytes(text)
        yield str(Path(scratch, header.stem))


def _rails_of(record: Any, signal: Reals) -> Rails | None:
    """The converter's range by a one-lead record's header, unless the samples show it wrong."""
    fields = record.adc_res, record.adc_zero, record.baseline, record.adc_gain
    bits, zero, baseline, gain = (values[0] if values else None for values in fields)
    if not (bits and gain) or bits > 32:
        return None
    middle, half = (zero or 0) - (baseline or 0), 2 ** (bits - 1)
    low, high = sorted([(middle - half) / gain, (middle + half - 1) / gain])
    rails = Rails(low, high, 1 / abs(gain))
    return rails if rails.hold(signal) else None


def _files_of(record: Any) -> list[str]:
    """List a record's files. A long one lies in segments, each with a header; a gap is ``None``."""
    segments = [part for part in getattr(record, "segments", [record]) if part]
    return [file for part in segments for file in (f"{part.record_name}.hea", *part.file_name)]


def _channel(lead: str | None, leads: list[str]) -> int:
    names = [name.casefold() for name in leads]
    names += [str(number) for number, _ in enumerate(leads, 1)]
    if lead is not None and lead.casefold() not in names:
        raise InputError(f"there is no lead {quoted(lead)}; {suggestion(lead, leads)}")
    return 0 if lead is None else names.index(lead.casefold()) % len(leads)


def import_extra(module: str) -> Any:
    """Import a package of the ``ecg`` extra, or say how to install it."""
    try:
        return import_module(module)
    except ImportError:
        raise ToolError(f"{module} is missing; pip install 'hermite-cs[ecg]' brings it") from None
