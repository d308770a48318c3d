"""What the library raises. Each message names the cause and can be shown to a user as it is."""

from collections.abc import Iterable
from difflib import get_close_matches


class HermiteError(Exception):
    """Base of every error that is not a bug in this library."""


class InputError(HermiteError, ValueError):
    """A configuration, an array or a file that cannot be used."""


class ToolError(HermiteError):
    """An outside program is missing, too old, or failed."""


class ClippingWarning(UserWarning):
    """Samples lay outside the sample format, and were saturated."""


def quoted(value: object) -> str:
    """A user's value as a message quotes it: escaped, and cut short."""
    if isinstance(value, int) and value.bit_length() > 128:
        return "a huge number"
    text = repr(value)
    return text if len(text) <= 48 else text[:45] + "..."


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else all of them."""
    names = list(known)
    nearest = get_close_matches(word[:64].lower(), names, n=1, cutoff=0.5)
    return f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(names)}"


def counted(count: int, noun: str) -> str:
    """A count with its noun, in the plural unless it is 1."""
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('ch') else 's'}"
