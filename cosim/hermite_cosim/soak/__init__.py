"""Long runs under Verilator, on every processor, with no Python in the clock loop."""

from .run import DEFAULT_FRAMES, soak

__all__ = ["DEFAULT_FRAMES", "soak"]
