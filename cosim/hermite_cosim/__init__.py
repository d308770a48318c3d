"""Co-simulation: RTL in a simulator, against the golden model and the fixed model."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .checking.verdict import Verdict
    from .design.guessing import GuessedPorts
    from .identification.result import Identification
    from .jobs import check, guess_ports, identify, verify

__all__ = [
    "GuessedPorts",
    "Identification",
    "Verdict",
    "check",
    "guess_ports",
    "identify",
    "verify",
]


def __getattr__(name: str) -> Any:
    """These load on first use, since a simulator imports this package and needs none of them."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".jobs", __name__), name)
