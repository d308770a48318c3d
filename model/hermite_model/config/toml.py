"""Reading settings from TOML files."""

from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files import read_text
from ..limits import MAX_TOML_BYTES
from .keys import parse_settings


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a TOML file of limited size, raising ``InputError`` if it is not valid."""
    import tomllib

    try:
        return tomllib.loads(read_text(path, limit=MAX_TOML_BYTES))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


def read_settings(path: Path) -> dict[str, Any]:
    """Read the keys of a configuration file as typed values."""
    settings = read_toml(path)
    try:
        return parse_settings(settings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
