"""Reading and writing frame files.

A file reads exactly as its clean version does, or raises ``InputError``.
"""

from .codes import Coding
from .reading import read_column, read_frames
from .source import read_text
from .writing import write_frames

__all__ = ["Coding", "read_column", "read_frames", "read_text", "write_frames"]
