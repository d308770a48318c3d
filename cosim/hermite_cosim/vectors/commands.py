"""The shell commands that build and run a vector set's testbench."""

import os
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from hermite_model import ToolError

from ..simulators import SIMULATORS
from ..simulators.verilator import RANDOM_START
from .testbench import MODULE, TESTBENCH


@dataclass(frozen=True)
class RunCommands:
    """Where a vector set and its design lie."""

    folder: Path
    """Of the vector set."""
    files: tuple[Path, ...]
    """The design's. It runs in the folder of the first, where its tables are likely to lie."""
    includes: tuple[Path, ...] = ()
    defines: Mapping[str, str] = field(default_factory=dict)

    def commands(self, start: Path, *, local: bool = False) -> dict[str, list[str]]:
        """For each simulator, from the folder ``start``.

        ``local`` commands are for this machine, and find the tools of ``hermite setup``.
        """
        home = self.files[0].parent.resolve()

        def near(path: Path, origin: Path = home) -> str:
            # With `./` first, no name reads as an option.
            name = os.path.relpath(path.resolve(), origin)
            return f"./{name}" if name.startswith(("-", "+")) else name

        folders = dict.fromkeys(map(near, (*self.includes, *(file.parent for file in self.files))))
        design = shlex.join(
            [
                *(f"-D{name}={value}" for name, value in self.defines.items()),
                *(f"-I{folder}" for folder in folders if folder != "."),
                near(self.folder / TESTBENCH),
                *map(near, self.files),
            ]
        )
        enter = (
            [] if start.resolve() == home else [f"cd {shlex.quote(near(home, start.resolve()))}"]
        )
        vectors = "" if near(self.folder) == "." else f" +vectors={shlex.quote(near(self.folder))}"
        verilator, icarus = (_path(name) if local else "" for name in ("verilator", "icarus"))

        objects, prepare = shlex.quote(near(self.folder / "obj_dir")), []
        if not re.fullmatch(r"[\w./+-]+", str(self.folder.resolve())):
            # make cannot work under a path with a space.
            objects, prepare = '"$objects"', ["objects=$(mktemp -d)"]
        model = shlex.quote(near(self.folder / f"{MODULE}.vvp"))
        return {
            "verilator": [
                *enter,
                *prepare,
                f"{verilator}verilator --binary -j 0 -MAKEFLAGS -s --no-MMD -Wno-fatal "
                f"--top-module {MODULE} -Mdir {objects} {design}",
                f"{objects}/V{MODULE} {' '.join(RANDOM_START)}{vectors}",
            ],
            "icarus": [
                *enter,
                f"{icarus}iverilog -g2012 -DHERMITE_FINAL -s {MODULE} -o {model} {design}",
                f"{icarus}vvp -N {model}{vectors}",
            ],
        }


def _path(simulator: str) -> str:
    """What goes before a command of that simulator, if it is not on PATH."""
    try:
        prefix = SIMULATORS[simulator].tool.find().prefix
    except ToolError:
        return ""
    return f'PATH={shlex.quote(str(prefix / "bin"))}:"$PATH" ' if prefix else ""
