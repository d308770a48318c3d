"""The ways in which a caller can give a configuration: as an object, a file or keywords."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, Self, TypeAlias

from ..errors import InputError, quoted
from ..options import Option, Options, group, option
from .config import Config, read_settings
from .keys import KEYS, overridden, parse_settings
from .usage import Usage

ConfigSource: TypeAlias = Config | str | PathLike[str] | None
"""A configuration, the path of its TOML file, or None for the defaults."""


@dataclass(frozen=True, kw_only=True)
class Settings(Options):
    """A configuration as a caller gives it: an object or a file, with single keys on top."""

    HEADING = "Configuration"

    config: ConfigSource = option(
        None, "A TOML file of the configuration's keys. Flags win.", metavar="FILE", word=Path
    )
    keys: Mapping[str, Any] = field(default_factory=dict)
    """The keys that were given one by one, not yet parsed."""

    @classmethod
    def picked_from(cls, keywords: Mapping[str, Any]) -> Self:
        keys = {name: keywords[name] for name in KEYS if keywords.get(name) is not None}
        return cls(config=keywords.get("config"), keys=keys)

    @classmethod
    def declared(cls) -> Iterator[tuple[str, Option, str]]:
        for name, key in KEYS.items():
            yield name, Option(default=None, help=key.meaning, metavar=key.placeholder), cls.HEADING
        yield from super().declared()

    def given(self, ignored: Collection[str] = ()) -> dict[str, Any]:
        """The typed value of each key that is set. Those ``ignored`` are left out of ``config``."""
        return overridden(self.in_config(ignored), parse_settings(dict(self.keys)))

    def in_config(self, ignored: Collection[str] = ()) -> dict[str, Any]:
        """The keys that ``config`` sets. A ``Config`` always sets its length."""
        config = self.config
        if config is None:
            return {}
        if isinstance(config, str | PathLike):
            return read_settings(Path(config), ignored)
        if not isinstance(config, Config):
            raise InputError(f"config must be a Config or a TOML file's path, not {quoted(config)}")
        own = {"length": config.length} | config.given()
        return {name: value for name, value in own.items() if name not in ignored}

    def resolved(self) -> Config:
        """Make the configuration."""
        return Config(**self.given())


def settings_group(usage: Usage) -> Any:
    """Declare a job's :class:`Settings`, of which its help lists the keys that it uses."""
    return group(Settings, hidden=set(KEYS) - set(usage.keys))
