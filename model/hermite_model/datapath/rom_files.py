"""The words of a ROM file: plain or addressed words, Intel HEX, ``.coe``, ``.mif`` or CSV.

Some forms leave the radix or the size of a word open. The table is known to within an LSB, so each
way to read such a file is offered, and the caller takes the one that holds the table.
"""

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
_MOST_ADDRESS_RECORDS = 1024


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
        self._words += [None] * (address + 1 - len(self._words))
        self._words[address] = word

    def words(self, blank: str | None = None) -> list[str]:
        """The words from address 0 on. One that was not written is ``blank``, or is refused."""
        if blank is None and None in self._words:
            raise InputError(f"it has no word at address {self._words.index(None)}")
        return [word or blank or "" for word in self._words]


def _coe(text: str) -> Words:
    tokens, radix = (token.lower() for token in _tokens(_COE, text)), None
    for token in islice(tokens, _MOST_SETTINGS):
        if token == "memory_initialization_radix" and next(tokens, "") == "=":
            radix = next(tokens, "")
        elif token == "memory_initialization_vector" and next(tokens, "") == "=":
            if radix not in ("2", "10", "16"):
                break
            return Words(_limited(takewhile(";".__ne__, tokens)), int(radix))
    raise InputError("a .coe file needs a radix of 2, 10 or 16, and then a vector")


def _mif(text: str) -> Words:
    tokens = (token.upper() for token in _tokens(_MIF, text))
    head = " ".join(takewhile("BEGIN".__ne__, tokens))
    names = dict(re.findall(r"\b(ADDRESS|DATA)_RADIX = (\w+)", head))
    for name in names.values():
        if name not in _MIF_RADIXES:
            raise InputError(f"its radix {quoted(name)} is not one of {', '.join(_MIF_RADIXES)}")
    of_address, radix = (_MIF_RADIXES[names.get(key, "HEX")] for key in ("ADDRESS", "DATA"))

    memory, content = _Memory(), takewhile("END".__ne__, tokens)
    while entry := _limited(takewhile(";".__ne__, content)):
        match entry:
            case ["[", first, "..", last, "]", ":", *data] if data:
                addresses = range(_address(first, of_address), _address(last, of_address) + 1)
            case [first, ":", *data] if data and ":" not in data:
                addresses = range(start := _address(first, of_address), start + len(data))
            case _:
                raise InputError(f"{quoted(' '.join(entry[:9]))} is not an address and its data")
        for address, word in zip(addresses, cycle(data)):
            memory.write(address, word)
    return Words(memory.words(), radix)


