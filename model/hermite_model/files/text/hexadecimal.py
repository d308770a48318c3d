"""Telling rows of hex words from rows of names, when ``beef`` and ``adc`` could be either."""

import re

from ..codes import HEX_WORD
from ..messages import error_at, excerpt
from .cells import is_sample
from .lines import Line
from .separators import find_separator, split

_TOKEN = re.compile(rf"(?<![\w.]){HEX_WORD.pattern}(?![\w.])", re.IGNORECASE)
_NUMBERED = re.compile(r"([a-f]+)(\d+)")


def in_decimal(head: list[Line]) -> list[Line]:
    """Rewrite rows of hex words in decimal, so that the same rules find their layout."""
    decimal = [
        line._replace(text=_TOKEN.sub(lambda word: str(int(word[0], 16)), line.text))
        for line in head
    ]
    separator = find_separator(decimal)
    return [
        after if _holds_words(split(before.text, separator)) else before
        for before, after in zip(head, decimal, strict=True)
    ]


def _holds_words(cells: list[str]) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip()]
    words = sum(bool(HEX_WORD.fullmatch(cell)) or is_sample(cell) for cell in filled)
    return 2 * words >= len(filled)


def refuse_names_as_words(first: Line, separator: str, width: int) -> None:
    """Refuse a first row, with no header above it, that may be names as well as hex words.

    ``width`` is the bits in a word.
    """
    cells = [cell.strip().lower() for cell in split(first.text, separator) if cell.strip()]
    if not cells or not all(HEX_WORD.fullmatch(cell) and cell[0].isalpha() for cell in cells):
        return
    short = all(len(cell) < width / 4 for cell in cells)
    numbers = [int(match[2]) for cell in cells if (match := _NUMBERED.fullmatch(cell))]
    counts = len(cells) > 1 and any(numbers == list(range(n, n + len(cells))) for n in (0, 1))
    if short or counts or all(cell.startswith(("adc", "dac")) for cell in cells):
        raise error_at(
            first.row,
            f"{excerpt(first.text)} may be names or hex words; "
            "give `header=True` to skip the row, or `header=False` to read it",
        )
