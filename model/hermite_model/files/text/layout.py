"""Where a text's frames start and which columns hold their samples, judged from its first lines."""

import re
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ..codes import Coding
from ..messages import error_at, excerpt
from .cells import is_name, is_sample, is_whole, values
from .lines import Line, without_tab_lines
from .separators import SINGLE_COLUMN, check_separator, find_separator, is_one_column, split

# A run 1, 2, 3 … of up to this many whole numbers among whole numbers is taken for samples.
LONGEST_CHANCE_RUN = 8

_DECLARATION = re.compile(r'"?sep=([,;\t |:])"?[,;\t]*', re.IGNORECASE)
_INDEX_NAME = re.compile(r"(index|idx|id|row|frame|beat)([ _]?(id|no\.?|number))?|unnamed: 0")
_AXIS_NAME = re.compile(r"(t|time|timestamp|seconds|sample)([ _]*[(\[].*|[ _][mun]?s)?")


@dataclass(frozen=True)
class Layout:
    """How the rows of a text are split, and which of their cells hold samples."""

    separator: str
    lines: list[Line]
    """The lines of the first batch that hold frames."""
    width: int
    """The count of cells in every row."""
    labels: int = 0
    """The count of leading columns that only label the rows."""
    stop: int | None = None
    """The column at which the samples end, if a header says so."""


def find_layout(
    head: list[Line], length: int | None, header: bool | None, coding: Coding | None
) -> Layout:
    """Work out a text's layout from its first lines, refusing one that is ambiguous."""
    declared = _DECLARATION.fullmatch(head[0].text) if head else None
    separator = declared[1] if declared else find_separator(head)
    head = head[1:] if declared else head
    if separator != "\t":
        head = without_tab_lines(head)
    names, lines = _take_heading(head, separator, length, header)
    # "Record 100, lead II" may stand over one column; "left,right" stands over two.
    two_named = len(names) > 1 and not any(" " in line.text for line in head[: -len(lines)][-1:])
    settled = declared or two_named or (coding and _only_codes_apart(lines, coding))
    if not settled and is_one_column(lines, separator, length):
        separator, names = SINGLE_COLUMN, [" ".join(names)]
    width = len(split(lines[0].text, separator))
    if width not in (length, len(names)):
        check_separator(lines, separator)
    if width == 1 and length is None and any(names):
        _refuse_gap_under_name(names[0], lines[0], separator)
    return Layout(separator, lines, width, *_named_columns(names, lines, separator))


def _only_codes_apart(lines: list[Line], coding: Coding) -> bool:
    """Whether some row must be several codes. ``12,0`` and ``1,024`` could each be a single one."""
    return coding.hex or any(re.search(r",(?!(0+|\d{3}(\.\d+)?)\s*$)", line.text) for line in lines)


def _take_heading(
    head: list[Line], separator: str, length: int | None, header: bool | None
) -> tuple[list[str], list[Line]]:
    """The header's cells, if there is one, and the lines below all titles and headers."""
    start = _first_frame(head, separator)
    above, lines = head[:start], head[start:]
    names = _cells(above[-1], separator) if above else []
    wordy = names and (header or not any(is_sample(name) for name in names if name))
    if wordy and (_spans(names, lines, separator) or _omits_index(names, lines, separator)):
        if header is False:
            raise error_at(above[-1].row, "this is a header of names, but `header=False` was given")
        return names, lines
    for line in above:
        _refuse_mistyped_frame(line, lines[0], separator)
    if not _starts_with_header(lines, separator, length, header):
        return [], lines
    if len(lines) == 1:
        raise error_at(lines[0].row, "this is the header, and no frames follow it")
    return _cells(lines[0], separator), lines[1:]


def _cells(line: Line, separator: str) -> list[str]:
    return [cell.strip() for cell in split(line.text, separator)]


def _extent(cells: list[str]) -> int:
    """The count of cells up to the last that is not empty."""
    return next((len(cells) - back for back, cell in enumerate(reversed(cells)) if cell), 0)


def _first_frame(head: list[Line], separator: str) -> int:
    """The index of the line after the last title or header."""
    start = 0
    for index, line in enumerate(head):
        cells = _cells(line, separator)
        filled = [cell for cell in cells if cell]
        if not filled:
            continue
        lone = len(filled) == 1 and not cells[0] and len(cells) > 2
        if lone or not is_name(filled[0]) or 2 * sum(map(is_sample, filled)) > len(filled):
            return start
        start = index + 1
    if not head:
        raise InputError("the file holds no frames")
    if start == len(head):
        raise error_at(head[-1].row, f"{excerpt(head[-1].text)} is text, and no frames follow it")
    return start


def _spans(names: list[str], lines: list[Line], separator: str) -> bool:
    """Whether the names reach the last column that is in use, which a mere title does not."""
    stop, width = _extent(names), len(split(lines[0].text, separator))
    if stop == width:
        return True
    return (
        2 <= stop < width <= len(names) + 1
        and all(names[:stop])
        and all(_extent(_cells(line, separator)) <= stop for line in lines)
    )


