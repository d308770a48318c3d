"""What stands above a text's numbers: titles, an instrument's settings, names and units."""

import re
import warnings
from dataclasses import dataclass, field, replace

import numpy as np

from ...errors import InputError, quoted, suggestion
from ..axis import CHANCE_RUN, is_even, starts_with_axis
from ..messages import error_at, escaped, excerpt
from ..request import Request
from .cells import is_name, is_sample, is_whole, places, values
from .hexadecimal import in_decimal, refuse_names_as_words
from .lines import Block, Line, lines_of
from .separators import SINGLE_COLUMN, SPACES, cells_of, extent, find_separator, is_one_column

_HEAD_LINES = 200
_DECLARATION = re.compile(r'"?sep=([,;\t |:])"?[,;\t]*', re.IGNORECASE)
_UNIT = re.compile(r"\s*[(\[]\D*[)\]]")


@dataclass(frozen=True)
class Heading:
    """How a text's rows are split, where its numbers start, and what their columns are called."""

    separator: str
    lines: list[Line]
    """The first that hold numbers."""
    names: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)

    @property
    def rows(self) -> list[list[str]]:
        """The cells of the first lines, less rows of empty cells."""
        rows = [cells_of(line.text, self.separator) for line in self.lines[:_HEAD_LINES]]
        return rows[:1] + list(filter(any, rows[1:]))

    def column(self, index: int) -> list[str]:
        """One cell of each of the rows."""
        return ["".join(row[index : index + 1]) for row in self.rows]

    def is_even(self, index: int) -> bool:
        """Whether a column rises in even steps."""
        return (axis := places(self.column(index))) is not None and is_even(axis)

    def has_axis(self, index: int, stop: int) -> bool:
        """Whether a column is an axis for those up to ``stop``, by their values alone."""
        cells = self.column(index)
        if values(cells) is None:
            return all(map(re.compile(r"\d+([-/.]\d+[-/.]|:)\d").match, cells))
        columns = [values(self.column(each)) for each in range(index, min(stop, index + 20))]
        blank = np.full(len(cells), np.nan)
        return starts_with_axis(np.column_stack([blank if c is None else c for c in columns]))


def find_heading(block: Block, request: Request) -> Heading:
    """Work it out from a text's first lines. A column's name says which row holds the names."""
    head = lines_of(*block)
    declared = _DECLARATION.fullmatch(head[0].text) if head else None
    if not (head := head[bool(declared) :]):
        raise InputError(f"the file holds no {'samples' if request.is_long else 'frames'}")
    if request.name is not None:
        separator, names, row = _row_with_name(head, request, declared and declared[1])
        return _under_names(separator, names, _from(row + 1, block, separator), row)
    is_hex = bool(request.coding and request.coding.hex)
    separator = declared[1] if declared else find_separator(in_decimal(head) if is_hex else head)
    head = _from(head[0].row, block, separator)
    heading = _guessed(in_decimal(head) if is_hex else head, separator, request)
    heading = replace(heading, lines=head[-len(heading.lines) :])
    if request.coding and is_hex and request.header is None and not heading.names:
        refuse_names_as_words(heading.lines[0], separator, request.coding.word.width)
    title = "".join(line.text for line in head[: -len(heading.lines)][-1:])
    if declared or not _has_decimal_commas(heading, title, request):
        return heading
    return Heading(SINGLE_COLUMN, heading.lines, [" ".join(heading.names)] * bool(heading.names))


def bare(name: str) -> str:
    """A column's name in lower case, without its unit."""
    return _UNIT.sub("", name).casefold()


def _from(row: int, block: Block, separator: str) -> list[Line]:
    return [line for line in lines_of(*block, tabs=separator == "\t") if line.row >= row]


