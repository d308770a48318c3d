"""The index or the times beside a single column of samples."""

import numpy as np

from ..messages import error_at, excerpt
from .cells import is_sample, values

# A lost row doubles a step. Rounded times, and the roots of H_M, vary less from one to the next.
_JUMP = 1.75


def check_axis(rows: list[int], cells: list[str], column: int) -> None:
    """Refuse a column of indices or times unless it rises without a jump.

    The column is dropped, so it must say no more than the order of the rows does.
    """
    places = values(cells)
    if places is None and any(cell.strip() and is_sample(cell) for cell in cells):
        row, cell = next(pair for pair in zip(rows, cells, strict=True) if not is_sample(pair[1]))
        cause = "stands among numbers; start the line with # if it holds no sample"
        raise error_at(row, f"{excerpt(cell)} {cause}", column=column)
    if places is None or len(places) < 2:
        return
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(places)
        beside = np.minimum(np.append(steps[1:], np.inf), np.append(np.inf, steps[:-1]))
        falls, jumps = ~(steps > 0), steps >= _JUMP * beside
    for wrong, cause in (
        (falls, "does not rise, as an index or a time would; choose the samples with `column`"),
        (jumps, "jumps, so rows may be lost; give each a row with nan, or remove the column"),
    ):
        if wrong.any():
            at = int(wrong.argmax()) + 1
            step = f"from {excerpt(cells[at - 1])} to {excerpt(cells[at])}"
            raise error_at(rows[at], f"{step} the column {cause}", column=column)
