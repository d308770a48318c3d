"""A frame's components as text."""

from typing import Any

from hermite_model import Pulses

_LISTED_ORDERS = 12


def format_components(orders: list[int], values: list[Any]) -> str:
    """List the first few components as ``order: value``, and count the rest."""
    first = zip(orders[:_LISTED_ORDERS], values, strict=False)
    parts = [f"{order}: {format_number(value)}" for order, value in first]
    if len(orders) > _LISTED_ORDERS:
        parts.append(f"{len(orders) - _LISTED_ORDERS} more")
    return ", ".join(parts) or "none"


def format_number(value: float) -> str:
    """Write a code in full, and a real value to six digits."""
    return str(value) if isinstance(value, int) else f"{value:.6g}"


def frame_heading(pulses: Pulses | None) -> str:
    """The headings of :func:`frame_cells`."""
    if not pulses:
        return f"{'frame':>6}"
    return f"{'frame':>6}  {'time':>9}  {'baseline':>10}"


def frame_cells(frame: int, pulses: Pulses | None) -> str:
    """The first cells of a frame's row: its number, and any pulse's time and baseline."""
    if not pulses:
        return f"{frame:>6}"
    pulse = pulses.record(frame)
    return f"{frame:>6}  {pulse['time']:>9}  {format_number(pulse['baseline']):>10}"
