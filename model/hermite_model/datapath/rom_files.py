"""The words of a ROM file: plain or addressed words, Intel HEX, ``.coe``, ``.mif`` or CSV.

Some forms leave the radix or the size of a word open. The table is known to within an LSB, so each
way to read such a file is offered, and the caller takes the one that holds the table.
"""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from itertools import cycle, islice, pairwise, takewhile

from ..errors import InputError, quoted
from ..fixedpoint.formats import Format
from ..fixedpoint.integers import DIGITS
from ..limits import MAX_ROM_WORDS

# Each pattern matches a comment, or else a token in its one group.
_PLAIN = re.compile(
    r'/\*.*?(?:\*/|\Z)|(?://|--|#)[^\n]*|((?:[^\s,;":/#-]|-(?!-)|/(?![/*]))++(?:[ \t]*+:)?)', re.S
)
_MIF = re.compile(r"--[^\n]*|%[^%]*%?|(\.\.|-?\w+|\S)")
_COE = re.compile(r"^[ \t]*+(;).*|([;=]|[^\s,;=]+)", re.MULTILINE)
_MIF_RADIXES = {"BIN": 2, "OCT": 8, "DEC": 10, "UNS": 10, "HEX": 16}
_REAL = re.compile(r"[-+]?(\d{1,40}\.?\d{0,200}|\.\d{1,200})(e[-+]?\d{1,3})?", re.IGNORECASE)
_LONGEST_WORD = 256
_MOST_SETTINGS = 100
# How much of a plain file is searched for its settings, and for its first two addresses.
_HEAD_CHARACTERS = 4096
_HEAD_TOKENS = 1024

# Intel HEX. Beside its data a record has a count, two bytes of address, a type and a checksum.
_RECORD_OVERHEAD = 5
_DATA_RECORD = 0
_END_RECORD = 1
_SEGMENT_ADDRESS_RECORD = 2
_LINEAR_ADDRESS_RECORD = 4
_MOST_ADDRESS_RECORDS = 1024
_MOST_WORD_BYTES = 8


@dataclass(frozen=True)
class Words:
    """The text of the word at each address, and their radix, which is None for real values."""

    texts: list[str]
    radix: int | None

    def codes(self, fmt: Format) -> list[int]:
        """The words as codes of ``fmt``."""
        codes = []
        for address, word in enumerate(self.texts):
            try:
                codes.append(_code(word, self.radix, fmt))
            except InputError as error:
                raise InputError(
                    f"the word at address {address}, {quoted(word)}, {error}"
                ) from None
        return codes


def ways_to_read(text: str, fmt: Format, *, csv: bool) -> Iterator[Words]:
    """Each way to read a ROM file, the likeliest first. The form is told from the text."""
    start = [token.upper() for token in islice(_tokens(_MIF, text), _MOST_SETTINGS)]
    if ("CONTENT", "BEGIN") in pairwise(start):
        yield _mif(text)
    elif re.search("(?i)memory_initialization_vector", text):
        yield _coe(text)
    elif re.match(r"\s*:[0-9A-Fa-f]{10}", text):
        yield from _intel_hex(text, fmt)
    else:
        yield from _plain(text, fmt, csv=csv)


class _Memory:
    """Words by their addresses, of which there may be no more than the limit."""

    def __init__(self) -> None:
        self._words: list[str | None] = []
        self._writes = 0

    def write(self, address: int, word: str) -> None:
        self._writes += 1  # a file may fill all addresses, and then write some again
        if address >= MAX_ROM_WORDS or self._writes > 2 * MAX_ROM_WORDS:
            raise _too_many_words()
        if address < 0:
            raise InputError("its addresses run below 0")
        if address >= len(self._words):
            self._words += [None] * (address + 1 - len(self._words))
        self._words[address] = word

    def words(self, blank: str | None = None) -> list[str]:
        """The words from address 0 on. One that was not written is ``blank``, or is refused."""
        words = []
        for address, word in enumerate(self._words):
            if word is not None:
                words.append(word)
            elif blank is not None:
                words.append(blank)
            else:
                raise InputError(f"it has no word at address {address}")
        return words


def _coe(text: str) -> Words:
    """Read a Xilinx ``.coe`` file."""
    tokens = (token.lower() for token in _tokens(_COE, text))
    radix = None
    for token in islice(tokens, _MOST_SETTINGS):
        if token == "memory_initialization_radix" and next(tokens, "") == "=":
            radix = next(tokens, "")
        elif token == "memory_initialization_vector" and next(tokens, "") == "=":
            if radix not in ("2", "10", "16"):
                break
            return Words(_limited(_up_to(";", tokens)), int(radix))
    raise InputError("a .coe file needs a radix of 2, 10 or 16, and then a vector")


