"""Hermite-domain compressive sensing: the golden model and the bit-accurate model."""

from .basis.uniform import Grid
from .config import Config
from .config.prior import Prior
from .datapath import Datapath
from .errors import ClippingWarning, HermiteError, InputError, ToolError, UnusedKeyWarning
from .files import read_frames, write_frames
from .fixed.front_end import Pulses, find_pulses
from .fixed.model import FixedModel
from .fixed.results import FixedDetection, FixedReconstruction
from .fixedpoint.formats import Format, Overflow, Rounding
from .golden.model import GoldenModel
from .golden.results import Detection, Reconstruction
from .jobs.train import Training, train

__all__ = [
    "ClippingWarning",
    "Config",
    "Datapath",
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
    "Prior",
    "Pulses",
    "Reconstruction",
    "Rounding",
    "ToolError",
    "Training",
    "UnusedKeyWarning",
    "find_pulses",
    "read_frames",
    "train",
    "write_frames",
]
