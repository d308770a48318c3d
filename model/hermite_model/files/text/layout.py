"""Which of a text's columns hold samples, and which is their axis."""

import re
from dataclasses import dataclass

from ..axis import CHANCE_RUN, in_doubt
from ..messages import error_at, escaped, excerpt
from ..request import Request
from .cells import is_sample, is_whole
from .heading import Heading, bare
from .separators import check_separator, extent

_INDEX_NAME = re.compile(r"(index|idx|id|row|frame|beat)([ _]?(id|no\.?|number))?|unnamed: 0")
_AXIS_NAME = re.compile(r"(t|time|timestamp|seconds|sample)([ _]*[(\[].*|[ _][mun]?s)?")
# These make an axis of a column that rises evenly, however short it is.
_LIKE_AXIS = re.compile(r"time|zeit|temps|tiempo|sec|date|sample|sequence|index|^[xnt]\b|^[mun]?s$")
_SHORTEST_LIKELY_FRAME = 4


@dataclass(frozen=True)
class Layout:
    """Where the samples lie in the rows under a heading."""

    heading: Heading
    width: int
    """The count of cells in a row."""
    stop: int
    """Cells from this one on are empty."""
    samples: range
    is_column: bool = False
    """Time runs down the file. Otherwise each row is a frame."""
    axis: int | None = None

    @property
    def source(self) -> str:
        """The samples' columns in words, unless they are all that there are."""
        first, names = self.samples.start, self.heading.names
        if not self.is_column:
            return f"columns {first + 1} to {self.samples.stop}" * bool(first)
        name = f" ({escaped(names[first][:64])})" if any(names[first : first + 1]) else ""
        return f"column {first + 1}{name}" * (self.stop > 1)

    @property
    def is_indexed(self) -> bool:
        """Whether the axis is named as a count of rows, which is never rounded."""
        names = self.heading.names[self.axis or 0 :][:1]
        return any(re.fullmatch(rf"{_INDEX_NAME.pattern}|sample.*|n|", bare(n)) for n in names)

    @property
    def radix(self) -> str | None:
        """What the row of radixes in a logic analyser's export says of the samples."""
        units = self.heading.units
        if self.is_column and units[self.samples.start :] and units[0].startswith("Radix"):
            return (
                units[self.samples.start].split()[-1].upper() if units[self.samples.start] else None
            )
        return None


def find_layout(heading: Heading, request: Request) -> Layout:
    """Choose the columns, or refuse a table that could be read in two ways."""
    names, first = heading.names, heading.rows[0]
    width = max(len(first), extent(names))
    if width == 1 and names and not (request.length or request.number):
        _refuse_gap_under_name(heading)
    if request.column is not None:
        index = names.index(request.name) if request.name else request.index(width)
        stop = min(len(names), width) or width
        return Layout(heading, width, stop, range(index, index + 1), True, _axis(heading, index))
    if not request.is_long and width not in (request.length, len(names)):
        check_separator(heading.lines, heading.separator)
    samples = range(_labels(heading), extent(names) or width)
    if len(samples) == 1:
        return Layout(heading, width, samples.stop, samples, True, _axis(heading, samples.start))
    return _without_axis(Layout(heading, width, samples.stop, samples), request)


def _refuse_gap_under_name(heading: Heading) -> None:
    """A title often has an empty row under it, but so has a column whose first sample is lost."""
    first, empty = heading.lines[0], not heading.rows[0][0]
    if empty or (first.blank and " " not in heading.names[0]):
        raise error_at(
            first.row if empty else first.blank,
            "the empty row under the heading may be a missing sample; "
            "write nan in its place, or delete it",
        )


