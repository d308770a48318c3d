"""What the results of all long jobs share: their JSON form, and the report of their progress."""

import math
from collections.abc import Callable, Mapping
from typing import Any

JSON_VERSION = 1

Progress = Callable[[int, int], None]
"""A callback that is told how much is done, and how much there is in all."""


def no_progress(done: int, total: int) -> None:
    """Show nothing: the :data:`Progress` callback for a caller who gives none."""


def json_object(**values: Any) -> dict[str, Any]:
    """Build a result as its command prints it: with the format's version, in JSON's own types."""
    return json_value({"version": JSON_VERSION, **values})


def json_value(value: Any) -> Any:
    """Copy a value for JSON, with lists for tuples and None for each number that is not finite."""
    if isinstance(value, Mapping):
        return {key: json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_value(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