def _row_with_name(
    head: list[Line], request: Request, declared: str | None
) -> tuple[str, list[str], int]:
    if request.header is False:
        raise InputError("a column's name needs a header, but `header=False` was given")
    name, head, found = request.name or "", head[:_HEAD_LINES], []
    # NumPy writes its header as a comment.
    texts = [(line.row - 1, line.comment.strip()) for line in head if line.comment]
    texts = sorted(texts + [(line.row, line.text) for line in head])
    for fold, (row, text) in ((f, each) for f in (str, str.casefold, bare) for each in texts):
        marks = declared or [mark for mark in ";\t," if mark in text] or (SINGLE_COLUMN, SPACES)
        for separator, names in ((mark, cells_of(text, mark)) for mark in marks):
            if names.count(name) > 1:
                raise error_at(row, f"several columns are named {quoted(name)}; give a number")
            wanted = name.casefold() if fold is bare else fold(name)
            if len(at := [n for n, each in enumerate(names) if fold(each) == wanted]) == 1:
                found.append((separator, [*names[: at[0]], name, *names[at[0] + 1 :]], row))
    for separator, names, row in found:  # a title or a setting may hold the name too
        if below := [line for line in head if line.row > row]:
            heading = _under_names(separator, names, below, row)
            if (
                len(cells := heading.rows[0]) >= extent(names)
                and not any(
                    is_name(cell) and not re.fullmatch("(?i)[0-9a-f]+", cell)
                    for cell in heading.column(names.index(name))[:2]
                )
                and not (is_name(cells[0]) and is_sample(heading.rows[-1][0] or "a"))
            ):
                return separator, names, row
    if found:
        return found[0]
    words = (cell.strip(' "') for _, text in texts for cell in re.split("[,;\t|]", text))
    known = list(dict.fromkeys(escaped(word[:64]) for word in words if is_name(word)))[-20:]
    hint = suggestion(name, known) if known else "with no header, give its number, from 1"
    raise InputError(f"there is no column {quoted(name)}; {hint}")


def _under_names(separator: str, names: list[str], lines: list[Line], row: int) -> Heading:
    """The heading of those names, with the row of units under them if there is one."""
    if not lines:
        raise error_at(row, "this is the header, and no frames follow it")
    heading, rest = Heading(separator, lines, names), Heading(separator, lines[1:])
    if rest.lines:
        used = max(map(extent, rest.rows))
        units, settings = heading.rows[0][:used], heading.rows[0][used:]
        if _are_units([unit for unit in units if unit]):
            names = names[:used] if any(settings) else names  # Rigol's start and increment
            heading = replace(rest, names=names, units=units)
    # R leaves out the cell above a column of quoted row names.
    if len(names) == len(heading.rows[0]) - 1 and re.fullmatch(r'"\w+"[^"]+', lines[0].text):
        return replace(heading, names=["", *names])
    return heading


def _are_units(cells: list[str]) -> bool:
    words = all(is_name(cell) and not re.fullmatch("(?i)[0-9a-f]+", cell) for cell in cells)
    return (words and len(cells) > 1) or (bool(cells) and all(map(_UNIT.fullmatch, cells)))


def _guessed(head: list[Line], separator: str, request: Request) -> Heading:
    start = _first_numbers(Heading(separator, head), request)
    body, above = (
        Heading(separator, head[start:]),
        [cells_of(x.text, separator) for x in head[:start]],
    )
    for top in range(max(start - 2, 0), start):  # the names, with or without units under them
        heading = _under_names(separator, above[top], head[top + 1 :], head[top].row)
        is_lowest = top == start - 1 or re.match(r"[(\[]|Radix|Sequence", above[-1][0])
        if is_lowest and heading.lines == body.lines and _are_names(heading, request):
            if request.header is False and not request.is_long:
                cause = "this is a header of names, but `header=False` was given"
                raise error_at(head[top].row, cause)
            return heading
    for line, cells in reversed(list(zip(head, above, strict=False))):
        if any(cells) and all(map(is_name, filter(None, cells))):
            break
        if len(cells) == len(body.rows[0]) and any(cells):
            column, name = next((at, cell) for at, cell in enumerate(cells, 1) if is_name(cell))
            raise error_at(
                line.row,
                f"{excerpt(name)} is not a number, in a row that may be a frame; "
                "correct it, or start the line with # if it is not one",
                column=column,
            )
    if _starts_with_header(body, request):
        heading = _under_names(separator, body.rows[0], body.lines[1:], body.lines[0].row)
        return heading if _are_names(heading, request) else replace(heading, names=[])
    commented = cells_of(body.lines[0].comment, separator)
    named = len(commented) == len(body.rows[0]) and all(map(is_name, commented))
    return replace(body, units=commented * named)