def _axis(heading: Heading, samples: int) -> int | None:
    """The column that tells where those samples lie: a time sooner than an index."""
    names = {at: name.lower() for at, name in enumerate(heading.names) if at != samples}
    first = next((at for at, cell in enumerate(heading.rows[-1]) if cell), 0)
    axes = [at for at, name in names.items() if _AXIS_NAME.fullmatch(name)]
    axes += [at for at in (samples - 1, first) if 0 <= at < samples and _rises(heading, at)]
    axes += [at for at, name in names.items() if _INDEX_NAME.fullmatch(name) or not (name or at)]
    return next(iter(axes), None)


def _rises(heading: Heading, index: int) -> bool:
    """Whether a column rises evenly, and for too long or under too plain a name to be samples."""
    names = [*heading.names[index : index + 1], *heading.units[index : index + 1]]
    named = any(_LIKE_AXIS.search(bare(name)) for name in names)
    return (named or len(heading.rows) > CHANCE_RUN) and heading.is_even(index)


def _labels(heading: Heading) -> int:
    """The count of leading columns that only label the rows."""
    names, first = heading.names, heading.rows[0]
    if not any(names):
        return 3 * (first[0] == "Record Length")
    labels, stop = next(at for at, name in enumerate(names) if name), extent(names)
    name = names[labels].lower() if stop - labels > 1 and len(set(names)) > 1 else ""
    labels += bool(_INDEX_NAME.fullmatch(name))
    for column in (column for column in range(labels) if not heading.is_even(column)):
        for line, cell in zip(heading.lines, heading.column(column), strict=False):
            if cell and is_sample(cell) and not is_whole(cell):
                raise error_at(
                    line.row,
                    f"{excerpt(cell)} looks like a sample, but the header makes its column an "
                    "index; give the column a name like the others, or remove it",
                    column=column + 1,
                )
    return labels


def _without_axis(layout: Layout, request: Request) -> Layout:
    """Rows of several samples are frames, unless an axis among them says otherwise."""
    heading, samples, length = layout.heading, layout.samples, request.length
    first, names = samples.start, (heading.names or heading.units)[samples.start : samples.stop]
    # The samples of a row may be headed s0, s1 and so on.
    numbered = len({re.sub(r"\d+", "", name) for name in names}) == 1
    axes = [at for at, name in enumerate(names, first) if _AXIS_NAME.fullmatch(name.lower())]
    axes *= bool(heading.names) and not numbered
    from_zero = numbered and bool(re.fullmatch(r"\D+0+\D*", names[0]))
    stop = layout.stop if heading.names else max(map(extent, heading.rows))
    if not (axes or from_zero or length == len(samples)) and stop > first + 1:
        is_short = len(heading.rows) <= CHANCE_RUN and not numbered
        axes = [first] * (heading.has_axis(first, stop) or (is_short and _rises(heading, first)))
    if not (axes or from_zero or length) and stop == first + 2 and _rises(heading, first + 1):
        ramp = len(heading.rows) <= CHANCE_RUN or heading.is_even(first)
        axes = [] if ramp else [first + 1]
    if axes[:1] == [first] and stop == first + 2:
        return Layout(heading, layout.width, stop, range(first + 1, stop), True, first)
    if request.is_long:
        request.index(layout.width)
    if length == len(samples) - 1 and (axes[:1] == [first] or heading.is_even(first)):
        return Layout(heading, layout.width, layout.stop, samples[1:])
    row, few = heading.lines[0].row, len(samples) < _SHORTEST_LIKELY_FRAME and not from_zero
    if axes:
        name = f"the column {excerpt(names[axes[0] - first])}" if names else "the even rise here"
        doubt = in_doubt(name, axes[0] + 1 if axes[0] == first else first, len(samples) - 1)
        doubt += " to drop the column" if axes[0] == first else " and remove the column"
        doubt += f", or `length={len(samples)}` to keep it" * (not heading.names)
        raise error_at(row, doubt, column=axes[0] + 1)
    few = (
        few and not re.match("frame|beat", bare(heading.names[first - 1]))
        if first and heading.names
        else False
    )
    if few and length is None and heading.has_axis(first - 1, stop):
        raise error_at(row, in_doubt("the index", first, len(samples)), column=first)
    return layout
