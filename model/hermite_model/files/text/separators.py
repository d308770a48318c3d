"""Finding what separates the cells of a text, and splitting its lines there."""

import csv
import re
from collections import Counter
from itertools import pairwise

from ...limits import MAX_LENGTH
from ..messages import error_at, excerpt
from .lines import Line

SPACES = " "
SINGLE_COLUMN = "\n"  # never found inside a line

_VOTERS = 100
_WORDY = re.compile(r"[^\W\dena]", re.IGNORECASE)
_UNSPACED = re.compile(r"[^ \t]+")
_COMMA_BESIDE_SPACE = re.compile(r"(^|\s),|,(\s|$)")
_DECIMAL_COMMA = re.compile(r"\s*[-+−]?\d+,\d+(e[-+]?\d+)?\s*", re.IGNORECASE)
_ONLY_DECIMAL_COMMA = re.compile(r"\s*([-−]0,\d+|[-+−]?\d+,0\d+|nan?\s*$)", re.IGNORECASE)
_GROUPED = re.compile(r"\s*[-+−]?[1-9]\d{0,2}(,\d{3}\.\d+| \d{3}([.,]\d+)?)\s*")


def split(text: str, separator: str) -> list[str]:
    """Split a line into its cells, taking quoted cells as CSV does."""
    if separator == SPACES:
        text = " ".join(_UNSPACED.findall(text))
    if '"' in text:
        # The csv module takes no line end for a delimiter, and a NUL is as absent from a text.
        delimiter = "\0" if separator == SINGLE_COLUMN else separator
        try:
            rows = csv.reader(
                [text.rstrip(" ")], delimiter=delimiter, skipinitialspace=True, strict=True
            )
            return next(rows)
        except csv.Error:
            pass  # the stray quote stays in its cell, which is then refused with its column
    return text.split(separator)


def cells_of(text: str, separator: str) -> list[str]:
    """Split a line, and strip its cells."""
    return [cell.strip() for cell in split(text, separator)]


def extent(cells: list[str]) -> int:
    """The count of cells up to the last that is not empty."""
    return next((len(cells) - back for back, cell in enumerate(reversed(cells)) if cell.strip()), 0)


def find_separator(lines: list[Line]) -> str:
    """Find the separator that most rows of numbers use. Titles have no say."""
    texts = [line.text for line in lines[:_VOTERS]]
    texts = [text for text in texts if not _WORDY.search(text)] or texts
    votes = Counter(_separator(text) for text in texts if text.strip())
    del votes[SINGLE_COLUMN]
    if votes:
        return votes.most_common(1)[0][0]
    return SINGLE_COLUMN if any(map(str.strip, texts)) else "\t"


def _separator(text: str) -> str:
    text = re.sub(r'"[^"]*"|\b\d{1,4}[-/.]\d\d?[-/.]\d{1,4} \d\d?:', "0", text)
    inner = text.strip()
    if ";" in text:
        return ";"
    if _COMMA_BESIDE_SPACE.search(inner):
        return ","
    if "\t" in inner or ("\t" in text and _DECIMAL_COMMA.fullmatch(text)):
        return "\t"
    if " " in inner and all(word.count(",") < 2 for word in inner.split()):
        return SPACES
    if "," in text:
        return ","
    return "\t" if "\t" in text else SINGLE_COLUMN


def is_one_column(lines: list[Line], separator: str, length: int | None) -> bool:
    """Whether what looks like a separator is part of a number, as in a column of ``1,5``."""
    first = next((line for line in lines if separator in line.text), None)
    if first is None or length == 2 or len(lines) < 2:
        return False
    if all(_GROUPED.fullmatch(line.text) for line in lines):
        raise error_at(
            first.row,
            f"{excerpt(first.text)} may be two samples, or one with a thousands separator; "
            "give `length=2`, or save the numbers without the separator",
        )
    with_commas = (line.text for line in lines if "," in line.text)
    if separator != "," or not all(map(_DECIMAL_COMMA.fullmatch, with_commas)):
        return False
    if length is not None or any(_ONLY_DECIMAL_COMMA.match(line.text) for line in lines):
        return True
    if 2 < len(lines) <= MAX_LENGTH:
        fix = f"`length={len(lines)}` for one"
    else:
        fix = "write decimal points"
    raise error_at(
        first.row,
        f"{excerpt(first.text)} may be two samples, or one with a decimal comma; "
        f"give `length=2` for two columns, or {fix}",
    )


def check_separator(lines: list[Line], separator: str) -> None:
    """Refuse rows that split evenly at ``separator``, and yet may hold other samples."""
    if separator == SPACES:
        _check_spacing(lines)
    elif separator == "," and not any("." in line.text or '"' in line.text for line in lines):
        for line in lines:
            if match := re.search(r"(?:^|,)(-0,\d+|0,0\d+)", line.text):
                raise error_at(
                    line.row,
                    f"{excerpt(match[1])} looks like a decimal comma, but commas also separate "
                    "the samples; separate them with semicolons, or give "
                    f"`length={line.text.count(',') + 1}` if they are whole numbers",
                )


def _check_spacing(lines: list[Line]) -> None:
    """Refuse uneven spaces that may stand for empty cells.

    Empty cells vanish between spaces, unnoticed if every frame misses as many samples.
    """
    lines = lines[:_VOTERS]
    spans = [[word.span() for word in _UNSPACED.finditer(line.text)] for line in lines]
    uneven = [line for line, words in zip(lines, spans, strict=True) if not _is_even(words)]
    delimited = len({line.text.count(" ") for line in lines}) == 1
    fixed_width = len({len(line.text) for line in lines}) == 1
    aligned = any(len({tuple(word[edge] for word in row) for row in spans}) == 1 for edge in (0, 1))
    if uneven and len(set(map(len, spans))) == 1 and (delimited or (fixed_width and not aligned)):
        raise error_at(
            uneven[0].row,
            "the extra spaces may be padding or empty cells; write nan for each missing sample, "
            f"or give `length={len(spans[0])}` if they are padding",
        )


def _is_even(words: list[tuple[int, int]]) -> bool:
    """Whether the words' starts, their ends or the gaps between them are evenly spaced."""
    steps = [(b[0] - a[0], b[1] - a[1], b[0] - a[1]) for a, b in pairwise(words)]
    return not steps or any(len(set(step)) == 1 for step in zip(*steps, strict=True))
