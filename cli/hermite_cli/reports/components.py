"""A frame's components as text."""

from typing import Any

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
