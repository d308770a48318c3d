"""Hermite-domain compressive sensing: the golden model and the bit-accurate model."""

from .config import Config
from .errors import ClippingWarning, HermiteError, InputError, ToolError
from .files import read_frames, write_frames
from .fixed import FixedModel
from .fixed_results import FixedDetection, FixedReconstruction
from .formats import Format, Grid, Overflow, Rounding
from .golden import Detection, GoldenModel, Reconstruction

__all__ = [
    "ClippingWarning",
    "Config",
    "Detection",
    "FixedDetection",
    "FixedModel",
    "FixedReconstruction",
    "Format",
    "GoldenModel",
    "Grid",
    "HermiteError",
    "InputError",
    "Overflow",
    "Reconstruction",
    "Rounding",
    "ToolError",
    "read_frames",
    "write_frames",
]
