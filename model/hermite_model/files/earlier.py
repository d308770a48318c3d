"""Taking in an output folder of release 0.2.0 or before, which kept no record of its files."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from .outputs import MARK

# How the files of those releases start, by a pattern of their names.
_STARTS = {
    r".*": re.escape(MARK),
    r".*\.toml": r"\A# (PASS|FAIL): ",
    r"report\.html": "<title>Word lengths for ",
    r"results\.md": r"\A\| Where \| What \| Paper \| Ours ",
}
_START_BYTES = 1024
_MOST_BYTES = 1 << 27
# Hex can carry no mark, so a marked file of one of these kinds has to name it.
_LISTS = (".core", ".json", ".toml")
_TABLES = ("basis", "nodes", "weights")
_TABLE_FRAMING = re.compile(r"(?m)^.*(=|CONTENT BEGIN|END;).*$|^[0-9A-F]+ :")
_WIDEST_CSV_WORD = 48


def files_of_earlier_release(folder: Path) -> set[str]:
    """The names of the files in a folder that an earlier release wrote."""
    paths = [path for path in folder.glob("*") if path.is_file()]
    marked = [path for path in paths if _is_marked(path)]
    ours = {path.name for path in marked}

    lists = " ".join(_text(path) for path in marked if path.suffix in _LISTS)
    listed = set(re.findall(r"[^\s\"'/:,]+\.(?:mem|hex)\b", lists))
    for path in paths:
        if path.name in listed and re.fullmatch(r"[0-9a-f\r\n]+", _text(path)):
            ours.add(path.name)
        if "results.md" in ours and _is_figure(path):
            ours.add(path.name)

    for form in ("mem", "coe", "mif", "csv"):
        tables = [folder / f"{name}.{form}" for name in _TABLES]
        if not _are_tables(tables):
            continue
        # A user may have CSV tables of their own under these names.
        if form != "csv" or "basis.mem" in ours or _is_fixed(folder / "basis.csv"):
            ours.update(path.name for path in tables)
    return ours


def _is_marked(path: Path) -> bool:
    start = _text(path, _START_BYTES)
    return any(
        re.fullmatch(name, path.name) and re.search(mark, start) for name, mark in _STARTS.items()
    )


def _is_figure(path: Path) -> bool:
    """Whether a file is one of the figures that ``hermite paper`` wrote."""
    if not re.fullmatch(r"figure-\d\.png", path.name):
        return False
    return "Matplotlib" in _text(path, _START_BYTES)


def _are_tables(paths: list[Path]) -> bool:
    """Whether a basis, its nodes and its weights have M², M and M words, and nothing else."""
    texts = [_TABLE_FRAMING.sub("", _text(path)) for path in paths]
    if not all(re.fullmatch(r"[-+.,;0-9a-fA-F\s]+", text) for text in texts):
        return False
    basis, nodes, weights = (len(re.findall(r"[^,;\s]+", text)) for text in texts)
    return nodes > 1 and weights == nodes and basis == nodes**2


def _is_fixed(path: Path) -> bool:
    """Whether a CSV holds fixed-point words, as a table that a user computed would not."""
    with suppress(ValueError):
        values = np.loadtxt(path, delimiter=",")
        _, exponent = np.frexp(np.abs(values).max())
        codes = np.ldexp(values, _WIDEST_CSV_WORD - exponent)
        return bool((codes == np.rint(codes)).all())
    return False


def _text(path: Path, count: int = _MOST_BYTES) -> str:
    with suppress(OSError), path.open("rb") as file:
        return file.read(count).decode(errors="replace")
    return ""
