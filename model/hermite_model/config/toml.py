"""A configuration's keys in TOML."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files.toml import read_toml
from .keys import parse_settings


def read_settings(path: Path, ignored: Collection[str] = ()) -> dict[str, Any]:
    """Read the keys of a configuration file as typed values. A path in it starts at its folder."""
    settings = {key: value for key, value in read_toml(path).items() if key not in ignored}
    if isinstance(settings.get("prior"), str):
        settings["prior"] = path.parent / settings["prior"]
    try:
        return parse_settings(settings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
