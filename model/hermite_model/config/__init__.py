"""The configuration: its keys, their defaults and limits, and its TOML form."""

from .config import Config

__all__ = ["Config"]
