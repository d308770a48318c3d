"""Word-length exploration: the cheapest formats that keep an accuracy on given frames."""

from .exploration import Exploration
from .searches import explore
from .sweeps import Sweep, sweep

__all__ = ["Exploration", "Sweep", "explore", "sweep"]