def _intel_hex(text: str, fmt: Format) -> Iterator[Words]:
    """Quartus counts addresses in words, and most other tools in bytes."""
    records = sorted(_hex_records(text))
    data = b"".join(content for _, content in records)
    least = -(-fmt.width // 8)

    def is_unbroken(size: int) -> bool:
        starts = [address * size for address, _ in records]
        ends = [start + len(content) for start, (_, content) in zip(starts, records, strict=True)]
        return starts == [0, *ends[:-1]]

    sizes = [size for size in range(max(least, 2), 9) if is_unbroken(size)]
    if is_unbroken(1):
        sizes = list(dict.fromkeys([least, 1 << (least - 1).bit_length(), *sizes]))
    if not (sizes := [size for size in sizes if len(data) % size == 0]):
        raise InputError(f"its records do not hold words of {fmt.width} bits from address 0 on")
    for size in sizes:
        for order in (1, -1):  # the most significant byte first, and then last
            starts = range(0, len(data), size)
            yield Words(_limited(data[at : at + size][::order].hex() for at in starts), 16)


def _hex_records(text: str) -> Iterator[tuple[int, bytes]]:
    """The address and the bytes of each record of data."""
    base = 0
    for number, line in enumerate(re.finditer(r"\S+", text), 1):
        if number > MAX_ROM_WORDS + _MOST_ADDRESS_RECORDS:
            raise _too_many_words()
        record = b""
        with suppress(ValueError):
            record = bytes.fromhex(line[0][1:]) if line[0].startswith(":") else b""
        if len(record) < 5 or len(record) != record[0] + 5 or sum(record) % 256:
            raise InputError(f"record {number}, {quoted(line[0])}, has a wrong length or checksum")
        address, kind, content = int.from_bytes(record[1:3]), record[3], record[4:-1]
        if kind == 0:
            if base + address > 8 * MAX_ROM_WORDS:
                raise _too_many_words()
            yield base + address, content
        elif kind == 1:
            return
        elif kind in (2, 4):  # the upper part of the addresses that follow
            base = int.from_bytes(content) << (4 if kind == 2 else 16)
    raise InputError("it is cut short: Intel HEX ends with the record :00000001FF")


def _plain(text: str, fmt: Format, *, csv: bool) -> Iterator[Words]:
    """Words as ``$readmem`` takes them, or after addresses such as ``1f:``."""
    # In Lattice's form, an address that is left out holds 0.
    depth = re.search(r"(?is)#Format\s*=\s*AddrHex.*?#Depth\s*=\s*(\d{1,7})\b", text[:4096])
    is_decimal = re.search(r"addressradix=d|#AddrRadix=2", text[:4096])
    texts = _addressed(text, 10 if is_decimal else 16).words("0" if depth else None)
    for radix in _radixes(texts, fmt, csv=csv):
        yield Words(texts, radix)
        if depth and len(texts) < int(depth[1]) <= MAX_ROM_WORDS:
            yield Words(texts + ["0"] * (int(depth[1]) - len(texts)), radix)


def _addressed(text: str, radix: int) -> _Memory:
    # A simulator saves a memory that is declared downward from its highest address.
    start = [token for token in islice(_tokens(_PLAIN, text), 1024) if token.endswith(":")]
    labels = [_address(token[:-1], radix) for token in start[:2]]
    direction = -1 if len(labels) == 2 and labels[1] < labels[0] else 1
    memory, address = _Memory(), 0
    for token in _tokens(_PLAIN, text):
        if token.startswith("@"):
            address = _address(token[1:], 16)
        elif token.endswith(":"):
            address = _address(token[:-1], radix)
        else:
            memory.write(address, token.replace("_", "") or token)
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


def _limited(words: Iterable[str]) -> list[str]:
    taken = list(islice(words, MAX_ROM_WORDS + 3))  # an entry may start with its address
    if len(taken) > MAX_ROM_WORDS + 2:
        raise _too_many_words()
    return taken


def _too_many_words() -> InputError:
    return InputError(f"it has over {MAX_ROM_WORDS:,} words")


def _address(text: str, radix: int) -> int:
    try:
        if 0 <= (address := int(text[:_LONGEST_WORD], radix)) < MAX_ROM_WORDS:
            return address
    except ValueError:
        pass
    raise InputError(f"{quoted(text)} is not an address from 0 to {MAX_ROM_WORDS - 1:,}")


def _code(word: str, radix: int | None, fmt: Format) -> int:
    """A pattern of bits is two's complement, at the format's width or extended from it."""
    try:
        if len(word) > _LONGEST_WORD or (radix is None and not _REAL.fullmatch(word)):
            raise ValueError
        code = int(word, radix) if radix else round(DIGITS.divide(Decimal(word), Decimal(fmt.lsb)))
    except ValueError:
        kind = f"a number in radix {radix}" if radix else "a number"
        raise InputError(f"is not {kind}") from None
    if radix and code > fmt.max_code:
        bits = code.bit_length()
        if bits == fmt.width or (radix != 10 and code - (1 << bits) >= fmt.min_code):
            code -= 1 << bits
    if not fmt.min_code <= code <= fmt.max_code:
        raise InputError(f"is out of the range of basis, {fmt.describe()}")
    return code
