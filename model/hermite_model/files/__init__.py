"""Frame files. A file reads exactly as its clean version does, or raises ``InputError``."""

from .decoding import read_text
from .reading import read_frames
from .writing import write_frames

__all__ = ["read_frames", "read_text", "write_frames"]
