"""The library's errors and warnings, and helpers for their messages.

Each message names the cause and can be shown to a user as it is.
"""

from collections.abc import Iterable
from difflib import get_close_matches

_LONGEST_QUOTE = 48
_WIDEST_QUOTED_NUMBER = 128  # bits


class HermiteError(Exception):
    """The base class of every error that is not a bug in this library."""


class InputError(HermiteError, ValueError):
    """Raised for a configuration, an array or a file that cannot be used."""


class ToolError(HermiteError):
    """Raised when an outside program is missing, is too old, or fails."""


class ClippingWarning(UserWarning):
    """Warns that samples lay outside the sample format, and were saturated."""


class AdviceWarning(UserWarning):
    """Warns that the frames need an option that was not given."""


class UnusedKeyWarning(UserWarning):
    """Warns that a key of the configuration was given to a job that makes no use of it."""


def quoted(value: object) -> str:
    """Quote a user's value for a message: escaped, and cut short."""
    if isinstance(value, int) and value.bit_length() > _WIDEST_QUOTED_NUMBER:
        return "a huge number"
    text = repr(value)
    if len(text) <= _LONGEST_QUOTE:
        return text
    return text[: _LONGEST_QUOTE - len("...")] + "..."


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else all of them."""
    names = list(known)
    nearest = get_close_matches(word[:64].lower(), names, n=1, cutoff=0.5)
    return f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(names)}"


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, in the plural unless it is 1."""
    if count == 1:
        return f"{count:,} {noun}"
    ending = "es" if noun.endswith("ch") else "s"
    return f"{count:,} {noun}{ending}"


def first_names(names: list[str], most: int) -> str:
    """List the first ``most`` names, and count the rest."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
