"""The folder in which a simulation runs."""

from contextlib import suppress
from pathlib import Path

from ..design.sources import Sources


def mirror(sources: Sources, scratch: Path) -> Path:
    """A folder of links to all that lies beside the sources, so that ``$readmemh`` finds its files.

    Its parent mirrors theirs, for names that start with ``../``.
    """
    folder = scratch / "mirror" / "hermite-run"
    if folder.exists():
        return folder
    folder.mkdir(parents=True)
    places = [*(file.parent for file in sources.files), *sources.includes, Path()]
    for place in dict.fromkeys((sources.folder / place).resolve() for place in places):
        for original, image in ((place, folder), (place.parent, folder.parent)):
            with suppress(PermissionError):
                for entry in original.iterdir():
                    # The waveform is the one file that we have a simulator write there.
                    if entry.suffix != ".fst" and not (image / entry.name).exists():
                        with suppress(FileExistsError):
                            (image / entry.name).symlink_to(entry)
    return folder
