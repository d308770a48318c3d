"""Rules 1 and 2: a table holds frames only if it plainly does, and is otherwise a log."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import dropwhile

from ..errors import InputError, counted, first_names
from ..fixedpoint.formats import Reals
from ..limits import MAX_LENGTH
from .axis import Axis, follow_axes
from .checks import check_shape
from .columns import FEW_ROWS, Column, are_one_kind, counts_samples, find_column
from .request import FileRequest, Samples

WIDE_ROW = 16
"""A row of this many cells is a frame."""
_LISTED_COLUMNS = 8


@dataclass(frozen=True)
class Head:
    """The start of a table, which decides its layout."""

    columns: Sequence[Column]
    row_count: int
    """The count of rows that were looked at. It is over ``FEW_ROWS`` unless that was all."""
    holds_frames: bool | None = None
    """Whether each row is a frame, if the kind of file says so."""


@dataclass(frozen=True)
class Layout:
    """Where the samples lie in a table."""

    samples: Sequence[Column]
    width: int
    """The count of columns in use. Any cell after those is empty."""
    is_log: bool = False
    """Whether time runs down the table. Otherwise each row is a frame."""
    axes: Sequence[Column] = ()
    """The columns of a log that say where its rows lie."""

    @property
    def source(self) -> str:
        """The samples' columns in words, unless they are all that there are."""
        if len(self.samples) == self.width:
            return ""
        if len(self.samples) == 1:
            return str(self.samples[0])
        return f"columns {self.samples[0].index + 1} to {self.samples[-1].index + 1}"


@dataclass(frozen=True)
class _FrameColumns:
    """A table's columns, as they would be if each row were a frame."""

    columns: list[Column]
    """All columns but the index."""
    not_samples: list[Column]
    """The columns that the header, or their form, shows to be no samples."""
    rising: list[Column]
    """The columns whose values alone suggest times or an index."""
    trailing: list[Column]
    """The empty columns at the end, which a spare separator may have made."""

    @classmethod
    def of(cls, head: Head) -> "_FrameColumns":
        columns = list(dropwhile(lambda column: column.is_index, head.columns))
        times = _named_times(columns)
        labels = _of_another_kind([column for column in columns if column not in times])
        not_samples = times + labels
        rising = [column for column in _rising(head, columns) if column not in not_samples]
        used = list(dropwhile(lambda column: column.is_empty and not column.names, columns[::-1]))
        trailing = columns[len(used) :]
        return cls(columns=columns, not_samples=not_samples, rising=rising, trailing=trailing)

    @property
    def samples(self) -> list[Column]:
        others = {*self.not_samples, *self.rising, *self.trailing}
        return [column for column in self.columns if column not in others]

    def with_length(self, length: int | None) -> list[Column] | None:
        """The columns that make frames of this length, if any do."""
        if length == len(self.samples):
            return self.samples
        if not length or self.not_samples:
            return None
        # The length may also take in rising columns, and some of the empty ones at the end.
        left_over = len(self.columns) - length
        if 0 <= left_over <= len(self.trailing):
            return self.columns[:length]
        return None


def choose_layout(head: Head, request: FileRequest) -> Layout:
    """Choose the columns of samples, or refuse a table that could be read in two ways."""
    may_be_frames = not (request.wants_column or request.transpose or head.holds_frames is False)
    layout = _frames(head, request) if may_be_frames else None
    return layout or _log(head, request)


def _frames(head: Head, request: FileRequest) -> Layout | None:
    """Lay a table out as frames by rule 1, or give None if it is not plainly frames."""
    frame = _FrameColumns.of(head)
    if len(frame.columns) - len(frame.not_samples) < 2:
        return None
    if samples := frame.with_length(request.length):
        unused = [column for column in frame.trailing if column not in samples]
        return Layout(samples, width=len(head.columns) - len(unused))
    is_plain = (
        head.holds_frames
        or head.row_count <= FEW_ROWS
        or len(head.columns) >= WIDE_ROW
        or _are_counted(frame.samples)
    )
    if not is_plain:
        return None
    if others := [*frame.not_samples, *frame.rising]:
        raise _refusal(f"{others[0]} looks like times, an index or a label", head, frame.samples)
    if frame.trailing:
        drop = f"`length={len(frame.samples)}`" if len(frame.samples) > 1 else "`column=1`"
        raise InputError(
            "every row ends in an empty cell, which may be a missing sample or a spare separator; "
            f"give `length={len(frame.columns)}` to keep it, or {drop} to drop it"
        )
    if not are_one_kind(frame.samples):
        raise _refusal("the header's names are not of one kind", head, frame.samples)
    return Layout(frame.samples, width=len(head.columns))


def _log(head: Head, request: FileRequest) -> Layout:
    """Lay a table out as a log by rule 2."""
    if request.column is not None:
        samples = [find_column(head.columns, request.column)]
    else:
        samples = _value_columns(head, request)
    axes = _axes(head, [column for column in head.columns if column not in samples])
    return Layout(samples, width=len(head.columns), is_log=True, axes=axes)