def _mif(text: str) -> Words:
    """Read an Intel ``.mif`` file."""
    tokens = (token.upper() for token in _tokens(_MIF, text))
    head = " ".join(_up_to("BEGIN", tokens))
    names = dict(re.findall(r"\b(ADDRESS|DATA)_RADIX = (\w+)", head))
    for name in names.values():
        if name not in _MIF_RADIXES:
            raise InputError(f"its radix {quoted(name)} is not one of {', '.join(_MIF_RADIXES)}")
    address_radix = _MIF_RADIXES[names.get("ADDRESS", "HEX")]
    data_radix = _MIF_RADIXES[names.get("DATA", "HEX")]

    memory = _Memory()
    content = _up_to("END", tokens)
    while entry := _limited(_up_to(";", content)):
        match entry:
            case ["[", first, "..", last, "]", ":", *data] if data:
                addresses = range(_address(first, address_radix), _address(last, address_radix) + 1)
            case [first, ":", *data] if data and ":" not in data:
                start = _address(first, address_radix)
                addresses = range(start, start + len(data))
            case _:
                raise InputError(f"{quoted(' '.join(entry[:9]))} is not an address and its data")
        for address, word in zip(addresses, cycle(data)):
            memory.write(address, word)
    return Words(memory.words(), data_radix)


def _intel_hex(text: str, fmt: Format) -> Iterator[Words]:
    """Read Intel HEX, with each size of word and each order of bytes that it could have."""
    records = sorted(_hex_records(text))
    data = b"".join(content for _, content in records)
    sizes = [size for size in _word_sizes(records, fmt) if len(data) % size == 0]
    if not sizes:
        raise InputError(f"its records do not hold words of {fmt.width} bits from address 0 on")
    for size in sizes:
        starts = range(0, len(data), size)
        # The most significant byte may come first, or last.
        yield Words(_limited(data[at : at + size].hex() for at in starts), 16)
        yield Words(_limited(data[at : at + size][::-1].hex() for at in starts), 16)


def _word_sizes(records: list[tuple[int, bytes]], fmt: Format) -> list[int]:
    """The counts of bytes that a word could have, the likeliest first.

    Quartus counts addresses in words, and most other tools in bytes.
    """

    def is_contiguous(bytes_per_address: int) -> bool:
        starts = [address * bytes_per_address for address, _ in records]
        ends = [start + len(content) for start, (_, content) in zip(starts, records, strict=True)]
        return starts == [0, *ends[:-1]]

    least = math.ceil(fmt.width / 8)
    sizes = [size for size in range(max(least, 2), _MOST_WORD_BYTES + 1) if is_contiguous(size)]
    if is_contiguous(1):
        padded = 1 << (least - 1).bit_length()
        return list(dict.fromkeys([least, padded, *sizes]))
    return sizes


def _hex_records(text: str) -> Iterator[tuple[int, bytes]]:
    """Yield the address and the bytes of each record of data."""
    base = 0
    for number, line in enumerate(re.finditer(r"\S+", text), 1):
        if number > MAX_ROM_WORDS + _MOST_ADDRESS_RECORDS:
            raise _too_many_words()
        record = _checked_record(line[0])
        if record is None:
            raise InputError(f"record {number}, {quoted(line[0])}, has a wrong length or checksum")
        address = int.from_bytes(record[1:3])
        kind = record[3]
        content = record[4:-1]
        if kind == _DATA_RECORD:
            if base + address > _MOST_WORD_BYTES * MAX_ROM_WORDS:
                raise _too_many_words()
            yield base + address, content
        elif kind == _END_RECORD:
            return
        elif kind == _SEGMENT_ADDRESS_RECORD:
            base = int.from_bytes(content) << 4
        elif kind == _LINEAR_ADDRESS_RECORD:
            base = int.from_bytes(content) << 16
    raise InputError("it is cut short: Intel HEX ends with the record :00000001FF")


def _checked_record(line: str) -> bytes | None:
    """The bytes of a line of Intel HEX, or None if its form, its count or its checksum is wrong."""
    if not line.startswith(":"):
        return None
    try:
        record = bytes.fromhex(line[1:])
    except ValueError:
        return None
    if not record or len(record) != record[0] + _RECORD_OVERHEAD or sum(record) % 256:
        return None
    return record