def _first_numbers(head: Heading, request: Request) -> int:
    """The index of the line after the last title, setting or header."""
    rows = [cells_of(line.text, head.separator) for line in head.lines[: 10 * _HEAD_LINES]]
    # Beside a chosen column there may be labels, and Tektronix puts its settings there.
    beside = request.is_long or (rows[0][0] == "Record Length" and extent(rows[0]) == 5)
    beside = beside and not any(
        re.match(r"\W*\d|(?i:na)", row[0]) for row in list(filter(any, rows))[-1:]
    )
    start, first_numbers = 0, None
    for index, cells in enumerate(rows):
        if not (filled := [cell for cell in cells if cell]):
            continue
        lone = len(filled) == 1 and not cells[0] and max(map(extent, rows[index:][:9])) > 2
        if lone or not is_name(filled[0]):
            return start
        numbers = sum(map(is_sample, filled))
        if numbers and (beside or 2 * numbers > len(filled)):
            first_numbers = start if first_numbers is None else first_numbers
        elif first_numbers is None or not (numbers or beside):
            start = index + 1
    if (start := start if first_numbers is None else first_numbers) == len(head.lines):
        last = head.lines[-1]
        raise error_at(last.row, f"{excerpt(last.text)} is text, and no frames follow it")
    return start


def _are_names(heading: Heading, request: Request) -> bool:
    """Names reach the last column that is in use, which a mere title does not."""
    names, rows, stop = heading.names, heading.rows, extent(heading.names)
    if not request.header and any(is_sample(name) for name in names if name):
        return _is_pandas(heading)
    narrower = 2 <= stop < len(rows[0]) <= len(names) + 1 and all(names[1:stop])
    return stop == len(rows[0]) or (narrower and max(map(extent, rows)) <= stop)


def _is_pandas(heading: Heading) -> bool:
    """Whether the columns are headed by their numbers, beside an index."""
    corner, *names = heading.names
    numbered = names[: extent(names)] == list(map(str, range(max(map(extent, heading.rows)) - 1)))
    indexed = heading.is_even(0) or not (corner or any(map(is_sample, heading.column(0))))
    return any(names) and numbered and (not corner or is_name(corner)) and indexed


def _starts_with_header(body: Heading, request: Request) -> bool:
    """Whether the first row, which is not one of names, is a header all the same."""
    first, cells = body.lines[0], body.rows[0]
    commented = cells_of(first.comment, body.separator)
    named = len(commented) == len(cells) and all(map(is_name, commented))
    # Prose can have a word for each column by chance, but not a numbered one.
    if request.header is False or (named and all(name[-1].isdigit() for name in commented)):
        return False
    below = Heading(body.separator, body.lines[1:], cells)
    if below.lines and request.length != len(cells) and _is_pandas(below):
        return True
    numbered = _numbers_columns(cells, below)
    if request.header:
        return numbered or not named
    is_frame = len(cells) == 1 and request.length == len(body.lines)
    if numbered and not is_frame and not body.has_axis(0, len(cells)):
        doubt = error_at(
            first.row,
            f"{excerpt(first.text)} may be column numbers or samples; "
            "give `header=True` to skip the row, or `header=False` to read it",
        )
        if not request.is_long:
            raise doubt
        warnings.warn(f"{doubt}, as is done now", stacklevel=2)
    return False


def _numbers_columns(cells: list[str], below: Heading) -> bool:
    following = below.rows[0] if below.lines else []
    if len(cells) == 1:  # pandas heads a column with 0, and writes no other float like that
        rest = [line.text for line in below.lines if re.search(r"\d", line.text)]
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
        return fractions or len(cells) > CHANCE_RUN
    return bool(numbers[0] == 0)


def _has_decimal_commas(heading: Heading, title: str, request: Request) -> bool:
    """Whether what looks like a separator is part of the numbers of one column."""
    lines, names, coding = heading.lines, heading.names, request.coding
    # "Record 100, lead II" may stand over one column; "left,right" stands over two.
    if len(names) > 1 and (request.is_long or " " not in title):
        return False
    # 12,0 and 1,024 could each be a single code.
    apart = re.compile(r",(?!(0+|\d{3}(\.\d+)?)\s*$)")
    if coding and (coding.hex or request.is_long or any(apart.search(x.text) for x in lines)):
        return False
    if heading.has_axis(0, 2) and heading.is_even(0) and len(set(heading.column(1))) > 1:
        return False
    try:
        return is_one_column(lines, heading.separator, request.length)
    except InputError:
        if not request.is_long:
            raise
    if (request.number or 1) == 1:
        cause = "may be two columns, or one number; add a header, and give the column's name"
        raise error_at(lines[0].row, f"{excerpt(lines[0].text)} {cause}")
    return False