def _omits_index(names: list[str], lines: list[Line], separator: str) -> bool:
    """Whether the header has no cell for a column of quoted row names, as in R's write.table."""
    text = lines[0].text
    one_short = len(names) == len(split(text, separator)) - 1
    return one_short and re.fullmatch(r'"\w+"[^"]+', text) is not None


def _refuse_gap_under_name(name: str, first: Line, separator: str) -> None:
    """Refuse an empty row under the name of a single column.

    A title often has an empty row under it, but so has a column whose first sample is lost.
    """
    empty = not _cells(first, separator)[0]
    if empty or (first.blank and " " not in name):
        raise error_at(
            first.row if empty else first.blank,
            "the empty row under the heading may be a missing sample; "
            "write nan in its place, or delete it",
        )


def _refuse_mistyped_frame(line: Line, first: Line, separator: str) -> None:
    cells = _cells(line, separator)
    same_width = len(cells) == len(split(first.text, separator))
    if same_width and any(cell and not is_name(cell) for cell in cells):
        column, name = next((at, cell) for at, cell in enumerate(cells, 1) if is_name(cell))
        raise error_at(
            line.row,
            f"{excerpt(name)} is not a number, in a row that may be a frame; "
            "correct it, or start the line with # if it is not one",
            column=column,
        )


def _starts_with_header(
    lines: list[Line], separator: str, length: int | None, header: bool | None
) -> bool:
    """Whether the first row, which is not one of names, is a header all the same."""
    if header is False:
        return False
    cells = _cells(lines[0], separator)
    commented = [name.strip() for name in split(lines[0].comment, separator)]
    named = len(commented) == len(cells) and all(map(is_name, commented))
    # Prose can have a word for each column by chance, but not a numbered one.
    if named and all(name[-1].isdigit() for name in commented):
        return False
    numbered = _numbers_columns(cells, lines[1:], separator)
    if header:
        return numbered or not named
    if numbered and not (len(cells) == 1 and length == len(lines)):
        raise error_at(
            lines[0].row,
            f"{excerpt(lines[0].text)} may be column numbers or samples; "
            "give `header=True` to skip the row, or `header=False` to read it",
        )
    return False


def _numbers_columns(cells: list[str], below: list[Line], separator: str) -> bool:
    following = _cells(below[0], separator) if below else []
    if len(cells) == 1:  # pandas heads a column with 0, and writes no other float like that
        rest = [line.text for line in below if re.search(r"\d", line.text)]
        return cells == ["0"] and bool(rest) and all(re.search("[.,e]", text) for text in rest)
    if following and (is_name(cells[0]) or not cells[0]):  # the corner above an index
        if not (is_whole(following[0]) or is_name(following[0])):
            return False
        cells = cells[1:]
    if len(cells) > 2 and not cells[-1]:
        cells = cells[:-1]
    numbers = values(cells)
    if numbers is None or not np.array_equal(numbers, numbers[0] + np.arange(len(cells))):
        return False
    if numbers[0] == 1 and following and all(map(is_whole, cells)):
        fractions = any(re.search(r"[.,]\d", cell) for cell in following)
        return fractions or len(cells) > LONGEST_CHANCE_RUN
    return bool(numbers[0] == 0)


def _named_columns(names: list[str], lines: list[Line], separator: str) -> tuple[int, int | None]:
    """How many columns a header marks as labels, and where its names end."""
    if not any(names):
        return 0, None
    if not _spans(names, lines, separator):
        if len(names) != len(split(lines[0].text, separator)) - 1:
            return 0, None
        names = ["", *names]
    labels, stop = next(at for at, name in enumerate(names) if name), _extent(names)
    name = names[labels].lower() if stop - labels > 1 and len(set(names)) > 1 else ""
    labels += bool(_INDEX_NAME.fullmatch(name))
    _refuse_samples_as_labels(lines, separator, labels)
    axes = [at for at in range(labels, stop) if _AXIS_NAME.fullmatch(names[at].lower())]
    # The samples of a row may be headed sample[0], sample[1] and so on.
    stems = {re.sub(r"\d+", "", name) for name in names[labels:stop]}
    if not axes or len(stems) == 1:
        return labels, stop
    if stop - labels > 2 or axes[0] != labels:
        raise error_at(
            lines[0].row,
            f"the column {excerpt(names[axes[0]])} suggests that time runs down the file; "
            "put one frame in each row, without that column, or choose one with `column`",
            column=axes[0] + 1,
        )
    return labels + 1, stop


def _refuse_samples_as_labels(lines: list[Line], separator: str, labels: int) -> None:
    for line in lines if labels else []:
        for column, cell in enumerate(_cells(line, separator)[:labels], 1):
            if cell and is_sample(cell) and not is_whole(cell):
                raise error_at(
                    line.row,
                    f"{excerpt(cell)} looks like a sample, but the header makes its column an "
                    "index; give the column a name like the others, or remove it",
                    column=column,
                )