def _plain(text: str, fmt: Format, *, csv: bool) -> Iterator[Words]:
    """Read words as ``$readmem`` takes them, or after addresses such as ``1f:``."""
    head = text[:_HEAD_CHARACTERS]
    address_radix = 10 if re.search(r"addressradix=d|#AddrRadix=2", head) else 16
    memory = _addressed(text, address_radix)
    # Lattice's form gives the depth, and an address that it leaves out holds 0.
    lattice = re.search(r"(?is)#Format\s*=\s*AddrHex.*?#Depth\s*=\s*(\d{1,7})\b", head)
    texts = memory.words(blank="0" if lattice else None)
    depth = int(lattice[1]) if lattice else 0
    for radix in _radixes(texts, fmt, csv=csv):
        yield Words(texts, radix)
        if len(texts) < depth <= MAX_ROM_WORDS:
            yield Words(texts + ["0"] * (depth - len(texts)), radix)


def _addressed(text: str, radix: int) -> _Memory:
    """Put each word of a plain file at its address. ``radix`` is that of labels such as ``1f:``."""
    # A simulator saves a memory that is declared downward from its highest address.
    start = [token for token in islice(_tokens(_PLAIN, text), _HEAD_TOKENS) if token.endswith(":")]
    labels = [_address(token[:-1], radix) for token in start[:2]]
    direction = -1 if len(labels) == 2 and labels[1] < labels[0] else 1
    memory = _Memory()
    address = 0
    for token in _tokens(_PLAIN, text):
        if token.startswith("@"):
            address = _address(token[1:], 16)
        elif token.endswith(":"):
            address = _address(token[:-1], radix)
        else:
            digits = token.replace("_", "")
            memory.write(address, digits or token)  # a bare _ stays, to be named in the error
            address += direction
    return memory


def _radixes(words: list[str], fmt: Format, *, csv: bool) -> list[int | None]:
    """The radixes in which the words could be written, the likeliest first."""
    symbols = set("".join(words).lower())
    if "." in symbols:
        return [None]
    if symbols & set("abcdefx"):
        return [16]
    if symbols <= set("01") and max(map(len, words), default=0) >= fmt.width:
        return [2]
    if "-" in symbols:
        return [10]
    octal = [] if symbols & set("89") else [8]
    return [10, 16, *octal] if csv else [16, 10, *octal]


def _tokens(pattern: re.Pattern[str], text: str) -> Iterator[str]:
    return (match[match.lastindex] for match in pattern.finditer(text) if match.lastindex)


def _up_to(end: str, tokens: Iterator[str]) -> Iterator[str]:
    """Yield the tokens before the next ``end``, which is consumed too."""
    return takewhile(lambda token: token != end, tokens)


def _limited(words: Iterable[str]) -> list[str]:
    """Collect words, and stop with an error as soon as there are too many."""
    most = MAX_ROM_WORDS + 2  # an entry may start with its address and a colon
    taken = list(islice(words, most + 1))
    if len(taken) > most:
        raise _too_many_words()
    return taken


def _too_many_words() -> InputError:
    return InputError(f"it has over {MAX_ROM_WORDS:,} words")


def _address(text: str, radix: int) -> int:
    with suppress(ValueError):
        address = int(text[:_LONGEST_WORD], radix)
        if 0 <= address < MAX_ROM_WORDS:
            return address
    raise InputError(f"{quoted(text)} is not an address from 0 to {MAX_ROM_WORDS - 1:,}")


def _code(word: str, radix: int | None, fmt: Format) -> int:
    """Turn a word into a code of ``fmt``.

    A pattern of bits is two's complement, at the format's width or sign-extended from it.
    """
    code = _number(word, radix, fmt)
    if code is None:
        raise InputError(f"is not a number in radix {radix}" if radix else "is not a number")
    if radix and code > fmt.max_code:
        bits = code.bit_length()
        negative = code - (1 << bits)
        is_sign_extended = radix != 10 and negative >= fmt.min_code
        if bits == fmt.width or is_sign_extended:
            code = negative
    if not fmt.min_code <= code <= fmt.max_code:
        raise InputError(f"is out of the range of basis, {fmt.describe()}")
    return code


def _number(word: str, radix: int | None, fmt: Format) -> int | None:
    """Parse an integer, or round a real value to LSBs of ``fmt``. It is None for anything else."""
    if len(word) > _LONGEST_WORD:
        return None
    with suppress(ValueError):
        if radix:
            return int(word, radix)
        if _REAL.fullmatch(word):
            return round(DIGITS.divide(Decimal(word), Decimal(fmt.lsb)))
    return None
