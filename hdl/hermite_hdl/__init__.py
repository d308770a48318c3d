"""The hardware: Amaranth components, and their export as Verilog."""

from .cores.detector import Detector
from .cores.reconstructor import Reconstructor
from .cores.transform import TransformCore

__all__ = ["Detector", "Reconstructor", "TransformCore"]
