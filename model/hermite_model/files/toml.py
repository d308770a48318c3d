"""Reading and writing TOML."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..limits import MAX_TOML_BYTES
from .source import read_text


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a TOML file of limited size, raising ``InputError`` if it is not valid."""
    import tomllib

    try:
        return tomllib.loads(read_text(path, limit=MAX_TOML_BYTES))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


def toml_text(values: Mapping[str, Any]) -> str:
    """Write keys as TOML, one a line. A dictionary is inline, and a matrix has a line a row."""
    import tomlkit

    document = tomlkit.document()
    for key, value in values.items():
        if isinstance(value, dict):
            table = tomlkit.inline_table()
            table.update(value)
            document[key] = table
        elif isinstance(value, list) and isinstance(value[0], list):
            matrix = tomlkit.array()
            for row in value:
                matrix.add_line(row, indent="  ")
            matrix.add_line(indent="")
            document[key] = matrix
        else:
            document[key] = value
    return tomlkit.dumps(document)
