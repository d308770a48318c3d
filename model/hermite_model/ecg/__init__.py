"""ECG beats as frames. Records need the ``ecg`` extra, which is imported only to read one."""

from .beats import Beats, frame_beats
from .detection import detect_beats
from .recording import Recording, read_record

__all__ = ["Beats", "Recording", "detect_beats", "frame_beats", "read_record"]
