"""The last step for a table of any kind: from its numbers to frames, or to one signal."""

from collections.abc import Sequence

from ..errors import InputError, counted
from ..fixedpoint.formats import Reals
from ..limits import MAX_LENGTH
from .axis import Axis, follow_axes
from .checks import check_shape
from .layout import Layout
from .request import FileRequest, Samples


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
        raise InputError(cause + cut if length and count > length else cause)
