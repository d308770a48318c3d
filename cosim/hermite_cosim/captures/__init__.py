"""Output that was recorded elsewhere: a Vivado ILA export, or our Verilog testbench's dump."""

from .check import CaptureReport, check_capture
from .reading import Capture, read_capture

__all__ = ["Capture", "CaptureReport", "check_capture", "read_capture"]
