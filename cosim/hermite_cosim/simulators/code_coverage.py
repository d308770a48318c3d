"""Verilator's line and toggle coverage of a design's sources, as LCOV."""

import os
import re
from pathlib import Path

from hermite_hdl.toolchain.tools import run
from hermite_model.files.outputs import write_file

from .verilator import VERILATOR

COUNTS_FILE = "coverage.dat"


def write_code_coverage(counts: list[Path], scratch: Path, target: Path) -> dict[str, list[int]]:
    """Merge several simulators' counts into ``target``. Returns each file's unreached lines."""
    program, merged = VERILATOR.tool.find(), scratch / "coverage.info"
    tool = program.path.with_name("verilator_coverage")
    run([tool, "--write-info", merged, *counts], tool.name, env=program.environment())
    write_file(target, re.sub(rb"(?m)^SF:\./", b"SF:", merged.read_bytes()))
    return _unreached(counts)


def _unreached(counts: list[Path]) -> dict[str, list[int]]:
    """The lines of blocks and branches that never ran, in any instance or any simulator."""
    hits: dict[tuple[str, str, str, str], int] = {}
    for path in counts:
        for keys, count in re.findall(r"(?m)^C '(.*)' (\d+)$", path.read_text(errors="replace")):
            point = dict(pair.split("\x02", 1) for pair in keys.split("\x01")[1:])
            if not point["page"].startswith("v_toggle"):
                key = point["f"], point.get("S", ""), point["l"], point.get("n", "")
                hits[key] = hits.get(key, 0) + int(count)
    lines: dict[str, set[int]] = {}
    for file, spans, *_ in (key for key, count in hits.items() if not count):
        for first, last in re.findall(r"(\d+)(?:-(\d+))?", spans):
            found = lines.setdefault(os.path.normpath(file), set())
            found.update(range(int(first), int(last or first) + 1))
    return {file: sorted(found) for file, found in sorted(lines.items())}
