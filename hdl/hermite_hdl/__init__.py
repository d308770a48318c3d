"""The hardware: Amaranth components, and their export as Verilog."""

from .detector import Detector
from .reconstructor import Reconstructor
from .transform_core import TransformCore

__all__ = ["Detector", "Reconstructor", "TransformCore"]
