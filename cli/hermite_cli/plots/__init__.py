"""Pictures, drawn with no screen and written whole or not at all."""

from pathlib import Path

from matplotlib.figure import Figure

from hermite_model import InputError
from hermite_model.files.outputs import check_outputs, replacing

SUFFIXES = (".png", ".svg", ".pdf")


def check_picture_path(path: Path) -> None:
    """Refuse a picture's path unless it has a known suffix and can be written."""
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: a picture's name must end in {', '.join(SUFFIXES)}")
    check_outputs(path)


def new_figure(width: float, height: float) -> Figure:
    """Make an empty figure of that size in inches, which needs no screen."""
    return Figure((width, height), dpi=120, layout="constrained")


def save(figure: Figure, path: Path) -> None:
    """Write a figure in the format that the path's suffix names."""
    check_picture_path(path)
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower())
