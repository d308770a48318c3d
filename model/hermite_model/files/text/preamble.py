"""Where a text's data starts. The last rows show what data looks like, and we go up from there."""

from dataclasses import dataclass, field
from itertools import dropwhile, groupby, takewhile
from statistics import mode

from ..checks import error_at, quoted_cell
from ..columns import FEW_ROWS, Column
from ..request import FileRequest
from .cells import is_clock, is_name, is_sample
from .rows import Row


@dataclass(frozen=True)
class RowPattern:
    """What the columns hold in a row of data, by their indices."""

    is_hex: bool
    numeric: list[int] = field(default_factory=list)
    """The columns that hold numbers or times."""
    clocks: set[int] = field(default_factory=set)
    labels: set[int] = field(default_factory=set)

    @classmethod
    def of(cls, rows: list[Row], request: FileRequest) -> "RowPattern":
        """Find the pattern of the last rows that are not text alone."""
        pattern = cls(request.is_hex)
        upward = [row.cells for row in reversed(rows) if any(row.cells)]
        upward = list(dropwhile(pattern._is_text, upward))
        last = list(takewhile(lambda cells: not pattern._is_text(cells), upward[:FEW_ROWS]))
        if not last:
            cause = f"{quoted_cell(rows[-1].text)} has no number, and no frames follow it"
            raise error_at(rows[-1].number, cause)
        # The last row may be cut short, and a short table's settings may outnumber its rows.
        width = max(len(last[0]), mode(map(len, last)))
        full_rows = [cells for cells in last if len(cells) == width]
        for index, cells in enumerate(zip(*full_rows, strict=True)):
            filled = [cell for cell in cells if cell]
            if 2 * sum(map(pattern._is_word, filled)) > len(filled):
                pattern.labels.add(index)
            elif filled:
                pattern.numeric.append(index)
            if 2 * sum(map(is_clock, filled)) > len(filled):
                pattern.clocks.add(index)
        return pattern

    @property
    def last(self) -> int:
        """The index of the last numeric column."""
        return max(self.numeric, default=0)

    def values(self, cells: list[str]) -> list[str]:
        """The cells of a row that lie in the numeric columns, and are not empty."""
        return [cells[index] for index in self.numeric if index < len(cells) and cells[index]]

    def fits(self, row: Row) -> bool:
        """Whether a row is like the last ones."""
        if len(row.cells) <= self.last or not self.values(row.cells):
            return False
        return not self.is_preamble(row) and not any(map(self._is_word, self._beside_labels(row)))

    def is_preamble(self, row: Row) -> bool:
        """Whether a row has text where data has its first number. A mistyped number is no text."""
        values = self.values(row.cells)
        if len(row.cells) <= self.last:
            return not values or self._is_word(row.cells[0]) or is_clock(row.cells[0])
        if not values:
            return any(self._beside_labels(row))
        if is_clock(values[0]):
            return row.cells.index(values[0]) not in self.clocks
        starts_as_text = is_name(values[0]) or not any(map(is_sample, values))
        return starts_as_text and any(map(self._is_word, values))

    def _beside_labels(self, row: Row) -> list[str]:
        return [cell for index, cell in enumerate(row.cells) if index not in self.labels]

    def _is_word(self, cell: str) -> bool:
        return is_name(cell) and not is_sample(cell, is_hex=self.is_hex)

    def _is_text(self, cells: list[str]) -> bool:
        return all(map(self._is_word, filter(None, cells)))


def find_start(rows: list[Row], pattern: RowPattern, request: FileRequest) -> int:
    """The index of the first row of data."""
    fitting = groupby(range(len(rows)), lambda index: pattern.fits(rows[index]))
    runs = [list(run) for fits, run in fitting if fits]
    if not runs:
        runs = [[len(rows) - 1]]
    main_run = next((run for run in runs if len(run) > FEW_ROWS), runs[-1])
    first = _top(rows, runs[0][0], pattern)
    main = _top(rows, main_run[0], pattern)
    # A preamble may have rows of numbers too, but rows above a stray text must not be lost.
    if main > first and _ends_preamble(rows[:main], pattern, request):
        return main
    return first


def _top(rows: list[Row], index: int, pattern: RowPattern) -> int:
    """Go up from a row, as far as the preamble."""
    while index > 0 and not pattern.is_preamble(rows[index - 1]):
        index -= 1
    return index


def _ends_preamble(above: list[Row], pattern: RowPattern, request: FileRequest) -> bool:
    """Whether these rows end in a new header that names a time, or the wanted column."""
    earlier = [row.cells for row in above[:-2]]
    for row in above[-2:]:
        if pattern.fits(row):
            continue
        names = pattern.values(row.cells)
        if len(names) > 1 and all(map(is_name, names)) and row.cells not in earlier:
            return request.column in names or any(Column(0, [n]).is_like_time for n in names)
    return False
