"""Reading the words of a ROM file: hex, binary or decimal words, ``.coe``, ``.mif`` or CSV."""

import re
from collections.abc import Iterator
from decimal import Decimal

from ..errors import InputError, quoted
from ..fixedpoint.digits import DIGITS
from ..fixedpoint.formats import Format
from ..limits import MAX_ROM_WORDS

_COMMENTS = re.compile(r"/\*.*?(?:\*/|\Z)|(?://|--|#)[^\n]*", re.DOTALL)
_MIF_RADIXES = {"BIN": 2, "OCT": 8, "DEC": 10, "UNS": 10, "HEX": 16}
_REAL = re.compile(r"[-+]?(\d{1,40}\.?\d{0,200}|\.\d{1,200})(e[-+]?\d{1,3})?", re.IGNORECASE)
_LONGEST_WORD = 256

_Word = tuple[str, int | None]
"""A word's text with its radix, which is None for a real value."""


def rom_codes(text: str, fmt: Format, *, csv: bool) -> list[int]:
    """The codes of ``fmt`` at each address. The form is told from the text."""
    if re.search("memory_initialization_vector", text, re.IGNORECASE):
        words = _coe(text)
    elif re.search(r"\bCONTENT\s+BEGIN\b", text, re.IGNORECASE):
        words = _mif(text)
    else:
        words = _plain(text, fmt, csv=csv)
    codes = []
    for address, (word, radix) in enumerate(words):
        if address == MAX_ROM_WORDS:
            raise InputError(f"it has over {MAX_ROM_WORDS:,} words")
        try:
            codes.append(_code(word, radix, fmt))
        except InputError as error:
            raise InputError(f"the word at address {address}, {quoted(word)}, {error}") from None
    return codes


def _coe(text: str) -> Iterator[_Word]:
    text = re.sub(r"(?m)^[ \t]*;.*", ";", text).lower()
    radix = re.search(r"memory_initialization_radix\s*=\s*(2|10|16)\b", text)
    vector = re.search(r"memory_initialization_vector\s*=([^;]*)", text)
    if not radix or not vector:
        raise InputError("a .coe file needs a radix of 2, 10 or 16, and a vector")
    return ((word, int(radix[1])) for word in vector[1].replace(",", " ").split())


def _mif(text: str) -> Iterator[_Word]:
    text = re.sub(r"--[^\n]*|%[^%]*%", " ", text).upper()
    head, content = [*re.split(r"\bCONTENT\s+BEGIN\b", text, maxsplit=1), ""][:2]
    settings = dict(re.findall(r"\b(ADDRESS|DATA)_RADIX\s*=\s*(\w+)", head))
    for name in (name for name in settings.values() if name not in _MIF_RADIXES):
        raise InputError(f"its radix {quoted(name)} is not one of {', '.join(_MIF_RADIXES)}")
    of_address, radix = (_MIF_RADIXES[settings.get(key, "HEX")] for key in ("ADDRESS", "DATA"))
    words: dict[int, str] = {}
    written = 0
    for entry in map(str.strip, re.split(r"\bEND\b", content)[0].split(";")):
        match = re.fullmatch(r"(?:(\w+)|\[\s*(\w+)\s*\.\.\s*(\w+)\s*\])\s*:([^:]+)", entry)
        if not match:
            if entry:
                raise InputError(f"{quoted(entry)} is not an address and its data")
            continue
        data, first = match[4].split(), _address(match[1] or match[2], of_address)
        count = _address(match[3], of_address) + 1 - first if match[3] else len(data)
        if (written := written + max(count, 0)) > 2 * MAX_ROM_WORDS:
            raise InputError(f"it has over {MAX_ROM_WORDS:,} words")
        words.update((first + n, data[n % len(data)]) for n in range(count))
    return ((word, radix) for word in _in_order(words))


def _plain(text: str, fmt: Format, *, csv: bool) -> Iterator[_Word]:
    words: dict[int, str] = {}
    address = 0
    for word in re.findall(r'[^\s,;"]+', _COMMENTS.sub(" ", text)):
        if word.startswith("@"):
            address = _address(word[1:], 16)
        else:
            words[address], address = word.replace("_", ""), address + 1
    joined = " ".join(words.values()).lower()
    if "." in joined:
        radix = None
    elif re.search("[a-fx]", joined):
        radix = 16
    elif not re.search("[^01 ]", joined) and max(map(len, words.values()), default=0) >= fmt.width:
        radix = 2
    else:
        radix = 10 if csv or "-" in joined else 16
    return ((word, radix) for word in _in_order(words))


def _address(text: str, radix: int) -> int:
    try:
        if 0 <= (address := int(text[:_LONGEST_WORD], radix)) < MAX_ROM_WORDS:
            return address
    except ValueError:
        pass
    raise InputError(f"{quoted(text)} is not an address from 0 to {MAX_ROM_WORDS - 1:,}")


def _in_order(words: dict[int, str]) -> Iterator[str]:
    for address in range(len(words)):
        if address not in words:
            raise InputError(f"it has no word at address {address}")
        yield words[address]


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
