"""The hardware: Amaranth components, their export as Verilog, and their cost on an FPGA."""

from .cores.detector import Detector
from .cores.reconstructor import Reconstructor
from .cores.transform import TransformCore
from .cost.resources import Resources
from .estimation import estimate
from .generation import Generated, generate
from .synthesis.fit import DoesNotFit
from .synthesis.flow import Synthesis, synthesize

__all__ = [
    "Detector",
    "DoesNotFit",
    "Generated",
    "Reconstructor",
    "Resources",
    "Synthesis",
    "TransformCore",
    "estimate",
    "generate",
    "synthesize",
]
