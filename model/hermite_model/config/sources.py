"""The ways in which a caller can give a configuration: as an object, a file or keywords."""

from collections.abc import Collection
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from ..arguments import ARGUMENTS
from ..errors import InputError, quoted, suggestion
from .config import Config
from .keys import KEYS, overridden, parse_settings
from .toml import read_settings

ConfigSource: TypeAlias = Config | str | PathLike[str] | None
"""A configuration, the path of its TOML file, or None for the defaults."""


def given_keys(
    config: ConfigSource, ignored: Collection[str] = (), /, **keys: Any
) -> dict[str, Any]:
    """The keys that ``config`` sets, but for those ``ignored``, with ``keys`` on top.

    A ``Config`` always sets its length.
    """
    for key in (key for key in keys if key not in KEYS):
        raise InputError(f"unknown argument {quoted(key)}; {suggestion(key, [*KEYS, *ARGUMENTS])}")
    if isinstance(config, str | PathLike):
        return overridden(read_settings(Path(config), ignored), parse_settings(keys))
    if not isinstance(config, Config | None):
        raise InputError(f"config must be a Config or a TOML file's path, not {quoted(config)}")
    own = {"length": config.length} | config.given() if config else {}
    kept = {key: value for key, value in own.items() if key not in ignored}
    return overridden(kept, parse_settings(keys))


def file_of(source: object) -> Path | None:
    """The path of a configuration or an input that was given as one; otherwise None."""
    return Path(source) if isinstance(source, str | PathLike) else None
