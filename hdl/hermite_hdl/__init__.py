"""The hardware: Amaranth components, their export as Verilog, and their cost on an FPGA."""

from .cores.detector import Detector
from .cores.reconstructor import Reconstructor
from .cores.transform import TransformCore
from .cores.triggered import TriggeredCore
from .fpga.estimate import estimate
from .fpga.families import DoesNotFit, Resources
from .fpga.synthesize import Synthesis, synthesize
from .generation import Generated, generate

__all__ = [
    "Detector",
    "DoesNotFit",
    "Generated",
    "Reconstructor",
    "Resources",
    "Synthesis",
    "TransformCore",
    "TriggeredCore",
    "estimate",
    "generate",
    "synthesize",
]
