"""Decoding a file's bytes as text, whatever system wrote them."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from ..errors import InputError
from .source import opened

_BINARY_KINDS = {
    rb"PK\x03\x04": "a zip archive, such as .xlsx, .ods or .npz",
    rb"\xd0\xcf\x11\xe0": "an Office document, such as .xls",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB .mat file",
    rb"\x89HDF": "an HDF5 file",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": "a compressed file",
    rb"%PDF-": "a PDF document",
}
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A byte that is not UTF-8 decodes to a lone surrogate, and is then taken as Windows-1252.
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x1f]")
_SNIFF = 4096


def read_text(path: Path, *, limit: int) -> str:
    """Read a text file of at most ``limit`` bytes, with LF line ends and no byte-order mark."""
    with opened(path, limit) as blocks:
        return "".join(decode(blocks))


def decode(blocks: Iterator[bytes]) -> Iterator[str]:
    """Decode blocks of bytes in the encoding that the first one shows, refusing binary data."""
    first = next(blocks, b"")
    for signature, kind in _BINARY_KINDS.items():
        if re.match(signature, first):
            raise _not_text(kind)
    encoding = _encoding(first[:_SNIFF])
    errors = "surrogateescape" if encoding == "utf-8" else "strict"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
    for count, block in enumerate(chain([first], blocks, [b""])):
        try:
            text = decoder.decode(block, final=not block)
        except UnicodeError:
            raise _not_text(f"binary data or damaged {encoding.upper()}") from None
        if "\0" in text or (count == 0 and len(_CONTROL.findall(text[:_SNIFF])) > 16):
            raise _not_text("binary data")
        if count == 0:
            text = text.removeprefix("\ufeff")
        yield text if text.isascii() else text.translate(_WINDOWS)


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # Text that is mostly ASCII has a zero in every other byte of its UTF-16.
    for high_bytes, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    return "utf-8"


def _not_text(kind: str) -> InputError:
    return InputError(f"the file is not text: it looks like {kind}; save its contents as text")
