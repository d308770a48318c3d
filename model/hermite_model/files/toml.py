"""Reading a TOML file."""

from pathlib import Path
from typing import Any

from ..errors import InputError
from ..limits import MAX_TOML_BYTES
from .decoding import read_text


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a TOML file of limited size, raising ``InputError`` if it is not valid."""
    import tomllib

    try:
        return tomllib.loads(read_text(path, limit=MAX_TOML_BYTES))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