def _value_columns(head: Head, request: FileRequest) -> list[Column]:
    """Find a log's columns of samples, where the caller has named none."""
    if len(head.columns) == 1:
        return [head.columns[0]]
    numeric = [column for column in head.columns if column.values is not None]
    if not numeric:
        raise InputError("no column holds numbers; if they are split wrongly, give `separator`")
    candidates = numeric
    if request.transpose:
        # A frame may rise too, so only the first column can be an axis without a name.
        named = [column for column in numeric[1:] if column.is_time or column.is_counter]
        candidates = [numeric[0], *named]
    axes = _axes(head, candidates)
    values = [c for c in numeric if not (c in axes or c.is_index or c.is_clock)]
    if not values:
        values = [numeric[-1]]
    if request.transpose:
        between = head.columns[values[0].index : values[-1].index + 1]
        return [column for column in between if column in values or column not in axes]
    if len(values) == 1:
        return values
    names = first_names([str(column).removeprefix("column ") for column in values], _LISTED_COLUMNS)
    cause = f"this is a log with {len(values)} columns of values: {names}"
    if request.whole_column:
        raise InputError(f"{cause}; choose one, as with `column={values[0].index + 1}`")
    if request.length:
        cause += f", and its rows are no frames of {request.length}"
    raise _refusal(cause, head, values)


def _axes(head: Head, columns: Sequence[Column]) -> list[Column]:
    """The times and the counters among these columns. Without names, the first that rises."""
    named = [column for column in columns if column.is_time or column.is_counter]
    # A date or a run's number may stand still beside the times.
    axes = [column for column in named if column.rises]
    if named and not axes:
        axes = [named[-1]]
    if any(column.is_time for column in axes):
        return axes
    others = [c for c in columns if c.values is not None and not c.is_index and c not in axes]
    unnamed = [column for column in others if not any(column.names)]
    candidates = others[:1] + unnamed  # a column with some other name counts only as the first
    for column in candidates:
        is_leading = all(axis.index + 1 == column.index for axis in axes)
        if is_leading and _is_like_axis(head, column):
            return [*axes, column]
    return axes


def _is_like_axis(head: Head, column: Column) -> bool:
    return column.rises if head.row_count > FEW_ROWS else column.rises_evenly


def _named_times(columns: Sequence[Column]) -> list[Column]:
    """The times and the counters. Among names of one kind, only a clock's form shows one."""
    if are_one_kind(columns):
        return [column for column in columns if column.is_clock]
    return [column for column in columns if column.is_time or column.is_counter]


def _rising(head: Head, columns: Sequence[Column]) -> list[Column]:
    """The columns of would-be frames that rise as times or an index do."""
    is_short = head.row_count <= FEW_ROWS
    if not columns or _are_counted(columns) or (is_short and head.holds_frames):
        return []
    # Every column is a ramp where the frames are one shape at a growing amplitude.
    is_like_log = len(columns) <= 3 and any(column.has_fractions for column in columns)
    if not is_like_log and all(column.is_monotonic for column in columns):
        return []
    first = [columns[0]] if _is_like_axis(head, columns[0]) else []
    if is_short or head.holds_frames:
        return first
    return first + [column for column in columns[1:] if column.rises_evenly]


def _of_another_kind(columns: Sequence[Column]) -> list[Column]:
    """The columns such as ``label``, among a majority such as ``s0, s1, …``."""
    if are_one_kind(columns):
        return []
    usual, count = Counter(column.kind for column in columns).most_common(1)[0]
    if 2 * count <= len(columns):
        return []
    return [column for column in columns if column.kind != usual]


def _are_counted(columns: Sequence[Column]) -> bool:
    """Whether a row of the header numbers these columns as samples."""
    header = zip(*(column.names for column in columns), strict=True)
    return any(map(counts_samples, header))


def _refusal(cause: str, head: Head, values: Sequence[Column]) -> InputError:
    """Refuse a table, and give the argument for each way to read it."""
    frame = _FrameColumns.of(head)
    first = values[0] if values else head.columns[0]
    ways = [f"`column={first.index + 1}` or another if time runs down it"]
    if len(frame.samples) > 1:
        ways.append(f"`length={len(frame.samples)}` if each row is a frame")
    if not frame.not_samples and len(frame.columns) > len(frame.samples):
        ways.append(f"`length={len(frame.columns)}` for frames that keep every column")
    ways.append("or `transpose=True` if each column is a frame")
    return InputError(f"{cause}; give {', '.join(ways)}")


def assemble(table: Reals, layout: Layout, axes: Sequence[Axis], request: FileRequest) -> Samples:
    """Arrange the columns that ``layout`` chose, with a gap wherever ``axes`` show lost rows."""
    table = table.T if layout.is_log else table
    table, grid = follow_axes(table, axes, as_they_come=not request.axis)
    if request.wants_column:
        return Samples(table, layout.source, grid, is_uncut=True)
    count, found = table.shape
    if layout.is_log and not request.transpose:
        check_one_frame(found, layout, request.length)
    elif request.length not in (None, found):
        turned = "leave out `transpose`" if request.transpose else "give `transpose=True`"
        advice = f"; if a frame runs the other way, {turned}" if count == request.length else ""
        raise InputError(
            f"a frame here has {counted(found, 'sample')}, but the length is "
            f"{request.length}{advice}"
        )
    check_shape(count, found, None)
    return Samples(table, layout.source, grid)


def check_one_frame(count: int, layout: Layout, length: int | None) -> None:
    """Refuse a log's signal of ``count`` samples, unless it can be taken whole as one frame."""
    cut = f"; give `column={layout.samples[0].index + 1}` to cut it into frames"
    if count > MAX_LENGTH:
        raise InputError(f"a frame has at most {MAX_LENGTH} samples, but the column has more{cut}")
    if length not in (None, count):
        cause = f"the column has {counted(count, 'sample')}, but the length is {length}"
        if length and count > length:
            cause += cut
        raise InputError(cause)
