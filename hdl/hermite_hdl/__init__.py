"""The hardware: Amaranth components, and their export as Verilog."""

from .detector import Detector

__all__ = ["Detector"]
