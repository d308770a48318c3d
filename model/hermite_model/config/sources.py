"""The ways in which a caller can give a configuration."""

from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from ..errors import InputError, quoted
from .config import Config
from .keys import parse_settings
from .toml import read_settings

ConfigSource: TypeAlias = Config | str | PathLike[str] | None
"""A configuration, the path of its TOML file, or None for the defaults."""


def given_keys(config: ConfigSource, **keys: Any) -> dict[str, Any]:
    """The keys that ``config`` sets, with ``keys`` on top. A ``Config`` always sets its length."""
    if isinstance(config, str | PathLike):
        return read_settings(Path(config)) | parse_settings(keys)
    if not isinstance(config, Config | None):
        raise InputError(f"config must be a Config or a TOML file's path, not {quoted(config)}")
    return ({"length": config.length} | config.given() if config else {}) | parse_settings(keys)


def file_of(source: object) -> Path | None:
    """The path, if a configuration or an input was given as one."""
    return Path(source) if isinstance(source, str | PathLike) else None
