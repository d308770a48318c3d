"""The index or the times beside a column of samples, and the rows that they show to be lost."""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, counted
from ..fixedpoint.formats import Reals
from ..limits import MAX_SAMPLES
from .messages import error_at

CHANCE_RUN = 8
"""Samples may rise in even steps through this many rows by chance."""
FEW_COLUMNS = 9
"""An axis and eight channels."""

# A lost row doubles a step. Rounded times, and the roots of H_M, vary less from one to the next.
_JUMP = 1.75
# Times lie on a grid if each step is this near to a whole count, and this share are single steps.
_OFF_GRID, _SINGLE_STEPS = 0.25, 0.2


def is_even(axis: Reals) -> bool:
    """Whether three or more values rise in even steps, but for rounding and for lost rows."""
    steps = _steps(axis)
    if len(steps) < 2 or not (steps > 0).all():
        return False
    return bool(steps.max() < _JUMP * steps.min()) or _counts(steps) is not None


def holds_even_times(axis: Reals) -> bool:
    """Whether an axis is evenly spaced, and is not a mere count of rows."""
    steps = _steps(axis)
    if not is_even(axis) or steps.min() == 1:
        return False
    places = np.append(0, np.rint(steps / np.median(steps)).cumsum())
    off_line = axis - axis[0] - places * (axis[-1] - axis[0]) / places[-1]
    return bool(np.abs(off_line).max() < _OFF_GRID * steps.min()) or _may_be_rounded(axis, steps)


def starts_with_axis(table: Reals) -> bool:
    """Whether the values alone say that a table's first column is an axis."""
    known = ~np.isnan(table[:, :1]).any(axis=1)
    table = table[known] if 2 * known.sum() > len(table) else table
    count, width = table.shape
    if count <= CHANCE_RUN or not 2 <= width <= FEW_COLUMNS or is_even(table.ravel()):
        return False
    if width == 2:
        return bool((_steps(table[:, 0]) >= 0).all() and table[-1, 0] > table[0, 0])
    # Every column is a ramp where frames are one shape at a growing amplitude.
    steps = _steps(table)
    return is_even(table[:, 0]) and not np.allclose(steps, steps[0], rtol=0.01, atol=0)


def in_doubt(name: str, column: int, samples: int) -> str:
    """The message for an axis in that column, before that many others."""
    return (
        f"{name} suggests that time runs down the file; give `column={column + 1}` or another "
        f"to cut frames from one column. For one frame in each row, give `length={samples}`"
    )


def with_lost_rows(
    samples: Reals,
    axis: Reals,
    row_of: Callable[[int], int],
    column: int,
    *,
    strict: bool = False,
    is_index: bool = False,
) -> Reals:
    """Put NaN where the axis skips rows. If ``strict``, refuse an axis that is out of order."""

    def at(wrong: NDArray[np.bool_], cause: str) -> InputError:
        place = int(wrong.argmax())
        step = f"from {axis[place]:.12g} to {axis[place + 1]:.12g}"
        return error_at(row_of(place + 1), f"{step} the column {cause}", column=column)

    steps = _steps(axis)
    if (falls := ~(steps > 0)).any():
        if strict:
            raise at(falls, "does not rise, as an axis would; choose the samples with `column`")
        return samples
    jumps = np.zeros(len(steps), bool)
    jumps[1:] = steps[1:] >= _JUMP * steps[:-1]
    jumps[:-1] |= steps[:-1] >= _JUMP * steps[1:]
    if not jumps.any():
        return samples
    if (counts := _counts(steps)) is None or (not is_index and _may_be_rounded(axis, steps)):
        doubt = at(jumps, "jumps by no clear count of rows; give each lost one a row with nan")
        if strict:
            raise InputError(f"{doubt}, or take the rows as they are with `column`")
        warnings.warn(str(doubt), stacklevel=2)
        return samples
    if counts.sum() >= MAX_SAMPLES:
        raise at(counts == counts.max(), f"jumps past {MAX_SAMPLES:,} samples; split the file")
    filled = np.full(int(counts.sum()) + 1, np.nan)
    filled[np.append(0, counts.cumsum()).astype(np.int64)] = samples
    lost = counted(len(filled) - len(samples), "lost row")
    warnings.warn(str(at(counts > 1, f"jumps; {lost} in all, read as missing")), stacklevel=2)
    return filled


def _steps(axis: Reals) -> Reals:
    with np.errstate(all="ignore"):
        return np.diff(axis, axis=0)


def _counts(steps: Reals) -> Reals | None:
    """How many of the shortest step make each, if those are whole numbers."""
    with np.errstate(all="ignore"):
        single = steps < _JUMP * steps.min()
        counts = steps / (steps[single].sum() / single.sum())
        whole = np.where(single, 1, np.rint(counts))
        on_grid = (np.abs(counts - whole) <= np.where(single, 0.5, _OFF_GRID)).all()
    return whole if on_grid and single.mean() >= _SINGLE_STEPS else None


def _may_be_rounded(axis: Reals, steps: Reals) -> bool:
    """Times with too few digits take steps of one last place and of two, and keep to a line."""
    unit = 10 ** np.rint(np.log10(steps.min()))
    off_line = axis - np.linspace(axis[0], axis[-1], len(axis))
    coarse = np.isclose(steps.min(), unit, rtol=0.01, atol=0) and (steps > 1.5 * unit).sum() > 2
    return bool(coarse and np.ptp(off_line) < 1.25 * unit and (steps < 2.5 * unit).all())
